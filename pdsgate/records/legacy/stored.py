"""Decode one stored column of many rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pdsgate.model.spec import Bits, Stored
from pdsgate.model.types import DataType, Kind
from pdsgate.records.blocks import Block, DataError
from pdsgate.records.legacy.values import Values
from pdsgate.records.numbers import decode, extract_bits
from pdsgate.records.text import ebcdic_to_latin1

_BLANK, _STAND_IN = b" ?"


def decode_stored(rows: Block, stored: Stored, data_type: DataType) -> Values:
    """Values in their stored width. Those that are malformed are unknown."""
    if stored.end > rows.shape[1]:
        raise DataError(f"the spec has a field that ends at byte {stored.end} of a row of {rows.shape[1]}")
    cells = _cells(rows, stored)
    kind = data_type.kind
    if kind in (Kind.STRING, Kind.EBCDIC):
        return _text(ebcdic_to_latin1(cells) if kind is Kind.EBCDIC else cells)
    if stored.bits or kind is Kind.BCD:
        ordered = cells[..., ::-1] if data_type.little_endian else cells
        return _bits(ordered, stored.bits or Bits(0, 8 * stored.size, data_type))
    if kind is Kind.TEXT_INTEGER:
        numbers = decode(cells, data_type)
        whole = np.ma.getdata(numbers)
        return Values(whole.astype(np.int64), ~np.ma.getmaskarray(numbers) & (whole % 1 == 0))
    numbers = decode(cells, data_type)
    if kind in (Kind.VAX_REAL, Kind.VAXG_REAL):
        return Values(numbers, ~np.isnan(numbers))
    return Values(np.ma.getdata(numbers), ~np.ma.getmaskarray(numbers))


def _cells(rows: Block, stored: Stored) -> Block:
    """``[rows, items, size]``"""
    if stored.gather is None and stored.items is None:
        return rows[:, None, stored.offset : stored.end]
    run, step = stored.gather or (stored.size, stored.stride)
    runs = sliding_window_view(rows[:, stored.offset : stored.end], run, axis=1)[:, ::step]
    return np.ascontiguousarray(runs).reshape(len(rows), stored.items or 1, stored.size)


def _bits(cells: Block, bits: Bits) -> Values:
    starts = range(bits.start, bits.start + (bits.items or 1) * bits.width, bits.width)
    if bits.type.kind is not Kind.BCD:
        signed = bits.type.kind is Kind.SIGNED
        return Values(np.hstack([extract_bits(cells, start, bits.width, signed=signed) for start in starts]))
    numbers = [_decimal(cells, start, bits.width) for start in starts]
    return Values(
        np.hstack([number.data for number in numbers]), np.hstack([number.known for number in numbers])
    )


def _decimal(cells: Block, start: int, count: int) -> Values:
    """Digits of four bits and no sign. The first may have fewer, as in the tens of a clock."""
    number, legal = np.zeros(cells.shape[:-1], np.int64), np.ones(cells.shape[:-1], np.bool_)
    for end in range(start + (count - 1) % 4 + 1, start + count + 1, 4):
        first = max(end - 4, start)
        digit = extract_bits(cells, first, end - first)
        number, legal = number * 10 + digit, legal & (digit <= 9)
    return Values(number, legal)


def _text(cells: Block) -> Values:
    """Text without its trailing blanks. A zero byte is a blank."""
    letters = np.where(cells == 0, _BLANK, cells).astype(np.uint8)
    printable = (letters >= _BLANK) & (letters < 127)
    text = (
        np.where(printable, letters, _STAND_IN)
        .astype(np.uint8, order="C")
        .view(f"S{cells.shape[-1]}")[..., 0]
    )
    return Values(np.strings.rstrip(text), np.asarray(printable.all(axis=-1)))
