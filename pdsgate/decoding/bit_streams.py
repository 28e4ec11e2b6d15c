"""Find the fields of delimited text that are plain numbers, without cutting the text into fields.

Each class of character becomes a stream of one bit a byte. Markers start at every field at once and
move through the grammar: a shift passes one character, and an addition carries a marker through a
whole run of digits. A field is a number if its marker arrives at its end. A marker can be
lost, in a run of more than 64 digits, but never gained.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.decoding.blocks import Block
from pdsgate.decoding.delimited import LineRun, Positions
from pdsgate.decoding.text import Flags
from pdsgate.model.datatypes import Kind

Stream = NDArray[np.uint64]

_LONG_INTEGER = 16  # digits; the range of such a one needs a closer look
MAX_DECIMALS = 62


class NumberForm(NamedTuple):
    """How the numbers of a column may be written. An exponent has up to two digits."""

    kind: Kind
    plain: bool = True  # a real without an exponent
    scientific: bool = True  # a real with one
    decimals: int | None = None  # the most digits after the point
    exponent_from_3: bool = True  # false where 1E32 and its like need a closer look


def suspect_numbers(
    run: LineRun, columns: Sequence[tuple[NumberForm, Positions]], *, allows_blank: bool
) -> list[Flags]:
    """Flag the cells that may not be of their form, as ``[fields, records]`` for each form.

    Every record of the run must have the same number of fields.
    """
    if not columns:
        return []
    numbers = _NumberFields(run.data, _stream_of(run.separates), allows_blank)
    return [~_bits_at(numbers.of_form(form), run.field_ends[fields]) for form, fields in columns]


def _advance(stream: Stream, steps: int = 1) -> Stream:
    moved = stream << np.uint64(steps)
    moved[1:] |= stream[:-1] >> np.uint64(64 - steps)
    return moved


def _through(markers: Stream, run: Stream) -> Stream:
    """Move each marker to the first byte, at or after it, that is not in ``run``."""
    total = markers + run
    total[1:] += total[:-1] < run[:-1]
    return total & ~run


def _past(markers: Stream, optional: Stream) -> Stream:
    moving = markers & optional
    return markers ^ moving | _advance(moving)


def _ends_of_runs(stream: Stream, length: int) -> Stream:
    """The bytes that complete ``length`` consecutive bits."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        stream, covered = stream & _advance(stream, step), covered + step
    return stream


def _stream_of(flags: Flags) -> Stream:
    """One bit a flag, and at least one more."""
    packed = np.zeros(len(flags) // 64 * 8 + 8, np.uint8)
    packed[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return packed.view("<u8")


def _bits_at(stream: Stream, places: Positions) -> Flags:
    octets = stream.astype("<u8", copy=False).view(np.uint8).take(places >> 3)
    return np.asarray(octets >> (places.astype(np.uint8) & 7) & 1).view(np.bool_)


class _NumberFields:
    """``ends`` marks the byte after each field. Results have a bit at the ends of those that qualify."""

    def __init__(self, data: Block, ends: Stream, allows_blank: bool) -> None:
        self._data = data
        self._ends = ends
        self._inside = ~ends
        self._digits = self._stream(data - np.uint8(ord("0")) < 10)
        self._signs = self._stream((data - np.uint8(ord("+"))) & np.uint8(0xFD) == 0)  # + or -
        self._allows_blank = allows_blank
        starts = _advance(ends)
        starts[0] |= np.uint64(1)
        self._blanks = self._stream((data == ord(" ")) | (data == ord("\r")))
        self._first = _through(starts, self._blanks)
        self._after_sign = _past(self._first, self._signs)
        self._after_whole = _through(self._after_sign & self._digits, self._digits)

    def _stream(self, flags: Flags) -> Stream:
        return _stream_of(flags) & self._inside

    def _arrived(self, markers: Stream) -> Stream:
        markers = _through(markers, self._blanks)
        return (markers | self._first if self._allows_blank else markers) & self._ends

    @cached_property
    def _points(self) -> Stream:
        return self._stream(self._data == ord("."))

    @cached_property
    def _after_point(self) -> Stream:
        bare = _advance(self._after_sign & self._points) & self._digits
        return _advance(self._after_whole & self._points) | bare

    @cached_property
    def _marks(self) -> Stream:
        return self._stream(self._data | np.uint8(32) == ord("e"))

    def of_form(self, form: NumberForm) -> Stream:
        if form.kind is Kind.TEXT_REAL:
            return self._reals(form)
        signed = form.kind is not Kind.TEXT_NON_NEGATIVE
        ends = self._after_whole if signed else _through(self._first & self._digits, self._digits)
        return self._arrived(ends & ~_advance(_ends_of_runs(self._digits, _LONG_INTEGER)))

    def _reals(self, form: NumberForm) -> Stream:
        digits = self._digits
        fractions = _through(self._after_point, digits)
        if form.decimals is not None:
            fractions &= ~_advance(_ends_of_runs(digits, min(form.decimals, MAX_DECIMALS) + 1))
        mantissas = self._after_whole | fractions
        ends = mantissas if form.plain else np.zeros_like(mantissas)
        if form.scientific:
            exponents = _past(_advance(mantissas & self._marks), self._signs) & digits
            if not form.exponent_from_3 and exponents.any():
                exponents &= ~self._stream(self._data == ord("3"))
            ends = ends | _past(_advance(exponents), digits)
        return self._arrived(ends)
