"""Stored bytes to values, for every data type."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.layout import BitField
from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import Block, DataError
from pdsgate.records.reals import decode_real, real_error
from pdsgate.records.text import as_bytes, decode_text, ebcdic_to_latin1

Values = NDArray[Any]

_SIGNED = (Kind.SIGNED, Kind.SIGNED_BIT_STRING)
_BIT_STRINGS = (Kind.BIT_STRING, Kind.SIGNED_BIT_STRING)
INTEGER_KINDS = frozenset({Kind.SIGNED, Kind.UNSIGNED, Kind.BOOLEAN, *_BIT_STRINGS})
_REAL_SIZES = {
    Kind.IEEE_REAL: (4, 8, 10),
    Kind.VAX_REAL: (4, 8, 16),
    Kind.VAXG_REAL: (8,),
    Kind.IBM_REAL: (4, 8),
}
_BCD_MINUS = (0xB, 0xD)


def is_signed(data_type: DataType) -> bool:
    return data_type.kind in _SIGNED


def decodable(data_type: DataType, size: int) -> bool:
    """Whether the type exists in that size."""
    if data_type.kind in _REAL_SIZES:
        return size / (1 + data_type.complex) in _REAL_SIZES[data_type.kind]
    return size > 0 and data_type.kind is not Kind.UNKNOWN


@cache
def stored_dtype(data_type: DataType, size: int) -> np.dtype[Any] | None:
    """The numpy type that has the very same bytes, if there is one."""
    order = "<" if data_type.little_endian else ">"
    if data_type.kind in INTEGER_KINDS and size in (1, 2, 4, 8):
        return np.dtype(f"{order}{'i' if data_type.kind in _SIGNED else 'u'}{size}")
    if data_type.kind is Kind.IEEE_REAL and size in ((8, 16) if data_type.complex else (4, 8)):
        return np.dtype(f"{order}{'c' if data_type.complex else 'f'}{size}")
    return None


def decode(cells: Block, data_type: DataType) -> Values:
    """The stored values of ``[..., size]`` cells, unscaled and in the machine's byte order.

    Integers of odd size take the next size up, and past 8 bytes are Python integers. Reals that
    numpy lacks become doubles. Spare bytes and bit strings past 8 bytes stay bytes (``V``).
    For text, see ``decode_text``.
    """
    size, kind = cells.shape[-1], data_type.kind
    if kind.is_text:
        return decode_text(cells, kind)
    if not decodable(data_type, size):
        raise DataError(f"there is no {size}-byte {data_type.name}")
    if size > 1 and cells.strides[-1] != 1:
        cells = np.ascontiguousarray(cells)
    if (dtype := stored_dtype(data_type, size)) is not None:
        return cells.view(dtype)[..., 0].astype(dtype.newbyteorder("="))
    if kind is Kind.EBCDIC:
        return decode_text(ebcdic_to_latin1(cells), Kind.STRING)
    if kind is Kind.SPARE or (kind in _BIT_STRINGS and size > 8):
        return cells.view(f"V{size}")[..., 0].copy()
    return _decode_flat(cells.reshape(-1, size), data_type).reshape(cells.shape[:-1])


def rounding_error(cells: Block, data_type: DataType) -> float:
    """The largest relative error of ``decode``: 0 unless a real has more bits than a double."""
    size = cells.shape[-1]
    if not data_type.kind.is_binary_real or stored_dtype(data_type, size) is not None:
        return 0.0
    return float(real_error(cells.reshape(-1, size // (1 + data_type.complex)), data_type).max(initial=0))


def _decode_flat(cells: Block, data_type: DataType) -> Values:
    size = cells.shape[1]
    if data_type.kind is Kind.BCD:
        return _bcd(cells, data_type)
    if data_type.complex:
        return decode_real(cells.reshape(-1, size // 2), data_type).view(np.complex128)
    if data_type.kind.is_binary_real:
        return decode_real(cells, data_type)
    ordered = cells[:, ::-1] if data_type.little_endian else cells
    return extract_bits(ordered, 0, 8 * size, signed=data_type.kind in _SIGNED)


def _nibbles(cells: Block, data_type: DataType) -> Block:
    ordered = cells[..., ::-1] if data_type.little_endian else cells
    return np.stack([ordered >> 4, ordered & 15], axis=-1).reshape(*cells.shape[:-1], 2 * cells.shape[-1])


def invalid_bcd(cells: Block, data_type: DataType) -> NDArray[np.bool_]:
    """Two digits to a byte. Only the last half-byte may be above 9, as the sign of a packed decimal."""
    return np.asarray((_nibbles(cells, data_type)[..., :-1] > 9).any(axis=-1))


def _bcd(cells: Block, data_type: DataType) -> Values:
    nibbles = _nibbles(cells, data_type)
    values: Values = np.zeros(len(cells), np.int64 if cells.shape[1] <= 9 else object)
    *leading, last = nibbles.T
    for digit in leading:
        values = values * 10 + digit.astype(values.dtype)
    values = np.where(last <= 9, values * 10 + last.astype(values.dtype), values)
    values = np.where(np.isin(last, _BCD_MINUS), -values, values)
    invalid = invalid_bcd(cells, data_type)
    return np.ma.MaskedArray(values, invalid) if invalid.any() else values


def extract_bits(cells: Block, start: int, bits: int, *, signed: bool = False) -> Values:
    """The integers in ``bits`` bits from bit ``start`` (0 is the top of the first byte) of each cell."""
    if start < 0 or bits < 1 or start + bits > 8 * cells.shape[-1]:
        raise DataError(f"{cells.shape[-1]} bytes have no bits {start + 1} to {start + bits}")
    first, last = start // 8, (start + bits - 1) // 8
    spare = -(start + bits) % 8
    if bits > 64:
        numbers = [int.from_bytes(cell) >> spare for cell in as_bytes(cells[..., first : last + 1])]
        top = 1 << bits - 1 if signed else 0
        wide = [(number % (1 << bits) ^ top) - top for number in numbers]
        return np.array(wide, object).reshape(cells.shape[:-1])
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    # Bits that are shifted out at the top belong to the neighbouring field.
    values: Values = (cells[..., last] >> spare).astype(f"u{size}")
    for index in range(first, last):
        values |= cells[..., index].astype(values.dtype) << 8 * (last - index) - spare
    values = values << 8 * size - bits
    return np.asarray((values.view(f"i{size}") if signed else values) >> 8 * size - bits)


def decode_bits(cells: Block, parent: DataType, bit_field: BitField) -> Values:
    """A bit field of ``[..., size]`` cells. Its items, if it has any, are the last axis."""
    ordered = cells[..., ::-1] if parent.little_endian else cells
    signed = bit_field.type.kind in _SIGNED
    if bit_field.items is None:
        return extract_bits(ordered, bit_field.start, bit_field.bits, signed=signed)
    stride = bit_field.item_stride or bit_field.bits
    if bit_field.items < 1 or stride < 1:
        raise DataError(f"{bit_field.name} has {bit_field.items} items, {stride} bits apart")
    starts = range(bit_field.start, bit_field.start + bit_field.items * stride, stride)
    return np.stack([extract_bits(ordered, at, bit_field.bits, signed=signed) for at in starts], axis=-1)


def unpack_samples(lines: Block, bits: int, count: int, *, signed: bool = False) -> Values:
    """The first ``count`` samples of each ``[..., bytes]`` line, packed with their high bits first."""
    groups = -(-count // 8)  # eight samples fill ``bits`` whole bytes
    padded = np.zeros((*lines.shape[:-1], groups * bits), np.uint8)
    used = min(lines.shape[-1], groups * bits)
    padded[..., :used] = lines[..., :used]
    cells = padded.reshape(*lines.shape[:-1], groups, bits)
    samples = np.stack([extract_bits(cells, at * bits, bits, signed=signed) for at in range(8)], axis=-1)
    return samples.reshape(*lines.shape[:-1], groups * 8)[..., :count]
