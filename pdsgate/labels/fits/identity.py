"""What a FITS file says about itself, by the keywords that the standard reserves."""

import re
from collections.abc import Sequence
from datetime import date

from pdsgate.labels.fits.cards import Header
from pdsgate.model.product import Identity

_CLOCK = r"(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)(?:\.\d+)?"
_DATE = re.compile(rf"(\d{{4}})-(\d\d)-(\d\d)(T{_CLOCK})?Z?")
_OLD_DATE = re.compile(r"(\d\d)/(\d\d)/(\d\d)")


def calendar_date(text: str) -> str | None:
    """A FITS date in ISO form, or None if it is none. dd/mm/yy is by definition in the 1900s."""
    if match := _DATE.fullmatch(text.strip()):
        year, month, day, clock = int(match[1]), match[2], match[3], match[4] or ""
    elif match := _OLD_DATE.fullmatch(text.strip()):
        year, month, day, clock = 1900 + int(match[3]), match[2], match[1], ""
    else:
        return None
    try:
        return date(year, int(month), int(day)).isoformat() + clock
    except ValueError:
        return None


def first_text(headers: Sequence[Header], keyword: str) -> str | None:
    return next((text for header in headers if (text := header.text(keyword))), None)


def _moment(headers: Sequence[Header], suffix: str) -> str | None:
    day = calendar_date(first_text(headers, f"DATE{suffix}") or "")
    clock = first_text(headers, f"TIME{suffix}") or ""
    return f"{day}T{clock}" if day and "T" not in day and re.fullmatch(_CLOCK, clock) else day


def fits_identity(headers: Sequence[Header], stem: str) -> Identity:
    def names(keyword: str) -> tuple[str, ...]:
        return (text,) if (text := first_text(headers, keyword)) else ()

    is_utc = (first_text(headers, "TIMESYS") or "UTC").upper() in ("UTC", "UT", "GMT")
    return Identity(
        product_id=stem,
        start_time=(_moment(headers, "-BEG") or _moment(headers, "-OBS")) if is_utc else None,
        stop_time=_moment(headers, "-END") if is_utc else None,
        creation_time=_moment(headers, ""),
        missions=names("MISSION") or names("TELESCOP"),
        hosts=names("TELESCOP"),
        instruments=names("INSTRUME"),
        targets=names("OBJECT"),
    )
