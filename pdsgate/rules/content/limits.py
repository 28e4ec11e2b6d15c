"""The limits that a description sets on values, and the values that break them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.layout import Constant, Field, Quantity, Scalar
from pdsgate.model.types import Kind
from pdsgate.records.constants import as_double, is_decimal_pattern, stored_value
from pdsgate.records.numerals import Flags
from pdsgate.records.text import RADIX, parse_number
from pdsgate.records.times import Moment, parse_time

STATISTICS, VALID, SCALED = "statistics", "valid", "scaled"
ATTRIBUTES = {
    STATISTICS: ("minimum", "maximum"),
    VALID: ("valid_minimum", "valid_maximum"),
    SCALED: ("scaled_minimum", "scaled_maximum"),
}
_ROUNDED_FIGURES = 5  # a real written with this many was probably rounded to them
_SCALING_ERROR = 1e-6  # scaled extremes are often worked out in single precision
_NUMBER_KINDS = {Kind.SIGNED, Kind.UNSIGNED, Kind.BOOLEAN, Kind.BCD, Kind.BIT_STRING, Kind.SIGNED_BIT_STRING}


class Bounds(NamedTuple):
    """The stored values that one pair of limits allows."""

    kind: str
    low: int | float
    high: int | float


class Period(NamedTuple):
    kind: str
    first: Moment | None
    last: Moment | None

    def excludes(self, moment: Moment) -> bool:
        """A limit that gives only the day allows the whole of that day."""
        early = self.first is not None and moment < self.first[: len(moment)]
        return early or (self.last is not None and moment[: len(self.last)] > self.last)


def is_numeric(quantity: Quantity) -> bool:
    kind = quantity.type.kind
    if kind.is_text:
        return kind in RADIX or (kind.is_text_number and kind is not Kind.TEXT_COMPLEX)
    wide = isinstance(quantity, Field) and quantity.size > 8 and not kind.is_binary_real
    return (kind in _NUMBER_KINDS or kind.is_binary_real) and not quantity.type.complex and not wide


def stated(quantity: Quantity, attribute: str) -> str | None:
    """A limit as the description writes it."""
    limit = getattr(quantity, attribute)
    if limit is None:
        return None
    said = quantity.said.get(attribute)
    return said.text if said else limit.text if isinstance(limit, Constant) else str(limit)


def bounds_of(quantity: Quantity) -> tuple[Bounds, ...]:
    if not is_numeric(quantity):
        return ()
    found = []
    for kind, (lower, upper) in ATTRIBUTES.items():
        low, high = _limit(quantity, lower, -1), _limit(quantity, upper, 1)
        if kind == SCALED:
            low, high = _unscaled(quantity, low, high)
        if (low, high) != (-math.inf, math.inf):
            found.append(Bounds(kind, low, high))
    return tuple(found)


def periods_of(quantity: Quantity) -> tuple[Period, ...]:
    if not quantity.type.kind.is_time:
        return ()
    found = []
    for kind in (STATISTICS, VALID):
        texts = [stated(quantity, attribute) or "" for attribute in ATTRIBUTES[kind]]
        first, last = (parse_time(text.strip("\"' ").encode()) for text in texts)
        if first or last:
            found.append(Period(kind, first, last))
    return tuple(found)


def _limit(quantity: Quantity, attribute: str, side: int) -> int | float:
    limit: Constant | Scalar | None = getattr(quantity, attribute)
    value = limit.value if isinstance(limit, Constant) else limit
    real = quantity.type.kind.is_binary_real
    if isinstance(limit, Constant) and isinstance(quantity, Field) and real and side < 0:
        limit = limit._replace(is_bit_pattern=limit.is_bit_pattern or is_decimal_pattern(limit, quantity))
    if isinstance(limit, Constant) and limit.is_bit_pattern:
        stored = stored_value(limit, quantity)
        return stored if isinstance(stored, int | float) and stored == stored else side * math.inf
    number = parse_number(value.strip().encode()) if isinstance(value, str) else value
    if number is None or not abs(number) < 1.7e308:
        return side * math.inf
    if attribute.startswith(SCALED):
        return number + side * max(rounding(number), abs(number) * _SCALING_ERROR)
    if real and isinstance(quantity, Field):
        return number + side * max(rounding(number), abs(number) * 2.0**-20 * (quantity.size == 4))
    return number


def rounding(number: int | float) -> float:
    """Half a unit in the last place of a real that looks rounded, or else 0."""
    mantissa, _, exponent = repr(number).partition("e")
    whole, _, fraction = mantissa.lstrip("-").partition(".")
    if not fraction.strip("0") or len((whole + fraction).strip("0")) < _ROUNDED_FIGURES:
        return 0.0
    return float(f"0.5e{int(exponent or 0) - len(fraction)}")


def _terms(quantity: Quantity) -> tuple[float, float]:
    factor = 1 if quantity.scaling_factor is None else quantity.scaling_factor
    return as_double(factor), as_double(quantity.value_offset or 0)


def scaled(quantity: Quantity, value: Any) -> float:
    factor, offset = _terms(quantity)
    return as_double(value) * factor + offset


def _unscaled(quantity: Quantity, low: float, high: float) -> tuple[float, float]:
    factor, offset = _terms(quantity)
    if factor == 0 or not (math.isfinite(factor) and math.isfinite(offset)):
        return -math.inf, math.inf
    low, high = ((limit - offset) / factor for limit in (low, high))
    return (low, high) if factor > 0 else (high, low)


def outside(values: NDArray[Any], low: int | float, high: int | float) -> Flags:
    """Exactly, for integers past 2**53 too. NaN and infinity are no measurements, so they are inside."""
    if values.dtype.kind == "f":
        values = values.astype(np.float64, copy=False)
        return np.asarray(((values < float(low)) | (values > float(high))) & np.isfinite(values))
    if values.dtype.kind in "iu":
        low, high = (
            (math.ceil(low) if math.isfinite(low) else low),
            (math.floor(high) if math.isfinite(high) else high),
        )
    return np.asarray((values < low) | (values > high), np.bool_)


def breaches(values: NDArray[Any], bounds: tuple[Bounds, ...], exempt: Flags) -> Iterator[tuple[str, Flags]]:
    for kind, low, high in bounds:
        yield kind, outside(values, low, high) & ~exempt
