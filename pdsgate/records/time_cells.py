"""Hold many dates and times of one shape against the calendar at once."""

import re

import numpy as np

from pdsgate.model.types import Kind
from pdsgate.records.blocks import Block
from pdsgate.records.numerals import Flags
from pdsgate.records.times import match_time

_MAX_SHAPES = 12  # in one batch; cells of further shapes are left to the caller


def sound_times(letters: Block, kind: Kind) -> Flags:
    """Which of ``[width, cells]`` are surely right. Leap seconds and odd shapes are left in doubt."""
    sound = np.zeros(letters.shape[1], np.bool_)
    left = np.arange(letters.shape[1])
    for _ in range(_MAX_SHAPES):
        first = letters[:, 0].tobytes()
        low = np.frombuffer(first.translate(_LOWEST), np.uint8)[:, None]
        room = np.frombuffer(first.translate(_ROOM), np.uint8)[:, None]
        digits = letters - low
        alike = (digits <= room).all(axis=0)
        text = first.lstrip(b" ")
        if match := match_time(text.rstrip(b" "), kind):
            exists = alike & exist(digits[len(first) - len(text) :], match)
            if len(left) == len(sound):
                sound = exists
            else:
                sound[left] = exists
        if alike.all():
            break
        left, letters = left[~alike], letters.compress(~alike, axis=1)
    return sound


_LOWEST = bytes.maketrans(b"123456789", b"000000000")
_ROOM = bytes(9 * (byte in b"0123456789") for byte in range(256))


def is_zero_padded(match: re.Match[bytes]) -> bool:
    """Whether every part has all its digits, as ``exist`` needs."""
    parts = ((name, text.partition(b".")[0]) for name, text in match.groupdict().items() if text)
    return all(text.isdigit() and len(text) == {"year": 4, "ordinal": 3}.get(name, 2) for name, text in parts)


def exist(digits: Block, match: re.Match[bytes]) -> Flags:
    """Hold cells of the shape of ``match`` against the calendar and the clock."""
    at = {name: match.start(name) for name, text in match.groupdict().items() if text is not None}

    def pair(position: int) -> Block:
        return np.asarray(digits[position] * np.uint8(10) + digits[position + 1])

    def leap_years() -> Flags:
        century, year = pair(match.end("year") - 4), pair(match.end("year") - 2)
        return np.asarray(np.where(year == 0, century, year) & 3 == 0)

    exists = np.ones(digits.shape[1], np.bool_)
    for name in at.keys() & ("minute", "second"):
        exists &= digits[at[name]] < 6
    if "hour" in at:
        exists &= pair(at["hour"]) < 24
    if "ordinal" in at:
        ordinal = digits[at["ordinal"]] * np.uint16(100) + pair(at["ordinal"] + 1)
        exists &= (ordinal > 0) & (ordinal <= np.uint16(365) + leap_years())
    if "month" in at:
        month = pair(at["month"])
        exists &= month - np.uint8(1) < 12
    if "day" in at:
        # Months alternate between 31 and 30 days, and start again with August.
        days = np.uint8(30) + (month + (month > 7) & 1) - (month == 2) * (np.uint8(2) - leap_years())
        exists &= pair(at["day"]) - np.uint8(1) < days
    return exists
