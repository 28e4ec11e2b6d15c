"""A second decoder of binary numbers, which shares no code or table with the one that converts the data.

The source is read from its format's definition, and the output from the name of its PDS4 type.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.datatypes import Category, DataType, Kind

_Numbers = NDArray[Any]
_Cells = NDArray[np.uint8]

_PDS4_NUMBER = re.compile(r"(Signed|Unsigned|IEEE754|Complex)(Byte|MSB|LSB)\w*")
_LETTERS = {"Signed": "i", "Unsigned": "u", "IEEE754": "f", "Complex": "f"}
_VAX_EXPONENT_BITS = {4: 8, 8: 8, 16: 15}
_PROBE = np.arange(0xC1, 0xD1, dtype=np.uint8)[None]  # no two bytes alike, and negative in either order
_LEAST_NORMAL = 2.0**-1022
_VANISHING = -1140  # times 2 to this power, any mantissa rounds to zero
_TABLED = 950  # times 2 to this power, either way, any mantissa gives a normal double
_POWERS_OF_TWO = np.ldexp(1.0, np.arange(-_TABLED, _TABLED + 1))
_STEP = 1 << 14  # cells whose working arrays stay in the processor's cache


@cache
def are_alike(source: DataType, output: DataType, size: int) -> bool:
    """Whether the two types give the same bytes the same value."""
    return size <= _PROBE.size and not differing(_PROBE[:, :size], source, _PROBE[:, :size], output).any()


def differing(ours: _Cells, source: DataType, theirs: _Cells, output: DataType) -> NDArray[np.bool_]:
    """Which of the ``[..., size]`` cells differ. NaN equals NaN, and zero differs from minus zero."""
    old, new = (np.ascontiguousarray(cells).reshape(-1, cells.shape[-1]) for cells in (ours, theirs))
    differ = np.empty(len(old), np.bool_)
    with np.errstate(all="ignore"):
        for start in range(0, len(old), _STEP):
            some = slice(start, start + _STEP)
            differ[some] = _unequal(source_values(old[some], source), pds4_values(new[some], output.name))
    return differ.reshape(ours.shape[:-1])


def unpacked(lines: _Cells, bits: int, count: int, source: DataType) -> _Numbers:
    """Return the first ``count`` samples of each line that is packed high bits first."""
    digits = np.unpackbits(lines, axis=-1, count=count * bits).reshape(-1, bits)
    values = digits[:, 0].astype(np.min_scalar_type(-(1 << bits)))
    if source.kind is Kind.SIGNED:
        values = -values
    for place in range(1, bits):
        values = 2 * values + digits[:, place].view(np.int8)
    return values


def are_samples(values: _Numbers, theirs: _Cells, output: DataType) -> bool:
    return not _unequal(values[:, None], pds4_values(np.ascontiguousarray(theirs), output.name)).any()


def _unequal(ours: _Numbers, theirs: _Numbers | None) -> NDArray[np.bool_]:
    """Of ``[cells, parts]``: a complex number has two parts."""
    is_real = ours.dtype.kind == "f"
    if theirs is None or ours.shape != theirs.shape or is_real != (theirs.dtype.kind == "f"):
        return np.ones(len(ours), np.bool_)
    differ = ours != theirs
    if is_real and not differ.any():  # so there is no NaN
        differ = np.signbit(ours) != np.signbit(theirs)
    elif is_real:
        differ |= np.signbit(ours) != np.signbit(theirs)
        differ &= ~(np.isnan(ours) & np.isnan(theirs))
    return np.asarray(differ[:, 0] | differ[:, -1])


def pds4_values(cells: _Cells, name: str) -> _Numbers | None:
    """Decode ``[n, size]`` cells to ``[n, parts]``. Return None if PDS4 has no such binary number."""
    parts = _PDS4_NUMBER.fullmatch(name)
    size = cells.shape[1] // (1 + name.startswith("Complex"))
    if parts is None or size not in ((4, 8) if _LETTERS[parts[1]] == "f" else (1, 2, 4, 8)):
        return None
    stored = np.dtype(f"{'<' if parts[2] == 'LSB' else '>'}{_LETTERS[parts[1]]}{size}")
    return cells.view(stored).astype(stored.newbyteorder("="), copy=False)


def source_values(cells: _Cells, stored: DataType) -> _Numbers:
    """Decode ``[n, size]`` cells to ``[n, parts]``. A complex number has two parts."""
    if stored.kind.is_binary_real:
        parts = 1 + stored.complex
        return _reals(cells.reshape(len(cells) * parts, -1), stored).reshape(-1, parts)
    ordered = cells[:, ::-1] if stored.little_endian else cells
    if stored.kind.category is Category.CODED_INTEGER:
        return _INTEGER_READERS[stored.kind](ordered)[:, None]
    is_signed = stored.kind in (Kind.SIGNED, Kind.SIGNED_BIT_STRING)
    if (size := cells.shape[1]) in (2, 4, 8) and cells.strides[1] == 1:
        words = cells.view(f"{'<' if stored.little_endian else '>'}{'i' if is_signed else 'u'}{size}")
        return words.astype(np.int64 if is_signed else np.uint64)
    values = ordered[:, 0].view(np.int8).astype(np.int64) if is_signed else ordered[:, 0].astype(np.uint64)
    for byte in ordered.T[1:]:
        values = 256 * values + byte
    return values[:, None]


def _decimals(cells: _Cells) -> _Numbers:
    """Two digits to a byte; the last half may be a sign. A cell that is neither has no value."""
    values: _Numbers = np.zeros(len(cells), np.int64 if cells.shape[1] < 10 else object)
    tens, units = cells // 16, cells % 16
    for place in range(cells.shape[1]):
        last = units[:, place].astype(values.dtype)
        values = 10 * values + tens[:, place].astype(values.dtype)
        values = np.where(last < 10, 10 * values + last, values)
    values = np.where((units[:, -1] == 0xB) | (units[:, -1] == 0xD), -values, values)
    if (is_void := (tens > 9).any(axis=1) | (units[:, :-1] > 9).any(axis=1)).any():
        values = values.astype(object)
        values[is_void] = None
    return values


class _Real(NamedTuple):
    """``(mantissa + tail) * 2**power``, with a sign."""

    is_negative: NDArray[np.bool_]
    mantissa: _Numbers
    power: _Numbers
    is_nan: NDArray[np.bool_] | bool = False
    is_infinite: NDArray[np.bool_] | bool = False
    tail: _Numbers | float = 0.0


def _reals(cells: _Cells, stored: DataType) -> _Numbers:
    size = cells.shape[1]
    if stored.kind is Kind.IEEE_REAL and size <= 8:
        ordered = np.ascontiguousarray(cells[:, ::-1] if stored.little_endian else cells)
        return ordered.view(f">f{size}")[:, 0].astype(np.float64)
    return _nearest(_REAL_READERS[stored.kind](cells, stored))


def rounding_errors(cells: _Cells, stored: DataType) -> _Numbers:
    """How far each real of a foreign format lies from its double, as a share of it. Overflow is infinite."""
    real = _REAL_READERS[stored.kind](np.ascontiguousarray(cells), stored)
    with np.errstate(all="ignore"):
        kept = _doubles(_with_tail(real))
        if not (is_tabled := _is_tabled(real.power)):
            kept = np.ldexp(np.abs(_nearest(real)), -real.power)
        if is_tabled and isinstance(real.tail, float) and real.mantissa.max(initial=0) >> 62 == 0:
            errors = np.abs(real.mantissa.view(np.int64) - kept.astype(np.int64)) / np.maximum(kept, 1)
        else:  # each half of the mantissa is a double, so here too the difference is exact
            high, low = _doubles(real.mantissa >> 32 << 32), _doubles(real.mantissa & 0xFFFFFFFF)
            errors = np.abs(high - kept + low + real.tail) / np.maximum(high + low, 1)
    errors[real.is_nan | real.is_infinite] = 0
    return np.asarray(errors)


def _ibm(cells: _Cells, stored: DataType) -> _Real:
    size = cells.shape[1]
    word, bits = cells.view(f">u{size}")[:, 0].astype(np.uint64), 8 * size - 8
    power = 4 * (cells[:, 0] % 128).astype(np.int32) - 256 - bits
    return _Real(cells[:, 0] > 127, word & (1 << bits) - 1, power)


def _vax(cells: _Cells, stored: DataType) -> _Real:
    """Sixteen-bit words, the most significant first: a sign, an exponent, and a fraction after 0.1."""
    width = 11 if stored.kind is Kind.VAXG_REAL else _VAX_EXPONENT_BITS[cells.shape[1]]
    words, size = cells.view("<u2"), min(cells.shape[1], 8)
    head = words[:, :4].astype(">u2", order="C").view(f">u{size}")[:, 0].astype(np.uint64)
    bits = 8 * size - 1 - width
    exponent = (head >> bits).view(np.int64) & (1 << width) - 1
    mantissa = head & (1 << bits) - 1 | 1 << bits
    is_negative, is_void = head >= 1 << 8 * size - 1, exponent == 0
    tail: _Numbers | float = 0.0
    if cells.shape[1] > size:  # 63 bits, and a fraction for the rest
        fifth, *others = words.T[4:]
        mantissa, bits = mantissa << 14 | fifth >> 2, bits + 14
        rest = sum(word / 65536.0**place for place, word in enumerate([fifth & 3, *others]))
        tail = np.where(is_void, 0.0, rest / 4)
    mantissa[is_void] = 0
    power = exponent - ((1 << width - 1) + bits + 1)
    return _Real(is_negative, mantissa, power, is_void & is_negative, tail=tail)


def _extended(cells: _Cells, stored: DataType) -> _Real:
    cells = np.ascontiguousarray(cells[:, ::-1] if stored.little_endian else cells)
    exponent = cells[:, :2].view(">u2")[:, 0].astype(np.int32) & 0x7FFF
    mantissa = cells[:, 2:].view(">u8")[:, 0].astype(np.uint64)
    is_special, power = exponent == 0x7FFF, np.maximum(exponent, 1) - 16383 - 63
    is_nan = is_special & (mantissa % (1 << 63) > 0)
    return _Real(cells[:, 0] > 127, mantissa | is_special, power, is_nan, is_special & ~is_nan)


_INTEGER_READERS: dict[Kind, Callable[[_Cells], _Numbers]] = {Kind.BCD: _decimals}
_REAL_READERS: dict[Kind, Callable[[_Cells, DataType], _Real]] = {
    Kind.IEEE_REAL: _extended,
    Kind.VAX_REAL: _vax,
    Kind.VAXG_REAL: _vax,
    Kind.IBM_REAL: _ibm,
}


def _nearest(real: _Real) -> _Numbers:
    """The processor rounds the mantissa. A subnormal double would be rounded twice, so it is worked out."""
    mantissa, power = _with_tail(real), real.power
    values = _doubles(mantissa)
    if _is_tabled(power):
        values *= _POWERS_OF_TWO.take(power + _TABLED)
    else:
        values = np.ldexp(values, power)
        for at in np.flatnonzero((values <= _LEAST_NORMAL) & (mantissa > 0) & (power > _VANISHING)).tolist():
            values[at] = Fraction(int(mantissa[at]), 1 << -int(power[at]))
    values *= 1 - 2 * real.is_negative.view(np.int8)
    values[real.is_nan] = np.nan
    return values


def _doubles(whole: _Numbers) -> _Numbers:
    """Round unsigned words to doubles. The processor is far quicker with signed ones."""
    return (whole if whole.max(initial=0) >> 63 else whole.view(np.int64)).astype(np.float64)


def _with_tail(real: _Real) -> _Numbers:
    """The mantissa, with its last bit set if there is a tail. That breaks a tie."""
    return real.mantissa if isinstance(real.tail, float) else real.mantissa | (real.tail > 0)


def _is_tabled(power: _Numbers) -> bool:
    return bool(power.min(initial=0) >= -_TABLED and power.max(initial=0) <= _TABLED)
