"""A finding as NASA validate would report it: its severity, its keys and its position."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from pdsgate.cli.nasa.entries import Message
from pdsgate.cli.nasa.keys import keys_of
from pdsgate.cli.nasa.settings import Settings
from pdsgate.labels.pds4 import load_pds4
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import Array, DataObject, Table
from pdsgate.model.options import Options, Reading

Position = tuple[tuple[str, int | str], ...]


def uri_of(path: str | Path) -> str:
    """With one slash, as Java writes it."""
    return Path(path).as_uri().replace("file:///", "file:/", 1)


class Messages:
    """Of one label."""

    def __init__(self, label: str, settings: Settings) -> None:
        self.label = label
        self.settings = settings

    def of(self, findings: Iterable[Finding]) -> list[Message]:
        return [message for finding in findings for message in self._messages(finding)]

    @cached_property
    def _objects(self) -> dict[str, tuple[int, DataObject]]:
        """NASA numbers what findings name, so a label that has such findings is read again."""
        path = Path(self.label)
        product = load_pds4(path, Reading(path.parent, Options(check_content=False)))
        return {item.name: (n, item) for file in product.files for n, item in enumerate(file.objects, 1)}

    def _messages(self, found: Finding) -> Iterator[Message]:
        finding = replace(found, severity=self._severity(found))
        number, item = self._objects.get(finding.object, (0, None)) if finding.object else (0, None)
        text = finding.message
        if (finding.count or 1) > 1 and f"{finding.count:,}" not in text:
            text += f" ({finding.count:,} times)"
        if finding.fix:
            text += f". Fix: {finding.fix}"
        position: Position = (("line", finding.line),) if finding.line else ()
        data_file = None
        if isinstance(item, Table | Array) and finding.file not in (None, self.label):
            position, data_file = _content_position(finding, number, item), uri_of(finding.file or "")
        elif finding.row:
            text = f"record {finding.row}: {text}"
        for key in self._keys(finding, item.kind if item else ""):
            yield Message(finding.severity.upper(), key, text, position, data_file)

    def _severity(self, finding: Finding) -> Severity:
        if finding.code == "context.mismatch" and self.settings.mismatch_is_info:
            return Severity.INFO
        if finding.code == "member.missing" and self.settings.absent_member_is_warning:
            return Severity.WARNING
        if finding.code == "label.identifier-break" and self.settings.rule in (
            "pds4.bundle",
            "pds4.collection",
        ):
            return Severity.ERROR
        if finding.code == "column.overlap" and finding.details.get("kind") == "bits":
            return Severity.WARNING  # NASA passes such labels, and the standard is silent
        # NASA has no status for a check that could not run, and that must not pass.
        return (
            Severity.ERROR
            if finding.unchecked or finding.code == "context.unregistered"
            else finding.severity
        )

    def _keys(self, finding: Finding, kind: str) -> list[str]:
        if finding.severity is Severity.INFO and finding.code not in ("context.mismatch", "label.schematron"):
            return ["info.validation.general"]
        keys = keys_of(finding, kind)
        if finding.code == "schema.unavailable" and self.settings.options.catalogs and len(keys) > 1:
            keys.append("error.catalog.unresolvable_" + keys[-1].rpartition(".")[2])
        return keys


def _content_position(finding: Finding, number: int, item: Table | Array) -> Position:
    if isinstance(item, Array):
        index = finding.details.get("index")
        location = (("location", f"({', '.join(str(step + 1) for step in index)})"),) if index else ()
        return (("array", number), *location)
    fields = (n for n, column in enumerate(item.layout.columns, 1) if column.name == finding.column)
    places = {"table": number, "record": finding.row, "field": next(fields, None)}
    return tuple((name, value) for name, value in places.items() if value)
