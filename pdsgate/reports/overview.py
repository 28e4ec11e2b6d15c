"""A whole report boiled down in one pass: the causes, and what a migration did."""

from collections.abc import Iterator
from typing import NamedTuple

from pdsgate.reports.causes import Cause, Causes
from pdsgate.reports.migration import Migration
from pdsgate.reports.report import Report
from pdsgate.reports.wording import counted, place, size_in_words

_STEPS_SHOWN = 5


class Step(NamedTuple):
    cause: Cause
    where: str
    advice: str


class Overview:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.causes = Causes()
        self.migration = Migration(report) if report.action == "migrate" else None
        for finding in report.findings:
            self.causes.add(None, finding)
        for product in report.products:
            for finding in product.findings:
                self.causes.add(product.path, finding)
            if self.migration:
                self.migration.add(product)

    def totals(self) -> str:
        summary = self.report.summary
        size = f", {size_in_words(self.report.data_bytes)}" if self.report.data_bytes else ""
        incomplete = f", {summary.incomplete:,} not fully checked" if summary.incomplete else ""
        return (
            f"{counted(summary.products, 'product')}{size}: {summary.passed:,} passed, "
            f"{summary.failed:,} failed{incomplete} "
            f"({counted(summary.errors, 'error')}, {counted(summary.warnings, 'warning')})"
        )

    def steps(self) -> list[Step]:
        """What to do first: the errors that hit the most products, one step for each code and file."""
        steps: dict[tuple[str, str | None], Step] = {}
        for cause in self._blocking():
            key = (cause.first.code, cause.first.file if cause.shared else None)
            if len(steps) < _STEPS_SHOWN and key not in steps:
                steps[key] = _step(cause)
        return list(steps.values())

    def _blocking(self) -> Iterator[Cause]:
        blocking = [cause for cause in self.causes if cause.kind in ("error", "unchecked")]
        # A refusal follows from the product's other errors, if it has any.
        yield from sorted(blocking, key=lambda cause: cause.first.code == "migrate.refused")


def _step(cause: Cause) -> Step:
    product, finding = cause.examples[0]
    where = place(finding) or product or "the delivery"
    if cause.shared:
        where += f", which {cause.products:,} products share"
    elif cause.findings > 1:
        where += f" and {cause.findings - 1:,} more like it"
    return Step(cause, where, finding.fix or finding.message)
