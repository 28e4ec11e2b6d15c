"""VAX, IBM and 10-byte reals as the nearest IEEE doubles."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import Block

Doubles = NDArray[np.float64]
Words = NDArray[np.uint64]

_DOUBLE_BITS = 53
_LEAST_EXPONENT = -1074  # of the smallest subnormal double
_VAX_EXPONENT_BITS = {(Kind.VAX_REAL, 4): 8, (Kind.VAX_REAL, 8): 8, (Kind.VAXG_REAL, 8): 11}


class _Parts(NamedTuple):
    """The value ``(mantissa + tail / 2**64) * 2**exponent``, unless ``special`` is not 0."""

    negative: NDArray[np.bool_]
    mantissa: Words
    exponent: NDArray[np.int64]
    tail: Words | int = 0
    special: Doubles | float = 0.0  # NaN or infinity


def decode_real(cells: Block, data_type: DataType) -> Doubles:
    """Round ``[n, size]`` cells to nearest, ties to even. A VAX reserved operand becomes NaN."""
    parts = _split(cells, data_type)
    with np.errstate(over="ignore", under="ignore"):
        if cells.shape[1] == 4:  # every such value is a double
            size = np.ldexp(parts.mantissa.astype(np.float64), parts.exponent)
        else:
            kept, dropped = _round(parts)
            size = np.ldexp(kept.astype(np.float64), parts.exponent + dropped)
    size = np.where(parts.special == 0, size, parts.special)
    return np.where(parts.negative, -size, size)


def size_bound(cells: Block, data_type: DataType) -> float:
    """From the exponents alone, a size that none of ``[n, size]`` VAX or IBM reals exceeds.

    It is NaN if one of them is a reserved operand.
    """
    if data_type.kind is Kind.IBM_REAL:
        return 16.0 ** (int((cells[:, 0] & 0x7F).max(initial=0)) - 64)
    bits = _exponent_bits(data_type, cells.shape[1])
    first = cells[:, :2] if cells.strides[1] == 1 else cells[:, :2].copy()
    heads = first.view("<u2") >> (15 - bits)  # the sign and the exponent
    if (heads == 1 << bits).any():
        return math.nan
    power = int((heads & (1 << bits) - 1).max(initial=0)) - (1 << bits - 1)
    return math.ldexp(1, power) if power < sys.float_info.max_exp else math.inf


def real_error(cells: Block, data_type: DataType) -> Doubles:
    """How far ``decode_real`` is from each stored value, as a share of it. Overflow is infinite."""
    parts = _split(cells, data_type)
    kept, dropped = _round(parts)
    # Arithmetic modulo 2**64 is right even where rounding up carries out of the top bit.
    excess = (parts.mantissa - (kept << dropped.astype(np.uint64))).view(np.int64)
    error = np.abs(excess + parts.tail / 2.0**64) / np.maximum(parts.mantissa, 1)
    error = np.where((dropped >= 64) & (kept > 0), 2.0**64 / np.maximum(parts.mantissa, 1) - 1, error)
    values = decode_real(cells, data_type)
    error = np.where((values == 0) & (parts.mantissa > 0), 1.0, error)
    return np.where(parts.special == 0, np.where(np.isinf(values), np.inf, error), 0.0)


def _round(parts: _Parts) -> tuple[Words, NDArray[np.int64]]:
    """The bits that a double can keep, rounded once, and how many were dropped."""
    mantissa = parts.mantissa
    length = np.where(mantissa >> 32, np.frexp(mantissa >> 32)[1] + 32, np.frexp(mantissa)[1])
    dropped = np.maximum(np.maximum(length - _DOUBLE_BITS, _LEAST_EXPONENT - parts.exponent), 0)
    shift = np.minimum(dropped, 65).astype(np.uint64)
    kept = mantissa >> shift
    half = np.uint64(1) << (shift - 1)  # 0 if nothing, or more than everything, is dropped
    rest = mantissa - (kept << shift)
    tie_goes_up = (parts.tail != 0) | (kept & 1 == 1)
    return kept + ((half > 0) & ((rest > half) | ((rest == half) & tie_goes_up))), dropped


def _split(cells: Block, data_type: DataType) -> _Parts:
    if data_type.kind is Kind.IEEE_REAL:
        return _extended(cells[:, ::-1] if data_type.little_endian else cells)
    if data_type.kind is Kind.IBM_REAL:
        return _ibm(cells)
    count, size = cells.shape
    swapped = cells.reshape(count, size // 2, 2)[:, :, ::-1].reshape(count, size)
    return _vax(swapped, _exponent_bits(data_type, size))


def _exponent_bits(vax_type: DataType, size: int) -> int:
    return _VAX_EXPONENT_BITS.get((vax_type.kind, size), 15)


def _word(cells: Block) -> Words:
    """Up to eight bytes, most significant first, at the top of a word."""
    size = cells.shape[1]
    word = np.ascontiguousarray(cells).view(f">u{size}")[:, 0].astype(np.uint64)
    return word << np.uint64(64 - 8 * size)


def _ibm(cells: Block) -> _Parts:
    word = _word(cells)
    exponent = (word >> 56 & 0x7F).astype(np.int64)
    return _Parts(word >> 63 == 1, word << np.uint64(8), 4 * (exponent - 64) - 64)


def _vax(cells: Block, exponent_bits: int) -> _Parts:
    word = _word(cells[:, :8])
    negative = word >> 63 == 1
    exponent = (word << 1 >> (64 - exponent_bits)).astype(np.int64)
    mantissa = word << exponent_bits | np.uint64(1 << 63)
    tail: Words | int = 0
    if cells.shape[1] == 16:
        low = _word(cells[:, 8:])
        mantissa |= low >> (64 - exponent_bits)
        tail = (low << exponent_bits) * (exponent != 0)
    return _Parts(
        negative,
        mantissa * (exponent != 0),  # a zero exponent is zero, whatever the fraction
        exponent - (1 << exponent_bits - 1) - 64,
        tail,
        np.where(negative & (exponent == 0), np.nan, 0.0),
    )


def _extended(cells: Block) -> _Parts:
    head, mantissa = _word(cells[:, :2]), _word(cells[:, 2:])
    exponent = (head << 1 >> 49).astype(np.int64)
    special = np.where(exponent == 0x7FFF, np.where(mantissa << 1 == 0, np.inf, np.nan), 0.0)
    return _Parts(head >> 63 == 1, mantissa, np.maximum(exponent, 1) - 16383 - 63, 0, special)
