"""Real rows under the declared columns, from which a report can draw a layout fault."""

from dataclasses import replace

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import DataObject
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
        offset = table.offset + ((finding.row or 1) - 1) * table.stride
        if data := probe.read(offset, min(2 * table.stride + 2, MAX_PICTURE_BYTES)):
            columns = [
                {"name": column.name, "start": start, "size": column.end - column.offset}
                | ({"faulty": True} if column.name in faulty else {})
                for column in table.layout.columns[:MAX_PICTURE_BYTES]
                if 0 <= (start := table.prefix_bytes + column.offset) < MAX_PICTURE_BYTES
            ]
            details["picture"] = {
                "offset": offset,
                "bytes": data.hex(),
                "row_bytes": table.stride,
                "columns": columns,
            }
    return replace(finding, details=details)
