"""The stated number of columns, and tables that have none."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import Family
from pdsgate.rules.registry import Context, Problem, also, rule
from pdsgate.rules.structure.coverage import claimed, runs
from pdsgate.rules.structure.row import Member, Row, compiled, title
from pdsgate.rules.structure.wording import counted, edit, stated, with_fix

_WIDEST_SEPARATOR = 3  # quote, comma, quote
_MAX_MAPPED_BYTES = 1 << 24


def may_lack_columns(context: Context) -> bool:
    """A column that could not be read from the label is left out, and that has been said."""
    return any(finding.severity is Severity.ERROR for finding in context.product.findings)


@rule("table.no-columns", Severity.ERROR, source="PDS3 Data Dictionary, TABLE")
def table_without_columns(table: Table, context: Context) -> Iterator[Problem]:
    """A table describes no column, so its rows cannot be read.

    The names and types may be in a document of the volume. Write them as COLUMN objects, or in a
    format file that ^STRUCTURE names.
    """
    is_bare = not table.layout.members and table.rows != 0 and context.product.family is Family.PDS3
    if is_bare and not may_lack_columns(context):
        yield Problem(f"{table.name} describes no column", table.origin, object=table.name)


@rule("table.column-count", Severity.WARNING, source="PDS3 Data Dictionary, COLUMNS; PDS4 Information Model")
def miscounted_columns(table: Table, context: Context) -> Iterator[Problem]:
    """The stated number of columns, fields or groups is not the number that are described.

    PDS3 labels count with or without items and repetitions, and all those ways are accepted. It
    is a warning there, since readers go by the COLUMN objects, and an error in PDS4.
    """
    layout = table.layout
    if context.product.family is Family.PDS4:
        yield from _direct_miscounts(table, layout.members, table.name)
    elif table.stated_fields is not None and layout.members:
        if table.stated_fields in compiled(layout, "column counts", lambda: _fair_counts(layout)):
            return
        count = len(layout.columns)
        claim = stated(table, "stated_fields", table.stated_fields)
        message = f"{claim}, but {counted(count, 'column')} {'is' if count == 1 else 'are'} described"
        sure = table.stated_fields < count or not _has_room_for_more(table)
        if not sure:
            message += ", and part of the row is not: some may be missing"
        problem = Problem(message, table.place("stated_fields"), object=table.name)
        yield with_fix(problem, [edit(table, "stated_fields", count)] if sure else [])


def _fair_counts(layout: Layout) -> set[int]:
    columns = layout.columns
    groups = {group for column in columns for group in column.groups}
    bits = sum(len(column.field.bit_fields) for column in columns)
    return {
        len(columns),
        len(layout.members),
        len(columns) + len(groups),
        len(columns) + bits,
        sum(len(column.field.bit_fields) or 1 for column in columns),
        sum(isinstance(member, Field) for member in layout.members),
        sum(column.cells for column in columns),
        sum(column.field.items or 1 for column in columns),
        sum(column.cells // (column.field.items or 1) for column in columns),
    } - {0}


def _has_room_for_more(table: Table) -> bool:
    if table.storage is Storage.DELIMITED:
        return False
    width = (table.row_bytes or 0) - len(table.row_end or b"")
    if not 0 < width <= _MAX_MAPPED_BYTES:
        return True
    gaps = sorted(stop - start for start, stop in runs(~claimed(table.layout, width)))
    if table.storage is Storage.BINARY or not gaps:
        return bool(gaps)
    return gaps[-1] > max(_WIDEST_SEPARATOR, gaps[len(gaps) // 2] + 1)


@also("table.column-count")
def miscounted_group_members(row: Row) -> Iterator[Problem]:
    for level in row.levels():
        if level.parent:
            yield from _direct_miscounts(level.parent, level.members, title(level.parent))


def _direct_miscounts(parent: Table | Group, members: tuple[Member, ...], name: str) -> Iterator[Problem]:
    fields = sum(isinstance(member, Field) for member in members)
    for attribute, noun, count in (
        ("stated_fields", "field", fields),
        ("stated_groups", "group", len(members) - fields),
    ):
        if (claim := getattr(parent, attribute)) not in (None, count):
            message = f"{stated(parent, attribute, claim)}, but {name} has {counted(count, noun)}"
            owner = name if isinstance(parent, Table) else None
            problem = Problem(message, parent.place(attribute), Severity.ERROR, object=owner)
            yield with_fix(problem, [edit(parent, attribute, count)])
