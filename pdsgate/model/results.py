"""The outcome for one product."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from pdsgate.model.findings import Finding, Severity


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    INCOMPLETE = "incomplete"


class Digest(NamedTuple):
    """A data file as it was found."""

    path: str
    size: int
    md5: str | None  # only if something asked for it


@dataclass(frozen=True, slots=True)
class ProductResult:
    """Paths are absolute until the result enters a report."""

    path: str
    standard: str
    findings: tuple[Finding, ...] = ()
    extra: Mapping[str, Any] = field(default_factory=dict)  # further report keys: outputs, data, ...

    # For checks across products and for the ledger. These are not reported.
    files: tuple[Digest, ...] = ()
    includes: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        if not self.findings:
            return Status.PASSED
        counted = [finding for finding in self.findings if finding.waived is None]
        if any(finding.severity is Severity.ERROR for finding in counted):
            return Status.FAILED
        return Status.INCOMPLETE if any(finding.unchecked for finding in counted) else Status.PASSED

    @property
    def outputs(self) -> tuple[str, ...]:
        """After a migration, the new labels, relative to the output folder."""
        return tuple(self.extra.get("outputs", ()))

    def to_json(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "standard": self.standard,
            "status": self.status.value,
            "findings": [finding.to_json() for finding in self.findings],
            **self.extra,
        }

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "ProductResult":
        extra = {key: record[key] for key in record if key not in ("path", "standard", "status", "findings")}
        findings = tuple(Finding.from_json(finding) for finding in record["findings"])
        return cls(record["path"], record["standard"], findings, extra)
