"""Compare a label's start and stop with the times of the records, as their spec reads them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from pdsgate.decoding.specs.rows import RecordBatch
from pdsgate.decoding.specs.values import integers
from pdsgate.labels.pds4.document import PDS, Pds4Label, text_of
from pdsgate.model.origin import Origin, Stated
from pdsgate.model.product import DataFile, Product
from pdsgate.model.times import as_datetime, parse_time
from pdsgate.rules import thresholds
from pdsgate.rules.pds3.syntax import label_of
from pdsgate.rules.registry import Problem

_EPOCH = datetime(1970, 1, 1)
_MILLISECOND = timedelta(milliseconds=1)
_EARLIEST, _LATEST = ((day - _EPOCH) // _MILLISECOND for day in (datetime(1, 1, 2), datetime.max))
_RESOLUTIONS = {3: 86_400_000, 4: 3_600_000, 5: 60_000}  # by the number of parts that a time has


class _TimeSpan(NamedTuple):
    """Of the rows of one table, in milliseconds since 1970."""

    first: int
    earliest: int
    latest: int
    last: int
    rows: int


class RecordTimes:
    def __init__(self) -> None:
        self.tables: dict[str, _TimeSpan] = {}

    def widen(self, batch: RecordBatch) -> None:
        for table in batch.item.spec.tables_of(batch.item.form):
            if table.time is None or not batch.has(table.record):
                continue
            rows = batch.rows(table.name)
            values = rows.value(table.time)
            times = integers(values)[values.known[:, 0] & rows.checked, 0]
            times = times[(times >= _EARLIEST) & (times <= _LATEST)]
            if not len(times):
                continue
            now = _TimeSpan(int(times[0]), int(times.min()), int(times.max()), int(times[-1]), len(times))
            if before := self.tables.get(table.name):
                earliest, latest = min(before.earliest, now.earliest), max(before.latest, now.latest)
                now = _TimeSpan(before.first, earliest, latest, now.last, before.rows + now.rows)
            self.tables[table.name] = now


def time_problems(
    product: Product, file: DataFile, times: RecordTimes, *, is_whole: bool
) -> Iterator[Problem]:
    """Compare a label's times with those of the records.

    A time may agree with any dated table, so one wild time tag is not reported as a fault of the label.

    If records are lost, or the label has other data files too, its span only has to hold the records.
    """
    tables = times.tables.values()
    is_alone = sum(bool(other.objects) and other.path != product.path for other in product.files) <= 1
    for stated, is_start in zip(_stated_times(product), (True, False), strict=True):
        if not tables or stated is None or (span := _span(stated.text)) is None:
            continue
        agreed = False
        for ends in tables:
            slack = thresholds.LABEL_TIME_SLACK_MS + abs(ends.last - ends.first) // max(ends.rows - 1, 1)
            for time in (ends.first, ends.earliest) if is_start else (ends.last, ends.latest):
                is_late, is_early = span[0] > time + slack, span[1] < time - slack
                cuts_off = is_late if is_start else is_early
                agreed |= not (is_late or is_early) if is_whole and is_alone else not cuts_off
        if not agreed:
            found = min(ends.first for ends in tables) if is_start else max(ends.last for ends in tables)
            spelled = (_EPOCH + found * _MILLISECOND).isoformat(timespec="milliseconds")
            yield Problem(
                f"{stated.keyword} is {stated.text}, but the {'first' if is_start else 'last'} record "
                f"of {file.name} is of {spelled}",
                stated.origin,
            )


def _stated_times(product: Product) -> list[Stated | None]:
    if label := label_of(product):
        statements = {key: label.root.keywords.get(key) for key in ("START_TIME", "STOP_TIME")}
        return [Stated(key, each.words, each.origin) if each else None for key, each in statements.items()]
    if not isinstance(product.source, Pds4Label):
        return [None, None]
    root, names = product.source.root, ("start_date_time", "stop_date_time")
    elements = {name: root.find(f"*/{PDS}Time_Coordinates/{PDS}{name}") for name in names}
    return [
        None if element is None else Stated(name, text_of(element), Origin(product.path, element.sourceline))
        for name, element in elements.items()
    ]


def _span(text: str) -> tuple[int, int] | None:
    """The milliseconds that a time may stand for, given how much of it is written."""
    moment = parse_time(text)
    if moment is None or len(moment) < 3 or text[2:3] == ":" or not 1 <= moment[0] <= 9999:
        return None
    start = (as_datetime(moment[:5]) - _EPOCH) // _MILLISECOND + round(1000 * sum(moment[5:]))
    return start, start + _RESOLUTIONS.get(len(moment), 0)
