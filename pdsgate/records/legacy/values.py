"""Columns of values, some of which may be unknown."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]

ALL_KNOWN: Mask = np.ones((1, 1), np.bool_)
_HUGE = 2.0**62


class Values(NamedTuple):
    """Both arrays broadcast to ``[rows, items]``.

    A value is unknown if its record is lost, if it is malformed or if it has failed a check. No check
    fails on an unknown value, so one fault does not bring others in its train.
    """

    data: Array
    known: Mask = ALL_KNOWN

    @property
    def true(self) -> Mask:
        return np.asarray((self.data != 0) & self.known)

    @property
    def false(self) -> Mask:
        return np.asarray((self.data == 0) & self.known)

    def spread(self, rows: int) -> "Values":
        shape = (rows, max(self.data.shape[1], self.known.shape[1]))
        data, known = self
        return Values(
            data if data.shape == shape else np.broadcast_to(data, shape),
            known if known.shape == shape else np.broadcast_to(known, shape),
        )

    def take(self, places: Array, found: Mask | None = None) -> "Values":
        """The rows at ``places``, unknown where they were not ``found``. The values must be spread."""
        if found is None:
            return Values(self.data[places], self.known[places])
        if not len(self.data):
            shape = (len(places), self.data.shape[1])
            return Values(np.zeros(shape, self.data.dtype), np.zeros(shape, np.bool_))
        taken = self.take(np.where(found, places, 0))
        return Values(taken.data, taken.known & found[:, None])


def constant(value: object) -> Values:
    return Values(np.array([[value]]))


def joined(first: Values, second: Values) -> Values:
    return Values(np.concatenate([first.data, second.data]), np.concatenate([first.known, second.known]))


def all_known(*values: Values) -> Mask:
    return reduce(np.logical_and, (value.known for value in values), ALL_KNOWN)


def for_arithmetic(data: Array) -> Array:
    """Widen stored numbers, so that sums and shifts do not wrap at the size they were stored in."""
    if data.dtype.kind in "biu":
        return data.astype(np.int64, copy=False)
    return data.astype(np.float64, copy=False) if data.dtype.kind == "f" else data


def integers(values: Values) -> Array:
    """The nearest. What is not a number, or is too large, becomes a very large one."""
    data = values.data
    if data.dtype.kind == "f":
        data = np.rint(np.clip(np.nan_to_num(data, nan=_HUGE), -_HUGE, _HUGE))
    return data.astype(np.int64, copy=False)
