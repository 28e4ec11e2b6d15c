"""Findings met while reading, with repeats folded into one."""

from dataclasses import replace
from typing import Any

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.origin import Origin

_SHOWN_CHARACTERS = 60


def excerpt(text: str) -> str:
    """Label text, fit to stand in a one-line message."""
    words = " ".join(text[: 8 * _SHOWN_CHARACTERS].split())
    if len(words) > _SHOWN_CHARACTERS:
        words = words[: _SHOWN_CHARACTERS - 3] + "..."
    return words if words.isprintable() else "".join(c if c.isprintable() else "?" for c in words)


class Remarks:
    """Findings that share a ``topic`` and a file become the first of them, with a count."""

    def __init__(self) -> None:
        self._groups: dict[object, list[Finding]] = {}  # the first finding, then those with edits
        self._counts: dict[object, int] = {}

    def add(
        self, severity: Severity, code: str, message: str, at: Origin, topic: str | None = None, **more: Any
    ) -> None:
        key = (code, severity, at.file, topic) if topic else (code, message, at)
        group = self._groups.setdefault(key, [])
        if not group or (topic and more.get("edits")):
            group.append(Finding.at(at, code, severity, message, **more))
        if topic:
            self._counts[key] = self._counts.get(key, 0) + 1

    def error(self, code: str, message: str, at: Origin, topic: str | None = None, **more: Any) -> None:
        self.add(Severity.ERROR, code, message, at, topic, **more)

    def warn(self, code: str, message: str, at: Origin, topic: str | None = None, **more: Any) -> None:
        self.add(Severity.WARNING, code, message, at, topic, **more)

    def inform(self, code: str, message: str, at: Origin, topic: str | None = None, **more: Any) -> None:
        self.add(Severity.INFO, code, message, at, topic, **more)

    def adopt(self, findings: tuple[Finding, ...]) -> None:
        """Take over findings that are folded already, each once however often it is offered."""
        for finding in findings:
            self._groups.setdefault((finding.code, finding.message, finding.file, finding.line), [finding])

    def findings(self) -> tuple[Finding, ...]:
        if not self._groups:
            return ()
        return tuple(_fold(group, self._counts.get(key, 1)) for key, group in self._groups.items())


def _fold(group: list[Finding], count: int) -> Finding:
    if count == 1:
        return group[0]
    edits = tuple(edit for finding in group for edit in finding.edits)
    return replace(group[0], count=count, edits=edits)
