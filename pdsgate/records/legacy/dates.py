"""Times as milliseconds since 1970, on a calendar whose days all have 86,400 seconds."""

import numpy as np

from pdsgate.model.leap_seconds import LEAP_SECOND_DAYS
from pdsgate.records.legacy.values import Array, Mask, Values, all_known, integers

DAY = 86_400_000
_FIRST, _LAST = (np.datetime64(day, "ms").astype(np.int64) for day in ("0001-01-01", "10000-01-01"))
_LEAP_SECOND_DAYS = np.array(sorted(LEAP_SECOND_DAYS), "M8[ms]").astype(np.int64)


def _month_start(year: Array, month: Array | int) -> Array:
    months = (np.clip(year, 1, 9999) - 1970) * 12 + np.clip(month, 1, 13) - 1
    return np.asarray(months.astype("M8[M]").astype("M8[ms]").astype(np.int64))


def _day_in(year: Values, first_month: Array | int, next_month: Array | int, day: Values) -> Values:
    years, days = integers(year), integers(day)
    start = _month_start(years, first_month)
    length = (_month_start(years, next_month) - start) // DAY
    exists = (years >= 1) & (years <= 9999) & (days >= 1) & (days <= length)
    return Values(start + (days - 1) * DAY, exists & all_known(year, day))


def yday(year: Values, day: Values) -> Values:
    return _day_in(year, 1, 13, day)


def ymd(year: Values, month: Values, day: Values) -> Values:
    months = integers(month)
    date = _day_in(year, months, months + 1, day)
    return Values(date.data, date.known & month.known & (months >= 1) & (months <= 12))


def days_in_year(year: Values) -> Values:
    """366 where the year is unknown, so that a day can still be held against it."""
    years = integers(year)
    return Values(np.where(year.known, (_month_start(years, 13) - _month_start(years, 1)) // DAY, 366))


def day_length(date: Values) -> Values:
    """With a leap second where the date is unknown, so that a time of day can still be held against it."""
    return Values(DAY + 1000 * (np.isin(integers(date), _LEAP_SECOND_DAYS) | ~date.known))


def spell(time: Values, time_of_day: Values | None, size: int) -> tuple[Array, Mask]:
    """ISO dates of 10 bytes or UTC times of 24, and which of them exist. The values must be spread."""
    moment = integers(time)
    exists = time.known & (moment >= _FIRST) & (moment < _LAST)
    leap = np.zeros(moment.shape, np.bool_)
    if time_of_day is not None:
        since = integers(time_of_day)
        leap = (since >= DAY) & (since < DAY + 1000) & np.isin(moment - since, _LEAP_SECOND_DAYS)
    text = np.where(exists, moment - 1000 * leap, 0).astype("M8[ms]").astype("S24")
    letters = text.view(np.uint8).reshape(*text.shape, 24)
    letters[..., 23] = ord("Z")
    letters[leap, 17:19] = list(b"60")
    return text.astype(f"S{size}"), exists
