"""Gather a table's batches into a DataFrame."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pdsgate.model.layout import Quantity
from pdsgate.records.constants import stored_value
from pdsgate.records.numbers import Values, decode
from pdsgate.records.numerals import Flags
from pdsgate.records.text import exact_dtype
from pdsgate.tables.columns import (
    Filled,
    as_text,
    column_names,
    fill,
    is_unsigned_by_offset,
    stems,
    unreadable,
)
from pdsgate.tables.sources import Series, Source


def build_frame(source: Source, *, scaled: bool, masked: bool) -> tuple[pd.DataFrame, list[str]]:
    """The frame, and a remark on each column that had cells which could not be read."""
    names = column_names(source)
    parts: list[list[Filled]] = [[] for _ in source.series]
    lost: dict[str, tuple[int, bytes]] = {}
    for pieces in source.batches():
        for series, piece, gathered in zip(source.series, pieces, parts, strict=True):
            gathered.append(fill(piece, series, source.family, scaled=scaled, masked=masked))
            if cells := unreadable(piece, series):
                count, first = lost.get(series.column.name, (0, cells[0]))
                lost[series.column.name] = count + len(cells), first
    columns: dict[str, Any] = {}
    for series, own, gathered in zip(source.series, names, parts, strict=True):
        values, missing = _joined(gathered) if gathered else _no_rows(series, len(own))
        gathered.clear()
        columns.update(zip(own, _arrays(values, missing), strict=True))
    frame = pd.DataFrame(columns, copy=len(columns) > 100)  # a copy joins many columns into few blocks
    frame.attrs.update(name=source.name, scaled=scaled, masked=masked, fields=dict(_fields(source, names)))
    remarks = [
        f"{name}: {count:,} unreadable, such as {as_text(first.strip())!r}, given as missing"
        for name, (count, first) in lost.items()
    ]
    return frame, remarks


def _joined(parts: list[Filled]) -> Filled:
    """Batches of a text column may differ in type, and joining them must not round any integer."""
    arrays = [part.values for part in parts]
    if len({array.dtype.kind for array in arrays}) > 1:
        ends = [end for array in arrays for end in np.array([array.min(), array.max()], array.dtype).tolist()]
        dtype = object if any(array.dtype == object for array in arrays) else exact_dtype(ends)
        arrays = [array.astype(dtype) for array in arrays]
    return Filled(np.concatenate(arrays), np.concatenate([part.missing for part in parts]))


def _no_rows(series: Series, cells: int) -> Filled:
    field = series.column.field
    dtype = (
        np.uint64
        if series.bit_field
        else decode(np.zeros((0, max(field.size, 1)), np.uint8), field.type).dtype
    )
    return Filled(np.zeros((0, cells), dtype), np.zeros((0, cells), np.bool_))


def _arrays(values: Values, missing: Flags) -> Iterator[Any]:
    """One array for each cell of a row. Every item of a column gets the same type."""
    nullable = missing.any()
    for column, absent in zip(np.ascontiguousarray(values.T), missing.T, strict=True):
        kind = column.dtype.kind
        if kind in "SVO":
            yield _objects(column, absent)
        elif not nullable:
            yield column
        elif kind in "fc":
            yield np.where(absent, np.nan, column)
        else:
            yield (pd.arrays.BooleanArray if kind == "b" else pd.arrays.IntegerArray)(column, absent.copy())


def _objects(column: Values, absent: Flags) -> Any:
    cells = column.tolist()
    objects = np.empty(len(cells), object)
    objects[:] = [as_text(cell) for cell in cells] if column.dtype.kind == "S" else cells
    objects[absent] = None
    return objects if column.dtype.kind == "S" else pd.Series(objects, dtype=object)


def _fields(source: Source, names: list[list[str]]) -> Iterator[tuple[str, dict[str, Any]]]:
    for stem, series, own in zip(stems(source), source.series, names, strict=True):
        quantity = series.quantity
        facts = {"type": quantity.type.name, "unit": quantity.unit, "description": quantity.description}
        more: dict[str, Any] = {"columns": tuple(own), "shape": series.shape, "bit_mask": quantity.bit_mask}
        if not is_unsigned_by_offset(quantity, source.family):
            more |= {"scaling_factor": quantity.scaling_factor, "value_offset": quantity.value_offset}
        more["constants"] = _constants(quantity) or None
        yield stem, {key: value for key, value in (facts | more).items() if value is not None}


def _constants(quantity: Quantity) -> dict[str, Any]:
    stored = ((constant, stored_value(constant, quantity)) for constant in quantity.constants)
    return {
        constant.role: value if isinstance(value, int | float) else constant.text.strip("\"'")
        for constant, value in stored
    }
