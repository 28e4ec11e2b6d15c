"""Whether numbers that break their limits would keep them in the other byte order, or sign."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdsgate.model.layout import Field
from pdsgate.model.objects import Array, Table
from pdsgate.model.origin import Edit
from pdsgate.model.product import Family
from pdsgate.model.types import DataType, Kind
from pdsgate.records.arrays import array_cells
from pdsgate.records.blocks import Block, DataError
from pdsgate.records.constants import holds_constant, integer_range
from pdsgate.records.numbers import decode, stored_dtype
from pdsgate.records.rows import table_batches
from pdsgate.rules.content import limits
from pdsgate.rules.content.tally import Subject, Tallies, Tally

_OTHER_SIGN = {Kind.SIGNED: Kind.UNSIGNED, Kind.UNSIGNED: Kind.SIGNED}


class Rival(NamedTuple):
    name: str
    sure: bool  # it gives the very extremes that are stated
    edits: tuple[Edit, ...]


def type_name(data_type: DataType, size: int, family: Family) -> str:
    order = "LSB" if data_type.little_endian else "MSB"
    unsigned = data_type.kind is Kind.UNSIGNED
    if family is not Family.PDS4:
        if data_type.kind is Kind.IEEE_REAL:
            return "PC_REAL" if data_type.little_endian else "IEEE_REAL"
        return f"{order}_{'UNSIGNED_' * unsigned}INTEGER"
    if data_type.kind is Kind.IEEE_REAL:
        return f"IEEE754{order}{'Single' if size == 4 else 'Double'}"
    return ("Unsigned" if unsigned else "Signed") + ("Byte" if size == 1 else f"{order}{size}")


def swapped(data_type: DataType) -> DataType:
    return data_type._replace(little_endian=not data_type.little_endian)


def other_sign(data_type: DataType) -> DataType:
    return data_type._replace(kind=_OTHER_SIGN[data_type.kind])


def has_rivals(field: Field) -> bool:
    plain = field.type.kind in (*_OTHER_SIGN, Kind.IEEE_REAL) and not field.type.complex
    return plain and not field.bit_fields and stored_dtype(field.type, field.size) is not None


def fitting_rival(tallies: Tallies, subject: Subject, kinds: dict[str, Tally]) -> Rival | None:
    """This reads the values again, but only of what has failed, and stops at the first misfit."""
    field = subject.quantity
    if not isinstance(field, Field) or not has_rivals(field) or field.bit_mask is not None:
        return None
    if tallies.family not in (Family.PDS3, Family.PDS4) or getattr(tallies.item, "element_bits", None):
        return None
    for data_type in _rival_types(field):
        rival = replace(field, type=data_type)
        try:
            found = _extremes(rival, _cells(tallies, subject))
        except DataError:
            return None
        if found is None:
            continue
        least, greatest, count = found
        sure = least < greatest and _is_stated(least, field.minimum) and _is_stated(greatest, field.maximum)
        mostly = data_type.kind is not field.type.kind or 2 * max(t.count for t in kinds.values()) > count > 2
        if sure or mostly:
            name = type_name(data_type, field.size, tallies.family)
            mendable = sure and tallies.family is Family.PDS3 and "type" in field.said
            return Rival(
                name, sure, (Edit(field.place("type"), field.keyword("type"), name),) if mendable else ()
            )
    return None


def _rival_types(field: Field) -> Iterator[DataType]:
    if field.size > 1:
        yield swapped(field.type)
    if held := integer_range(field):
        stated = [
            limit
            for bounds in limits.bounds_of(field)
            if bounds.kind != limits.SCALED
            for limit in bounds[1:]
        ]
        if any(math.isfinite(limit) and not held[0] <= limit <= held[1] for limit in stated):
            yield other_sign(field.type)


def _cells(tallies: Tallies, subject: Subject) -> Iterator[Block]:
    item = tallies.item
    if isinstance(item, Array):
        return array_cells(tallies.file, item)
    assert isinstance(item, Table)
    column = next(column for column in item.layout.columns if column.name == subject.name)
    return (batch.raw(column) for batch in table_batches(tallies.file, item))


def _extremes(field: Field, blocks: Iterator[Block]) -> tuple[float, float, int] | None:
    """The least and greatest value and their number, if all are within limits on both sides."""
    bounds = limits.bounds_of(field)
    low, high = max(each.low for each in bounds), min(each.high for each in bounds)
    if math.isinf(low) or math.isinf(high):
        return None
    least, greatest, count = math.inf, -math.inf, 0
    for cells in blocks:
        values = decode(cells, field.type)
        values = values[~holds_constant(field, values, cells) & np.isfinite(values)]
        if len(values):
            least, greatest = min(least, values.min().item()), max(greatest, values.max().item())
            count += len(values)
        if least < low or greatest > high:
            return None
    return least, greatest, count


def _is_stated(value: float, limit: object) -> bool:
    if not isinstance(limit, int | float):
        return False
    return value == limit or (isinstance(value, float) and math.isclose(value, limit, rel_tol=1e-4))
