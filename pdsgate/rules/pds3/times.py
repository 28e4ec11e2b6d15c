"""Dates and times in a label."""

import re
from collections.abc import Iterator

from pdsgate.labels.odl import Statement
from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.pds3.pointers import PLACEHOLDERS
from pdsgate.model.findings import Severity
from pdsgate.model.product import Product
from pdsgate.records.times import parse_time
from pdsgate.rules.pds3.subjects import first_of, label_of
from pdsgate.rules.registry import Problem, rule

_CLOCK = r"(?:T(?:[01]\d|2[0-3])(?::[0-5]\d(?::[0-5]\d(?:\.\d{1,3})?)?)?)?Z?"
_SURELY_SOUND = re.compile(
    rf'"?\d{{4}}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?!000)(?:[0-2]\d\d|3[0-5]\d)){_CLOCK}"?'
)
_STANDARD_FORM = re.compile(r"\d{4}(?:-\d{3}|-\d\d(?:-\d\d)?)?(?:T\d\d(?::\d\d(?::\d\d(\.\d+)?)?)?)?Z?")
_DATED = re.compile(r"\d{4}[-/]\d")
_ALWAYS_TIMES = frozenset({"START_TIME", "STOP_TIME", "PRODUCT_CREATION_TIME", "PUBLICATION_DATE"})
_FINEST = len(".sss")


@rule("keyword.time", Severity.WARNING, source="PDS3 Standards Reference, 12.3.2 and 12.7.3")
def label_times(product: Product) -> Iterator[Problem]:
    """A date in the label does not exist or is not in standard form, or STOP_TIME is before START_TIME.

    Write YYYY-MM-DDThh:mm:ss.sss or YYYY-DDDThh:mm:ss.sss, zero-padded and in UTC; it may be cut
    short from the right. More than three decimals are only an info.
    """
    label = label_of(product)
    if label is None:
        return
    root = label.document.root
    problems = [
        problem
        for block in (label.root, *root.children)
        for key, statement in block.keywords.items()
        if key.endswith(("_TIME", "_DATE")) and not _SURELY_SOUND.fullmatch(statement.text)
        if (problem := _fault(statement))
    ]
    if problems:
        yield from first_of([problem for problem in problems if problem.severity is None] or problems)
    start, stop = label.root.keywords.get("START_TIME"), label.root.keywords.get("STOP_TIME")
    if start and stop and _is_reversed(start.words, stop.words):
        yield Problem(f"STOP_TIME {stop.words} is before START_TIME {start.words}", stop.origin)


def _fault(statement: Statement) -> Problem | None:
    text = statement.words
    if text.upper() in PLACEHOLDERS or not (statement.key in _ALWAYS_TIMES or _DATED.match(text)):
        return None
    shown = f"{excerpt(statement.key)} is {excerpt(text)}"
    form = _STANDARD_FORM.fullmatch(text)
    if form is None:
        return Problem(f"{shown}, not of the form YYYY-MM-DDThh:mm:ss.sss", statement.origin)
    if parse_time(text.encode()) is None:
        return Problem(f"{shown}, which does not exist", statement.origin)
    if len(form[1] or "") > _FINEST:
        return Problem(f"{statement.key} has more than three decimals", statement.origin, Severity.INFO)
    return None


def _is_reversed(start: str, stop: str) -> bool:
    if len(start) == len(stop) and start[:5] == stop[:5] and start[7:8] == stop[7:8] and start <= stop:
        return False
    if not (_STANDARD_FORM.fullmatch(start) and _STANDARD_FORM.fullmatch(stop)):
        return False
    first, last = parse_time(start.encode()), parse_time(stop.encode())
    return bool(first and last and last[: len(first)] < first[: len(last)])
