"""A second decoder, one cell at a time, that shares no code or table with the one that converts the data.

The source is read from its format's definition, and the output from the name of its PDS4 type.
"""

import math
import re
import struct
from fractions import Fraction
from functools import cache

from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import Block

Number = int | float

_PDS4_NUMBER = re.compile(r"(Signed|Unsigned|IEEE754|Complex)(Byte|MSB|LSB)\w*")
_VAX_EXPONENT_BITS = {4: 8, 8: 8, 16: 15}
_PROBE = bytes(range(0xC1, 0xD1))  # no two bytes alike, and negative in either order


def are_alike(source: DataType, output: DataType, size: int) -> bool:
    """Whether the two types give the same bytes the same value."""
    return _are_alike(source, output.name, size)


@cache
def _are_alike(source: DataType, name: str, size: int) -> bool:
    return _source_value(_PROBE[:size], source) == _pds4_value(_PROBE[:size], name)


def samples_agree(ours: Block, source: DataType, theirs: Block, output: DataType, samples: int) -> bool:
    """Compare so many of the ``[n, size]`` cells, evenly spread."""
    step = -(-len(ours) // samples)
    # Through repr, NaN equals NaN and zero differs from minus zero.
    return all(
        repr(_source_value(bytes(old), source)) == repr(_pds4_value(bytes(new), output.name))
        for old, new in zip(ours[::step], theirs[::step], strict=True)
    )


def packed_line_agrees(line: Block, bits: int, source: DataType, theirs: Block, output: DataType) -> bool:
    """Compare the first samples of a line that is packed high bits first with ``[n, size]`` cells."""
    digits = "".join(f"{byte:08b}" for byte in line[: len(theirs) * bits // 8 + 1].tolist())
    for at, cell in enumerate(theirs):
        value = int(digits[at * bits : (at + 1) * bits], 2)
        if source.kind is Kind.SIGNED and value >> (bits - 1):
            value -= 1 << bits
        if [value] != _pds4_value(bytes(cell), output.name):
            return False
    return True


def _pds4_value(cell: bytes, name: str) -> list[Number] | None:
    parts = _PDS4_NUMBER.fullmatch(name)
    if parts is None:
        return None
    if parts[1] in ("Signed", "Unsigned"):
        return [int.from_bytes(cell, "little" if parts[2] == "LSB" else "big", signed=parts[1] == "Signed")]
    count = 1 + (parts[1] == "Complex")
    letter = "f" if len(cell) == 4 * count else "d"
    return list(struct.unpack(f"{'<' if parts[2] == 'LSB' else '>'}{count}{letter}", cell))


def _source_value(cell: bytes, stored: DataType) -> list[Number]:
    if stored.kind.is_binary_real:
        size = len(cell) // (1 + stored.complex)
        return [_real(cell[start : start + size], stored) for start in range(0, len(cell), size)]
    ordered = cell[::-1] if stored.little_endian else cell
    if stored.kind is Kind.BCD:
        digits = ordered.hex()
        return [int(digits.rstrip("abcdef")) * (-1 if digits[-1] in "bd" else 1)]
    return [int.from_bytes(ordered, signed=stored.kind in (Kind.SIGNED, Kind.SIGNED_BIT_STRING))]


def _real(cell: bytes, stored: DataType) -> float:
    if stored.kind is Kind.IBM_REAL:
        sign, exponent, fraction, bits = _parts(cell, 7)
        return sign * _nearest(fraction, 4 * (exponent - 64) - bits)
    if stored.kind is Kind.IEEE_REAL:
        return _ieee(cell[::-1] if stored.little_endian else cell)
    width = 11 if stored.kind is Kind.VAXG_REAL else _VAX_EXPONENT_BITS[len(cell)]
    sign, exponent, fraction, bits = _parts(bytes(cell[at ^ 1] for at in range(len(cell))), width)
    if not exponent:
        return math.nan if sign < 0 else 0.0
    return sign * _nearest(fraction + (1 << bits), exponent - (1 << width - 1) - bits - 1)


def _ieee(cell: bytes) -> float:
    if len(cell) <= 8:
        return float(struct.unpack(">f" if len(cell) == 4 else ">d", cell)[0])
    sign, exponent, mantissa, _ = _parts(cell, 15)
    if exponent == 0x7FFF:
        return math.nan if mantissa % (1 << 63) else sign * math.inf
    return sign * _nearest(mantissa, max(exponent, 1) - 16383 - 63)


def _parts(cell: bytes, exponent_bits: int) -> tuple[int, int, int, int]:
    """The sign, the exponent, the fraction and the fraction's width."""
    bits = 8 * len(cell) - 1 - exponent_bits
    head, fraction = divmod(int.from_bytes(cell), 1 << bits)
    return -1 if head >> exponent_bits else 1, head % (1 << exponent_bits), fraction, bits


def _nearest(mantissa: int, exponent: int) -> float:
    try:
        return float(mantissa * Fraction(2) ** exponent)
    except OverflowError:
        return math.inf
