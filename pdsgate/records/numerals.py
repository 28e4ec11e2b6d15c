"""Decimal numbers written as text, recognised and converted many cells at a time.

Cells arrive as *letters*: byte position first, so that every step is one vector operation along
the cells, whatever their width.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsgate.records.blocks import Block

Flags = NDArray[np.bool_]
Counts = NDArray[Any]

SPACE = ord(" ")
SAFE_DIGITS = 18  # any such integer fits 64 bits
_EXACT_POWER = 22  # the last power of ten that is a double
_POWERS = np.array([float(f"1e{power}") for power in range(309)])
_WIDER = (np.uint8, np.uint16, np.uint32)  # hold 10**2, 10**4 and 10**8


class Numerals:
    """The parts of ``[+-]digits[.digits][E[+-]digits]`` between blanks, in each of ``[width, ...]``.

    Places count from 1, and 0 means that the part is absent. They hold only where ``valid`` does.
    """

    def __init__(self, letters: Block) -> None:
        self.letters = letters
        self._dtype = np.min_scalar_type(len(letters) + 1)
        self._places = np.arange(1, len(letters) + 1, dtype=self._dtype).reshape(
            -1, *[1] * (letters.ndim - 1)
        )
        self._digits = letters - np.uint8(ord("0"))
        self._is_digit = digit = self._digits < 10
        self._is_ink = ink = letters != SPACE
        self._is_minus = letters == ord("-")
        sign = self._is_minus | (letters == ord("+"))
        point = letters == ord(".")
        mark = (letters | np.uint8(32)) == ord("e")

        begins = ink.copy()
        np.greater(ink[1:], ink[:-1], out=begins[1:])
        allowed = sign & begins
        allowed |= digit
        self.valid: Flags = self._count(begins) == 1
        self._begins = begins
        self.point = self.mark = np.zeros(letters.shape[1:], self._dtype)
        if point.any():
            self.point = self._place(point)
            self.valid &= self._count(point) <= 1
            allowed |= point
        self.has_exponents = bool(mark.any())
        if self.has_exponents:
            self._admit_exponents(mark, sign, point, allowed)
        self.valid &= digit.any(axis=0) & (allowed == ink).all(axis=0)

    def _admit_exponents(self, mark: Flags, sign: Flags, point: Flags, allowed: Flags) -> None:
        digit = self._is_digit
        self.mark = self._place(mark)
        self.valid &= (self._count(mark) <= 1) & ((self.point < self.mark) | (self.mark == 0))
        signed = mark[:-2] & sign[1:-1] & digit[2:]
        allowed[1:-1] |= signed
        followed = mark[:-1] & digit[1:]
        followed[:-1] |= signed
        mantissa = digit[:-2].copy()
        mantissa[1:] |= point[1:-2] & digit[:-3]
        allowed[1:-1] |= followed[1:] & mantissa

    def _count(self, flags: Flags) -> Counts:
        return np.add.reduce(flags.view(np.uint8), axis=0, dtype=self._dtype)  # type: ignore[no-any-return]

    def _place(self, flags: Flags) -> Counts:
        return np.maximum.reduce(flags.view(np.uint8) * self._places, axis=0)  # type: ignore[no-any-return]

    @cached_property
    def first(self) -> Counts:
        return self._place(self._begins)

    @cached_property
    def last(self) -> Counts:
        return self._place(self._is_ink)

    @cached_property
    def whole(self) -> Flags:
        """Neither a point nor an exponent."""
        return np.asarray((self.point | self.mark) == 0)

    @cached_property
    def _mantissa_end(self) -> Counts:
        # An absent mark wraps round to the largest place.
        return np.asarray(np.minimum(self.mark - self._dtype.type(1), self.last))

    @cached_property
    def decimals(self) -> Counts:
        return np.asarray((self._mantissa_end - self.point) * (self.point > 0))

    @cached_property
    def _in_mantissa(self) -> Flags:
        return self._is_digit & (self._places <= self._mantissa_end)

    @cached_property
    def figures(self) -> Counts:
        """The digits before any exponent."""
        return self._count(self._in_mantissa)

    @cached_property
    def negative(self) -> Flags:
        return np.asarray((self._is_minus & self._begins).any(axis=0))

    @cached_property
    def signed(self) -> Flags:
        return np.asarray((self._begins & ~self._is_digit & (self.letters != ord("."))).any(axis=0))

    @cached_property
    def exponent_figures(self) -> Counts:
        return self._count(self._is_digit) - self.figures

    @cached_property
    def exponent(self) -> NDArray[np.int32]:
        """Right where it has at most nine figures."""
        start = int((self.mark - self._dtype.type(1)).min(initial=len(self.letters)))
        if start >= len(self.letters):
            return np.zeros(self.mark.shape, np.int32)
        used = self._is_digit[start:] > self._in_mantissa[start:]
        size = _horner(self._digits[start:], used, np.uint32).astype(np.int32)
        below = (self._is_minus[start:] > self._begins[start:]).any(axis=0)
        return size * (1 - 2 * below.view(np.int8))  # type: ignore[no-any-return]

    def integers(self) -> tuple[NDArray[np.int64], Flags]:
        """The values, and where they are right."""
        size = _horner(self._digits, self._is_digit, np.uint64).astype(np.int64)
        sure = self.valid & self.whole & (self.figures <= SAFE_DIGITS + 1) & (size >= 0)
        return size * (1 - 2 * self.negative.view(np.int8)), sure

    def reals(self) -> tuple[NDArray[np.float64], Flags, Flags]:
        """The values; where they are right to a few units in the last place; and where exactly."""
        with np.errstate(all="ignore"):
            figures = _horner(self._digits, self._in_mantissa, np.float64).astype(np.float64, copy=False)
        power = self.exponent - self.decimals.astype(np.int32)
        values, exact = join_real(figures, power, self.negative)
        close = self.valid & (self.exponent_figures <= 4) & (np.abs(power) < 260) & (self.figures <= 40)
        return values, close, close & exact


def join_real(
    figures: NDArray[np.float64], power: Counts, negative: Flags
) -> tuple[NDArray[np.float64], Flags]:
    """``figures * 10**power``, and where that is exact: one rounded operation on two exact doubles is."""
    distance = np.abs(power)
    scale = _POWERS.take(distance, mode="clip")
    with np.errstate(all="ignore"):
        values = figures / scale
        if power.max(initial=0) > 0:
            np.multiply(figures, scale, out=values, where=power > 0)
        values *= 1 - 2 * negative.view(np.int8)
    return values, (figures < 2.0**53) & (distance <= _EXACT_POWER)


def _horner(digits: Block, used: Flags, widest: type[np.generic]) -> NDArray[Any]:
    """Join the used digits, pair by pair, in the narrowest type that holds each step."""
    values: NDArray[Any] = digits * used.view(np.uint8)
    weights: NDArray[Any] = used.view(np.uint8) * np.uint8(9) + np.uint8(1)
    step = 0
    while len(values) > 1:
        dtype = _WIDER[step] if step < len(_WIDER) else widest
        values, weights = values.astype(dtype, copy=False), weights.astype(dtype, copy=False)
        odd = len(values) % 2  # an odd first digit waits for the next step
        high, low = slice(odd, None, 2), slice(odd + 1, None, 2)
        values[low] += values[high] * weights[low]
        if len(values) > 2:
            weights[low] *= weights[high]
        values, weights = values[1 - odd :: 2], weights[1 - odd :: 2]
        step += 1
    return values[0]  # type: ignore[no-any-return]
