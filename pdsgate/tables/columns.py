"""Flat columns from the series of a table: their names, and their values as a user sees them."""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from pdsgate.model.errors import LimitError
from pdsgate.model.layout import Quantity
from pdsgate.model.product import Family
from pdsgate.records.conformance import Flaw, flaw_of
from pdsgate.records.constants import holds_constant, with_bit_mask
from pdsgate.records.numbers import Values
from pdsgate.records.numerals import Flags
from pdsgate.records.text import as_bytes, exact_dtype
from pdsgate.tables.sources import Piece, Series, Source

MAX_COLUMNS = 1_000_000


class Filled(NamedTuple):
    """``[rows, cells]`` values, and which of them are missing."""

    values: Values
    missing: Flags


def stems(source: Source) -> list[str]:
    """A name for each series. A bit field takes its parent's before its own only if it must."""
    uses = Counter(
        series.bit_field.name if series.bit_field else series.column.name for series in source.series
    )
    seen: Counter[str] = Counter()
    names = []
    for column, bit_field in source.series:
        name = column.name
        if bit_field:
            name = bit_field.name if uses[bit_field.name] == 1 else f"{name}.{bit_field.name}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return names


def column_names(source: Source) -> list[list[str]]:
    """For each series, ``NAME`` or ``NAME_0``, ``NAME_1``, ...; ``NAME[0]`` where those are taken."""
    if sum(int(np.prod(series.shape, dtype=object)) for series in source.series) > MAX_COLUMNS:
        raise LimitError(f"{source.name} has more than {MAX_COLUMNS:,} cells in a row, which is the limit")
    bases = stems(source)
    taken = {stem for stem, series in zip(bases, source.series, strict=True) if not series.shape}
    found = []
    for stem, series in zip(bases, source.series, strict=True):
        names = list(_numbered(stem, series.shape, "_{}"))
        if series.shape and not taken.isdisjoint(names):
            names = list(_numbered(stem, series.shape, "[{}]"))
        taken.update(names)
        found.append(names)
    return found


def _numbered(stem: str, shape: tuple[int, ...], form: str) -> Iterator[str]:
    return (stem + "".join(map(form.format, index)) for index in product(*map(range, shape)))


def fill(piece: Piece, series: Series, family: Family, *, scaled: bool, masked: bool) -> Filled:
    quantity = series.quantity
    values, missing = np.asarray(piece.values), np.ma.getmaskarray(piece.values)
    if masked and quantity.constants:
        missing = missing | holds_constant(quantity, piece.values, piece.cells)
    if values.dtype.kind in "iufc" or (values.dtype.kind == "O" and quantity.type.kind.is_text_number):
        if is_unsigned_by_offset(quantity, family):
            values = _other_sign(values)
        elif scaled:
            values = _scale(with_bit_mask(values, quantity.bit_mask), quantity)
    return Filled(values.reshape(len(values), -1), missing.reshape(len(values), -1))


def is_unsigned_by_offset(quantity: Quantity, family: Family) -> bool:
    """FITS has no unsigned integers (or signed bytes) but these, so here the offset is the type."""
    size = getattr(quantity, "size", 0)
    plain = family is Family.FITS and quantity.scaling_factor in (None, 1) and not quantity.type.kind.is_text
    half = -128 if size == 1 else 2 ** (8 * size - 1)
    return plain and not quantity.type.kind.is_binary_real and quantity.value_offset == half


def _other_sign(values: Values) -> Values:
    flipped = values.view(f"u{values.itemsize}") ^ (1 << 8 * values.itemsize - 1)
    return np.asarray(flipped.view(f"{'i' if values.dtype.kind == 'u' else 'u'}{values.itemsize}"))


def _scale(values: Values, quantity: Quantity) -> Values:
    factor = 1 if quantity.scaling_factor is None else quantity.scaling_factor
    offset = quantity.value_offset or 0
    if (factor, offset) == (1, 0):
        return values
    if values.dtype.kind in "iu" and isinstance(factor, int) and isinstance(offset, int):
        ends = [int(end) * factor + more for end in (values.min(), values.max()) for more in (0, offset)]
        if exact_dtype([*ends, factor, offset, int(values.max())]) is np.int64:
            return np.asarray(values.astype(np.int64) * factor + offset)
        wide = values.astype(object) * factor + offset
        return np.asarray(wide.astype(exact_dtype([wide.min(), wide.max()])))
    with np.errstate(all="ignore"):
        return np.asarray(
            values.astype(np.complex128 if values.dtype.kind == "c" else np.float64) * factor + offset
        )


def unreadable(piece: Piece, series: Series) -> list[bytes]:
    """The cells that became missing though they are not blank, a known word or a constant."""
    absent = getattr(piece.values, "mask", None)
    if absent is None or piece.cells is None:
        return []
    cells = piece.cells[absent & ~holds_constant(series.quantity, piece.values, piece.cells)]
    kind, texts = series.quantity.type.kind, as_bytes(cells)
    meant = {
        text for text in set(texts) if kind.is_text and flaw_of(text, kind) in (Flaw.BLANK, Flaw.PLACEHOLDER)
    }
    return [text for text in texts if text not in meant]


def as_text(cell: bytes) -> str:
    """UTF-8, or else Latin-1, which any bytes are."""
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("latin-1")
