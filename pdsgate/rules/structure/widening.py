"""Columns that are merely too narrow for their numbers, as in many accepted PDS3 archives."""

from dataclasses import replace

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.layout import Field, Layout
from pdsgate.model.origin import Edit
from pdsgate.model.types import Kind
from pdsgate.rules.structure.edges import Cut, Edges
from pdsgate.rules.structure.refitting import refit
from pdsgate.rules.structure.row import with_fields
from pdsgate.rules.structure.wording import edit, fix_text


def widened(edges: Edges) -> tuple[Layout, tuple[Edit, ...]] | None:
    """The layout with room for every cut number, unless a column may be in the wrong place instead."""
    cuts = [cut for cut in edges.cuts.values() if cut.column.field.type.kind is not Kind.STRING]
    if not cuts or not all(_is_one_number(cut, edges) for cut in cuts):
        return None
    if refit(edges.row, [cut.column.field for cut in cuts]):
        return None
    wider: dict[Field, Field] = {}
    edits = []
    for cut in cuts:
        field = cut.column.field
        left, right = (edges.spills.get((cut.column, side), 0) for side in (-1, 1))
        wider[field] = replace(field, offset=field.offset - left, size=field.size + left + right)
        edits += [edit(field, "offset", field.offset - left + 1)] if left else []
        edits.append(edit(field, "size", wider[field].size))
    return with_fields(edges.row.layout, lambda field: wider.get(field, field)), tuple(edits)


def _is_one_number(cut: Cut, edges: Edges) -> bool:
    kind, rows = cut.column.field.type.kind, edges.table.rows or 0
    if cut.column.shape or not (kind.is_text_number or kind.is_time):
        return False
    if b"." in cut.whole or kind.is_time:
        return True
    if cut.rows >= rows and b" " not in cut.inside:
        return False  # the digits beside it may be a column that is not described
    # An integer overflows to the left, so a lone digit on its right is damage.
    return (cut.column, 1) not in edges.spills or cut.rows > 1


def as_widened(cut: Finding, edits: tuple[Edit, ...]) -> Finding:
    message = f"{cut.message}; pdsgate reads the whole value, but a reader of the label does not"
    return replace(cut, severity=Severity.WARNING, message=message, fix=fix_text(edits), edits=edits)
