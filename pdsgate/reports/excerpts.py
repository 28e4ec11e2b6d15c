"""The lines of a label around a finding."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pdsgate.labels.odl.source import decode
from pdsgate.model.findings import Finding

_LINES_AROUND = 3
_LINE_LENGTH = 160
_BYTES_READ = (1 << 16, 1 << 20, 1 << 24)  # an attached label is followed by any amount of data


class Line(NamedTuple):
    number: int
    text: str
    marked: bool


class Excerpts:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._head = lru_cache(maxsize=4)(self._read)

    def around(self, finding: Finding) -> list[Line]:
        """Empty if the finding names no line, or the file is gone."""
        if finding.file is None or not finding.line:
            return []
        for size in _BYTES_READ:
            lines, whole = self._head(finding.file, size)
            if whole or len(lines) > finding.line + _LINES_AROUND:
                break
        if finding.line > len(lines):
            return []
        excerpt = []
        for number in range(max(1, finding.line - _LINES_AROUND), finding.line + _LINES_AROUND + 1):
            text = lines[number - 1] if number <= len(lines) else ""
            excerpt.append(Line(number, text, number == finding.line))
            if number >= finding.line and (number == len(lines) or text.strip().upper() == "END"):
                break
        return excerpt

    def _read(self, name: str, size: int) -> tuple[list[str], bool]:
        path = self._root / name
        try:
            if not path.is_file():
                return [], True
            with path.open("rb") as file:
                head = file.read(size)
        except (OSError, ValueError):
            return [], True
        source = decode(head, path)
        lines = source.text.removesuffix("\n").split("\n")
        return [_clipped(source.spelled(line.rstrip(" \t\r"))) for line in lines], len(head) < size


def _clipped(line: str) -> str:
    return line[:_LINE_LENGTH].expandtabs(4) + ("…" if len(line) > _LINE_LENGTH else "")
