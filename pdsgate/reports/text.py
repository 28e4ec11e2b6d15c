"""The report for a terminal: each cause once, the most pressing first, and what to do about it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from pdsgate.model.findings import Finding
from pdsgate.reports.causes import Cause
from pdsgate.reports.migration import Migration, checksums, is_discrepancy
from pdsgate.reports.overview import Overview
from pdsgate.reports.report import Report
from pdsgate.reports.wording import WHOLE, describe, kind, printable, some_of

_HEADINGS = {"error": "FAIL", "unchecked": "NOT CHECKED", "warning": "WARN", "info": "INFO"}
_ELSEWHERE = "--verbose or --report FILE.html has them all."
_PRODUCTS_WITH_CHECKSUMS = 3


class _Room(NamedTuple):
    """How much of the screen a kind of finding may take."""

    singly: int  # like findings are listed under their products, up to this many products
    examples: int  # past that, so many of them are shown
    causes: int  # every cause is shown, up to this many
    per_code: int  # past that, so many for each code


_ROOM = {"error": _Room(8, 3, 40, 10), "unchecked": _Room(2, 1, 10, 3), "warning": _Room(1, 1, 15, 1)}
_ENTRIES_PER_CODE = 12


def write_text(report: Report, stream: TextIO, every: bool = False) -> None:
    """With ``every``, each finding is listed under its product, however many there are."""
    for line in _lines(Overview(report), every):
        stream.write(_inert(line) + "\n")


def _inert(line: str) -> str:
    """CI runners obey lines that begin with ``::`` or hold ``##[``."""
    line = printable(line).replace("##[", "#\\x23[").replace("##vso[", "#\\x23vso[")
    return line.replace("::", "\\x3a:", 1) if line.lstrip().startswith("::") else line


def _lines(overview: Overview, every: bool) -> Iterator[str]:
    report = overview.report
    causes = list(overview.causes)
    entries = [cause for cause in causes if is_discrepancy(cause.first)]
    others = [cause for cause in causes if not is_discrepancy(cause.first)]
    if every:
        yield from _block(None, report.findings)
        for product in report.products:
            yield from _block(product.path, product.findings)
    else:
        yield from _problems(others)
    if overview.migration:
        yield from _migration(overview.migration, [] if every else entries)
    if not every:
        yield from _asides(others)
    if steps := overview.steps():
        yield "What to do first"
        for number, step in enumerate(steps, 1):
            yield from (f"  {number}. {step.advice}", f"     {step.where}")
        yield ""
    yield f"{overview.totals()} in {report.seconds:.1f} s"


def _problems(causes: list[Cause]) -> Iterator[str]:
    """Errors come first. A rare finding stands under its product, a common one once for all."""
    for level, room in _ROOM.items():
        shown, hidden = _split([cause for cause in causes if cause.kind == level], room.causes, room.per_code)
        rare: defaultdict[str | None, list[Finding]] = defaultdict(list)
        for cause in shown:
            if _is_rare(cause, room, crowded=bool(hidden)):
                for product, finding in cause.examples:
                    rare[product].append(finding)
            else:
                yield from _common(cause, room)
        for product in sorted(rare, key=lambda path: path or ""):
            yield from _block(product, rare[product])
        if hidden:
            yield f"Not shown: {_tally(hidden)}. {_ELSEWHERE}"
            yield ""


def _is_rare(cause: Cause, room: _Room, crowded: bool) -> bool:
    few = cause.findings <= (room.singly if crowded else len(cause.examples))
    return few and cause.products <= room.singly and not cause.shared


def _split(causes: list[Cause], all_shown: int, per_code: int) -> tuple[list[Cause], list[Cause]]:
    shown: list[Cause] = []
    hidden: list[Cause] = []
    seen: Counter[str] = Counter()
    for cause in causes:
        seen[cause.first.code] += 1
        (shown if len(causes) <= all_shown or seen[cause.first.code] <= per_code else hidden).append(cause)
    return shown, hidden


def _block(product: str | None, findings: Iterable[Finding]) -> Iterator[str]:
    if findings := list(findings):
        kinds = {kind(finding) for finding in findings}
        heading = next((word for level, word in _HEADINGS.items() if level in kinds), "PASS")
        yield f"{heading} {product or WHOLE}"
        for finding in findings:
            yield from _finding(finding, product)
        yield ""


def _finding(finding: Finding, product: str | None) -> Iterator[str]:
    return (f"  {line}" for line in describe(finding, product))


def _common(cause: Cause, room: _Room) -> Iterator[str]:
    yield f"{_HEADINGS[cause.kind]} {_who(cause)}"
    examples = cause.examples[: 1 if cause.shared else room.examples]
    for product, finding in examples:
        yield from _finding(finding, product if cause.products == 1 else None)
    if (rest := cause.findings - len(examples)) and not (cause.shared and cause.findings == cause.products):
        yield f"  and {rest:,} more {'with this code' if cause.assorted else 'like it'}"
    yield ""


def _who(cause: Cause) -> str:
    paths = list(dict.fromkeys(product for product, _ in cause.examples if product is not None))
    return some_of(paths, cause.products, "product") if paths else WHOLE


def _asides(causes: list[Cause]) -> Iterator[str]:
    waivers: defaultdict[str, list[Cause]] = defaultdict(list)
    for cause in causes:
        if cause.first.waived is not None:
            waivers[cause.first.waived].append(cause)
    infos = [cause for cause in causes if cause.kind == "info"]
    for reason, waived in waivers.items():
        yield f"Waived ({reason}): {_tally(waived)}"
    if infos:
        yield f"For information (--verbose lists them): {_tally(infos)}"
    if waivers or infos:
        yield ""


def _tally(causes: list[Cause]) -> str:
    codes: Counter[str] = Counter()
    for cause in causes:
        codes[cause.first.code] += cause.findings
    return ", ".join(f"{number:,} {code}" for code, number in codes.most_common())


def _migration(migration: Migration, entries: list[Cause]) -> Iterator[str]:
    yield f"{'DRY RUN' if migration.dry_run else 'MIGRATION'} {migration.bundle or ''}".rstrip()
    yield "  " + ", ".join(f"{figure} {meaning}" for figure, meaning in migration.figures())
    if len(migration.report.products) <= _PRODUCTS_WITH_CHECKSUMS:
        for product in migration.report.products:
            for role, path, _, md5 in checksums(product):
                yield f"  {role} MD5 {md5}  {path}"
    shown, hidden = _split(entries, 0, _ENTRIES_PER_CODE)
    for cause in sorted(shown, key=lambda cause: (cause.kind == "info", cause.first.code)):
        yield f"  {cause.first.severity} {cause.first.code}  {_who(cause)}"
        yield f"    {'' if cause.one_message else 'such as: '}{cause.first.message}"
    if hidden:
        yield f"  Not shown: {_tally(hidden)}. {_ELSEWHERE}"
    for lot in migration.lots():
        yield f"  {lot.fate}  {some_of(lot.paths, lot.size, lot.noun)}"
        if lot.reason:
            yield f"    {lot.reason}"
    yield ""
