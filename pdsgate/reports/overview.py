"""A whole report boiled down in one pass: the causes, and what a migration did."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pdsgate.model.findings import Finding
from pdsgate.model.results import ProductResult
from pdsgate.reports.causes import Cause, Causes
from pdsgate.reports.report import Report
from pdsgate.reports.wording import counted, place, size_in_words

_DISCREPANCY_CODES = ("migrate.", "repair.")
_STEPS_SHOWN = 5


class Step(NamedTuple):
    cause: Cause
    advice: str


@dataclass
class Overview:
    report: Report
    causes: Causes = field(default_factory=Causes)
    outcomes: Counter[str] = field(default_factory=Counter)  # of a migration
    values_compared: int = 0

    @classmethod
    def of(cls, report: Report) -> "Overview":
        overview = cls(report)
        for finding in report.findings:
            overview.causes.add(None, finding)
        for product in report.products:
            overview.add(product)
        return overview

    def add(self, product: ProductResult) -> None:
        if self.migration:
            self.outcomes[outcome(product)] += 1
            self.values_compared += product.extra.get("values_compared", 0)
        for finding in product.findings:
            self.causes.add(product.path, finding)

    @property
    def migration(self) -> bool:
        return self.report.action == "migrate"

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
                steps[key] = Step(cause, _advice(cause))
        return list(steps.values())

    def _blocking(self) -> Iterator[Cause]:
        blocking = [cause for cause in self.causes if cause.kind in ("error", "unchecked")]
        # A refusal follows from the product's other errors, if it has any.
        yield from sorted(blocking, key=lambda cause: cause.first.code == "migrate.refused")


def is_discrepancy(finding: Finding) -> bool:
    """Something that a migration did to a product, and that a reviewer signs for."""
    return finding.code.startswith(_DISCREPANCY_CODES) and finding.severity != "error"


def outcome(product: ProductResult) -> str:
    return str(product.extra.get("data") or "not migrated")


def _advice(cause: Cause) -> str:
    product, finding = cause.examples[0]
    where = place(finding) or product or "the delivery"
    if cause.shared:
        return f"{where}, which {cause.products:,} products share: {finding.fix or finding.message}"
    others = f" and {cause.findings - 1:,} more like it" if cause.findings > 1 else ""
    return f"{where}{others}: {finding.fix or finding.message}"
