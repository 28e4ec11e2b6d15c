"""Whether a cell of an index says the same as a label's value."""

import re
from datetime import datetime, timedelta

from pdsgate.labels.odl.values import items_as_written
from pdsgate.labels.pds3.pointers import PLACEHOLDERS
from pdsgate.labels.pds3.reader import spelled_number
from pdsgate.records.times import parse_time

_SEPARATORS = re.compile(r"[\s_\"',{}()]+")
_PARTITION = re.compile(r"^\d+/(?=\d)")  # of a spacecraft clock
_DECIMALS = re.compile(r"\.(\d*)(?:[EeDd]([-+]?\d{1,3}))?")
_STEPS = {4: 3600, 5: 60}  # seconds in the last part of a moment with so many parts


def agrees(cell: str, written: str, is_full: bool) -> bool:
    """``is_full`` says that the cell fills its column, and so may have been cut to fit."""
    items = items_as_written(written)
    if cell.upper() in PLACEHOLDERS or all(item.upper() in PLACEHOLDERS for item in items):
        return True
    if any(_same(cell, item, is_full, "<" in written) for item in items):
        return True
    return len(items) > 1 and {*_words(cell).split()[: -1 if is_full else None]} <= {*_words(written).split()}


def _words(text: str) -> str:
    return _SEPARATORS.sub(" ", text).strip().upper()


def _same(cell: str, item: str, is_full: bool, has_units: bool) -> bool:
    cell, item = _PARTITION.sub("", cell), _PARTITION.sub("", item)
    if _words(cell) == _words(item):
        return True
    ours, theirs = spelled_number(cell), spelled_number(item)
    if ours is not None and theirs is not None:
        # An index gives no units with its numbers, and may well use others.
        return has_units or ours == theirs or _is_rounding(ours, theirs, max(_step(cell), _step(item)))
    if (same_time := _same_time(cell, item)) is not None:
        return same_time
    return is_full and _words(item).startswith(_words(cell))


def _is_rounding(ours: float, theirs: float, step: float) -> bool:
    return max(abs(ours), abs(theirs)) < 1e300 and abs(ours - theirs) < 0.999 * step


def _step(text: str) -> float:
    """The value of the last digit."""
    parts = _DECIMALS.search(text)
    return 10.0 ** min(int(parts[2] or 0) - len(parts[1]), 300) if parts else 1.0


def _same_time(cell: str, item: str) -> bool | None:
    first, second = (parse_time(text.encode("ascii", "replace")) for text in (cell, item))
    if first is None or second is None:
        return None
    parts = min(len(first), len(second))
    if first[:parts] == second[:parts]:
        return True
    if parts < 4 or min(first[0], second[0]) < 100:
        return False
    step = _STEPS.get(parts) or max(_step(cell), _step(item))
    apart = abs((_instant(first) - _instant(second)).total_seconds())
    return apart < 0.999 * step


def _instant(moment: tuple[float, ...]) -> timedelta:
    year, month, day, hours, minutes, seconds = (*moment, 0, 0)[:6]
    date = datetime(int(year), int(month), int(day)) - datetime.min
    return date + timedelta(hours=hours, minutes=minutes, seconds=seconds)
