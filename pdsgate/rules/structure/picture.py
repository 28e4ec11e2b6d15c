"""Real rows under the declared columns, from which a report can draw a layout fault."""

from dataclasses import replace

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import DataObject, Table
from pdsgate.rules.structure.probe import Probe
from pdsgate.rules.structure.shapes import is_fixed_table

MAX_PICTURE_BYTES = 1024
_MAX_NAMED = 20
_PICTURED = ("column.", "table.row-bytes", "table.row-terminator", "table.interchange-format")


def illustrated(finding: Finding, item: DataObject | None, probe: Probe | None) -> Finding:
    details = dict(finding.details)
    if item is not None and (finding.code == "file.size" or finding.code.startswith(("object.", "table."))):
        details["object_kind"] = item.kind
    table = item if is_fixed_table(item) else None
    faulty = set(details.get("columns", ())) or {finding.column}
    if "columns" in details:
        details["columns"] = details["columns"][:_MAX_NAMED]
    is_wanted = finding.severity is not Severity.INFO and finding.code.startswith(_PICTURED)
    if is_wanted and table and probe:
        details |= _picture(finding, table, probe, faulty)
    return replace(finding, details=details)


def _picture(finding: Finding, table: Table, probe: Probe, named: set[str | None]) -> dict[str, object]:
    """Of a long row, the part with the first faulty column, or else its end."""
    place = (finding.file, finding.line)
    faulty = [
        column
        for column in table.layout.columns
        if column.name in named
        or any((str(at.file), at.line) == place for group in column.groups for *_, at in group.said.values())
    ]
    focus = min(table.prefix_bytes + faulty[0].offset, table.stride) if faulty else table.stride
    skip = focus - MAX_PICTURE_BYTES // 2 if focus > MAX_PICTURE_BYTES * 3 // 4 else 0
    offset = table.offset + ((finding.row or 1) - 1) * table.stride
    if not (data := probe.read(offset + skip, min(2 * table.stride + 2, MAX_PICTURE_BYTES))):
        return {}
    marked = {column.name for column in faulty}
    columns = [
        {"name": column.name, "start": start, "size": column.end - column.offset}
        | ({"faulty": True} if column.name in marked else {})
        for column in table.layout.columns
        if 0 <= (start := table.prefix_bytes + column.offset) < skip + MAX_PICTURE_BYTES
        and table.prefix_bytes + column.end > skip
    ][:MAX_PICTURE_BYTES]
    picture = {"offset": offset, "bytes": data.hex(), "row_bytes": table.stride, "columns": columns}
    return {"picture": picture | ({"skip": skip} if skip else {})}
