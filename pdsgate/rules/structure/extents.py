"""Columns that leave their row or group, or that share bytes."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Column, Field, Group
from pdsgate.model.objects import Storage
from pdsgate.model.product import Family
from pdsgate.rules.registry import Context, Problem, also, rule
from pdsgate.rules.structure.coverage import cell_view, claimed, is_inside, runs
from pdsgate.rules.structure.refitting import refit
from pdsgate.rules.structure.row import Level, Member, Row, span, title
from pdsgate.rules.structure.sizes import usual_sizes
from pdsgate.rules.structure.wording import edit, listed, sized_by, stated, with_fix

MAX_OVERLAPS = 200  # past that the layout is plainly not this table's


@rule("column.extent", Severity.ERROR, source="PDS3 Data Dictionary, START_BYTE; PDS4 Standards Reference, 4")
def columns_past_the_end(row: Row, context: Context) -> Iterator[Problem]:
    """A column runs past the end of its row or its container, or a bit field past its column.

    Positions count from 1 within the enclosing object, and leave out the row prefix. BYTES of a
    CONTAINER is one repetition; group_length in PDS4 is all of them. A column that only takes in
    the CR LF of its row is a warning.
    """
    if row.storage is Storage.DELIMITED:
        return
    for level in row.levels():
        if level.parent and (problem := _uneven(row, level.parent)):
            yield problem
        elif outside := _outside(level):
            yield _past_the_end(row, level, outside)


def _outside(level: Level) -> list[Member]:
    return [member for member in level.members if member.offset < 0 or member.end > level.room]


def _uneven(row: Row, group: Group) -> Problem | None:
    if group.stated_length in (None, group.stride * group.repetitions):
        return None
    claim = stated(group, "stated_length", group.stated_length)
    message = f"{claim} in {title(group)}, which does not divide into {group.repetitions} repetitions"
    return Problem(
        message, group.place("stated_length"), details={"kind": "group", "columns": row.names(group)}
    )


def _past_the_end(row: Row, level: Level, outside: list[Member]) -> Problem:
    first, *others = outside
    whole = f"one repetition of {title(level.parent)}{sized_by(level.parent)}" if level.parent else "the row"
    message = f"{title(first)} takes {span(first)}, but {whole} has {level.room}"
    if others:
        message += f"; {listed([title(member) for member in others])} also lie past its end"
    if len(others) > 2 and not level.parent:
        message += ", so these may be the columns of another kind of product"
    names = row.names(*outside)
    details = {"kind": "group" if level.parent or isinstance(first, Group) else "row", "columns": names}
    problem = Problem(message, first.place("offset"), column=next(iter(names), None), details=details)
    return with_fix(problem, refit(row, outside))


def over_the_terminator(row: Row) -> list[Field]:
    """Plain columns that end in the row's CR LF."""
    text_end = row.width - row.terminator
    return [
        member
        for member in row.layout.members
        if isinstance(member, Field)
        and member.items is None
        and member.offset < text_end < member.end <= row.width
    ]


@also("column.extent")
def column_over_the_terminator(row: Row) -> Iterator[Problem]:
    for field in over_the_terminator(row):
        message = f"{field.name} takes {span(field)}, which includes the line end of the row"
        problem = Problem(message, field.place("size"), Severity.WARNING, column=row.names(field)[0])
        clipped = [edit(field, "size", row.width - row.terminator - field.offset)]
        yield with_fix(problem, refit(row, [field]) or clipped)


class _Overlap(NamedTuple):
    first: Column
    second: Column
    is_whole: bool  # the second lies wholly in the first


@rule("column.overlap", Severity.ERROR, source="PDS3 Data Dictionary, COLUMN; PDS4 Standards Reference, 4")
def overlapping_columns(row: Row, context: Context) -> Iterator[Problem]:
    """Two columns, or two bit fields, claim the same bytes, so at least one reads wrong values.

    In PDS3 a column may lie wholly inside another, as a year does in a date. That is a warning,
    unless the rest of the layout shows that one of the two was meant to be elsewhere. Bit fields
    that overlap are a warning there too, since their column is still read whole.
    """
    if row.storage is Storage.DELIMITED or not any(_hulls_meet(level) for level in row.levels()):
        return
    overlaps = list(_overlaps(row))
    if context.product.family is not Family.PDS3 or not all(overlap.is_whole for overlap in overlaps):
        grave = [overlap for overlap in overlaps if not overlap.is_whole] or overlaps
    else:
        grave = _misplaced(row, overlaps)
    if not overlaps:
        return
    shown, *others = grave or overlaps
    first, second = shown.first, shown.second
    message = (
        f"{second.name} (bytes {second.offset + 1} to {second.end}) "
        f"{'lies inside' if shown.is_whole else 'overlaps'} {first.name} ({first.offset + 1} to {first.end})"
    )
    if others:
        message += f"; likewise {listed([f'{other.second.name} and {other.first.name}' for other in others])}"
    involved = [column for overlap in (overlaps if grave else []) for column in overlap[:2]]
    edits = refit(row, _suspects(involved)) if grave else ()
    # If a container is out of place, so are those of its columns that overlap nothing.
    blamed = row.names(*_suspects(involved)) or [column.name for column in involved or (first, second)]
    if grave and not edits and (pair := _suspects([first, second])):
        message += f": {' and '.join(f'{title(member)} takes {span(member)}' for member in pair)}"
    problem = Problem(
        message,
        edits[0].origin if edits else second.field.place("offset"),
        None if grave else Severity.WARNING,
        column=second.name,
        count=len(others) + 1,
        details={"columns": list(dict.fromkeys(blamed))},
    )
    yield with_fix(problem, edits)


def _suspects(columns: list[Column]) -> list[Member]:
    """The members that hold these columns, at the deepest level that they share."""
    paths = [(*column.groups, column.field) for column in columns]
    steps = (list(dict.fromkeys(members)) for members in zip(*paths, strict=False))
    return next((members for members in steps if len(members) > 1), [])


def _hulls_meet(level: Level) -> bool:
    members = sorted(level.members, key=lambda member: member.offset)
    return any(left.end > right.offset for left, right in pairwise(members))


def _overlaps(row: Row) -> Iterator[_Overlap]:
    """Byte by byte, because the items of two columns may interleave."""
    astray = set(row.names(*(member for level in row.levels() for member in _outside(level))))
    columns = [c for c in row.layout.columns if c.name not in astray and is_inside(c, row.width)]
    columns.sort(key=lambda column: (column.offset, -column.end))
    owners = np.zeros(max((column.end for column in columns), default=0), np.int32)
    found = 0
    for number, column in enumerate(columns, 1):
        cells = cell_view(owners, column)
        if owner := int(cells.max()):
            yield _Overlap(columns[owner - 1], column, int(cells.min()) == owner)
            if (found := found + 1) == MAX_OVERLAPS:
                return
        cells[cells == 0] = number


def _misplaced(row: Row, overlaps: list[_Overlap]) -> list[_Overlap]:
    """Those columns inside others that are no second name for a part of them."""
    if len(overlaps) <= 4 and refit(row, _suspects([column for pair in overlaps for column in pair[:2]])):
        inner = [overlap.second for overlap in overlaps]
        if row.storage is Storage.BINARY or all(column.field.type.kind.is_text_number for column in inner):
            return overlaps
    if row.storage is Storage.TEXT:
        return []
    holes = {stop - start for start, stop in runs(~claimed(row.layout, row.width))}
    return [
        overlap
        for overlap in overlaps
        if len(overlaps) == 1 and usual_sizes(overlap.second.field.type) and _length(overlap.second) in holes
    ]


def _length(column: Column) -> int:
    return column.end - column.offset
