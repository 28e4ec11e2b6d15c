"""Decide which findings count: the configured severities, the waivers and the baseline."""

from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from pdsgate.config import Config
from pdsgate.model.findings import Finding, Severity

IN_BASELINE = "already in the baseline"


class Gate:
    def __init__(self, config: Config, baseline: Path | None = None) -> None:
        self._config = config
        self._baseline = None
        if baseline is not None:
            from pdsgate.validator.baseline import Baseline

            self._baseline = Baseline(baseline)

    def judge(self, path: str | None, findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
        """``path`` is the product's, or None for the findings about the whole. Paths are relative."""
        if not findings or not (self._baseline or self._config.severity or self._config.waive):
            return findings
        known = self._baseline.known(path, findings) if self._baseline else set()
        return tuple(self._judged(path, finding, index in known) for index, finding in enumerate(findings))

    def _judged(self, path: str | None, finding: Finding, known: bool) -> Finding:
        severity = Severity(self._config.severity.get(finding.code, finding.severity))
        if severity is not finding.severity:
            details = {**finding.details, "usual_severity": finding.severity.value}
            finding = replace(finding, severity=severity, details=details)
        if severity is Severity.INFO and not finding.unchecked:
            return finding
        reason = self._waiver(path, finding) or (IN_BASELINE if known else None)
        return replace(finding, waived=reason) if reason else finding

    def _waiver(self, path: str | None, finding: Finding) -> str | None:
        """A pattern may name the product, or the file that the finding points at."""
        paths = [name for name in (path, finding.file) if name is not None] or [""]
        for waiver in self._config.waive:
            if finding.code == waiver.code and any(_fits(name, waiver.path) for name in paths):
                return waiver.reason
        return None


def _fits(path: str, pattern: str) -> bool:
    """Letter case is ignored, since copies of one volume differ in it."""
    path, pattern = path.lower(), pattern.lower().removeprefix("./")
    patterns = (pattern, pattern.replace("**/", ""), pattern.rstrip("/") + "/*")
    by_name = "/" not in pattern and fnmatchcase(path.rpartition("/")[2], pattern)
    return by_name or any(fnmatchcase(path, variant) for variant in patterns)
