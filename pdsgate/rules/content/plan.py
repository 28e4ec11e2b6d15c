"""What to look at in the rows of a layout, worked out once for all the products that share it."""

from collections import defaultdict
from typing import Any

import numpy as np

from pdsgate.model.errors import LimitError
from pdsgate.model.layout import Column
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import Family
from pdsgate.model.types import Kind
from pdsgate.records.delimited import MAX_CELLS, Positions, field_numbers
from pdsgate.records.numbers import decodable, stored_dtype
from pdsgate.records.rows import fits_row
from pdsgate.rules.content.binary import BinaryScreen, Whole
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.screens import DecimalScreen, Member, screen_type
from pdsgate.rules.content.template import Template

MAX_TEXT_BYTES = 4 << 20  # of one cell
_MANY_CELLS = 4096  # a binary column of more is examined where it lies, with no table of positions


class Plan:
    def __init__(self, table: Table, family: Family) -> None:
        self.wholes: list[Whole] = []
        self.template: Template | None = None  # only ever a short cut, so any row may teach it
        texts: defaultdict[tuple[object, ...], list[Member]] = defaultdict(list)
        numbers: defaultdict[np.dtype[Any], list[tuple[Whole, Positions]]] = defaultdict(list)
        columns = [column for column in table.layout.columns if _is_readable(table, column)]
        _refuse_excess(table, [column for column in columns if column.field.type.kind.is_text])
        for column in columns:
            field = column.field
            self._add_bit_fields(column, family)
            examiner = Examiner(field, family, table.storage)
            if examiner.kind.is_text:
                size = 0 if table.storage is Storage.DELIMITED else field.size
                traits = (examiner.formats, examiner.periods, examiner.stand_ins, bool(examiner.bounds))
                texts[examiner.kind, size, traits].append(Member(column, examiner, _positions(table, column)))
            elif examiner.is_bounded or examiner.has_invalid_patterns:
                whole, dtype = Whole(column, None, examiner), stored_dtype(field.type, field.size)
                if dtype is None or field.bit_mask is not None or column.cells > _MANY_CELLS:
                    self.wholes.append(whole)
                else:
                    numbers[dtype].append((whole, _positions(table, column)))
        self.text_screens = [screen_type(alike[0].examiner.kind)(alike) for alike in texts.values()]
        self.bounded_screens = [
            screen
            for screen in self.text_screens
            if isinstance(screen, DecimalScreen) and screen.examiner.bounds
        ]
        self.binary_screens = [BinaryScreen(dtype, alike) for dtype, alike in numbers.items()]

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


def _refuse_excess(table: Table, texts: list[Column]) -> None:
    if sum(column.cells for column in texts) > MAX_CELLS:
        raise LimitError(f"{table.name} has more than {MAX_CELLS:,} cells of text in a row, the limit")
    fixed = table.storage is not Storage.DELIMITED
    if fixed and any(column.field.size > MAX_TEXT_BYTES for column in texts):
        raise LimitError(f"{table.name} has a cell of text of more than {MAX_TEXT_BYTES:,} bytes, the limit")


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
