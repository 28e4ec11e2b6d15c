"""What to look at in the rows of a layout, worked out once for all the products that share it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pdsgate.model.errors import LimitError
from pdsgate.model.layout import BitField, Column
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import Family
from pdsgate.model.types import Kind
from pdsgate.records.delimited import MAX_CELLS, Positions, field_numbers
from pdsgate.records.numbers import decodable
from pdsgate.records.rows import fits_row
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.screens import Member, Screen, screen_type
from pdsgate.rules.content.template import Template

_MANY_CELLS = 4096  # a binary column of more is examined where it lies, with no table of positions


class Whole(NamedTuple):
    """A column or a bit field whose every cell goes straight to its examiner."""

    column: Column
    bit_field: BitField | None
    examiner: Examiner


class Plan:
    def __init__(self, table: Table, family: Family) -> None:
        self.wholes: list[Whole] = []
        self.template: Template | None = None  # only ever a short cut, so any row may teach it
        alike: defaultdict[tuple[object, ...], list[Member]] = defaultdict(list)
        delimited = table.storage is Storage.DELIMITED
        columns = [column for column in table.layout.columns if _is_readable(table, column)]
        if sum(column.cells for column in columns if column.field.type.kind.is_text) > MAX_CELLS:
            raise LimitError(f"{table.name} has more than {MAX_CELLS:,} cells of text in a row, the limit")
        for column in columns:
            self._add_bit_fields(column, family)
            examiner = Examiner(column.field, family, table.storage)
            if not (examiner.kind.is_text or examiner.is_bounded or examiner.has_invalid_patterns):
                continue
            screen = screen_type(examiner, column.field.size)
            if not examiner.kind.is_text and (screen is Screen or column.cells > _MANY_CELLS):
                self.wholes.append(Whole(column, None, examiner))
                continue
            traits = (examiner.formats, examiner.periods, examiner.stand_ins, bool(examiner.bounds))
            key = (screen, column.field.type[1:], 0 if delimited else column.field.size, traits)
            alike[key].append(Member(column, examiner, _positions(table, column)))
        screens = [
            screen_type(group[0].examiner, group[0].column.field.size)(group) for group in alike.values()
        ]
        self.text_screens = [screen for screen in screens if screen.examiner.kind.is_text]
        self.binary_screens = [screen for screen in screens if not screen.examiner.kind.is_text]

    def _add_bit_fields(self, column: Column, family: Family) -> None:
        for bit_field in column.field.bit_fields:
            examiner = Examiner(bit_field, family, Storage.BINARY)
            last = bit_field.start + ((bit_field.items or 1) - 1) * (bit_field.item_stride or bit_field.bits)
            inside = 0 <= bit_field.start <= last <= 8 * column.field.size - bit_field.bits
            if examiner.is_bounded and inside and 0 < bit_field.bits <= 64 and bit_field.items != 0:
                self.wholes.append(Whole(column, bit_field, examiner))


def plan_for(table: Table, family: Family) -> Plan:
    key = (Plan, family, table.storage, table.prefix_bytes, table.stride)
    plan = table.layout.compiled.get(key)
    if not isinstance(plan, Plan):
        plan = table.layout.compiled[key] = Plan(table, family)
    return plan


def _is_readable(table: Table, column: Column) -> bool:
    """The structure rules speak of the others."""
    field = column.field
    if table.storage is Storage.DELIMITED:
        return field.type.kind.is_text and min(column.shape, default=1) > 0
    return field.type.kind is not Kind.SPARE and decodable(field.type, field.size) and fits_row(table, column)


def _positions(table: Table, column: Column) -> Positions:
    if table.storage is Storage.DELIMITED:
        return field_numbers(table.layout)[column.name].ravel()
    positions = np.array([table.prefix_bytes + column.offset])
    for count, stride in zip(column.shape, column.strides, strict=True):
        positions = (positions[:, None] + stride * np.arange(count)).ravel()
    return positions
