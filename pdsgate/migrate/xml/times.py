"""Times as labels spell them, in the one form that PDS4 labels take."""

import re
from datetime import date, datetime, timedelta

from pdsgate.model.leap_seconds import LEAP_SECOND_DAYS

_TIME = re.compile(
    r"(?P<year>\d{4})(?:[-/](?:(?P<ordinal>\d{3})|(?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?))?"
    r"(?:(?:T|\s+|[-/:])(?:(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:\.(?P<fraction>\d*))?)?)?)?)?"
    r"\s*(?:Z|UTC?|(?P<sign>[+-])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_NIL_REASONS = {"N/A": "inapplicable", "NA": "inapplicable", "NULL": "missing", "": "missing"}


def utc_time(text: str | None) -> str | None:
    """The calendar form with Z, as precise as ``text``; None if that is no time."""
    parts = _TIME.fullmatch((text or "").strip(" \t\r\n\"'"))
    if parts is None:
        return None
    try:
        return _spell(parts) + "Z"
    except (ValueError, OverflowError):
        return None


def nil_reason(text: str | None) -> str:
    """PDS4's word for why there is no time."""
    return _NIL_REASONS.get((text or "").strip(" \"'").upper(), "unknown")


def _spell(parts: re.Match[str]) -> str:
    day = _day(parts)
    if not (parts["ordinal"] or parts["day"]):
        if parts["hour"]:
            raise ValueError("a time of day needs a day")
        return day.isoformat()[: 7 if parts["month"] else 4]
    if not parts["hour"]:
        return day.isoformat()
    moment = datetime(day.year, day.month, day.day, int(parts["hour"]), int(parts["minute"] or 0))
    if parts["sign"]:
        zone = timedelta(hours=int(parts["zone_hours"]), minutes=int(parts["zone_minutes"] or 0))
        moment += zone if parts["sign"] == "-" else -zone
    if not parts["second"]:
        return moment.isoformat(timespec="minutes" if parts["minute"] or parts["zone_minutes"] else "hours")
    second = int(parts["second"])
    if second >= 60 + _has_leap_second(moment):
        raise ValueError("no such second")
    fraction = f".{parts['fraction']}" if parts["fraction"] else ""
    return f"{moment.isoformat(timespec='minutes')}:{second:02}{fraction}"


def _day(parts: re.Match[str]) -> date:
    year = int(parts["year"])
    if not parts["ordinal"]:
        return date(year, int(parts["month"] or 1), int(parts["day"] or 1))
    day = date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
    if day.year != year:
        raise ValueError("no such day of the year")
    return day


def _has_leap_second(minute: datetime) -> bool:
    return (minute.hour, minute.minute) == (23, 59) and minute.date() in LEAP_SECOND_DAYS
