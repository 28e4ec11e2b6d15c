"""Sure fixes for a column that is out of place."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pdsgate.model.layout import Field
from pdsgate.model.objects import Storage
from pdsgate.model.origin import Edit
from pdsgate.records.blocks import Block
from pdsgate.rules.structure.coverage import runs
from pdsgate.rules.structure.row import Level, Member, Row
from pdsgate.rules.structure.sizes import allowed_sizes
from pdsgate.rules.structure.wording import edit

_MAX_SUSPECTS = 8
_EVEN_GAPS = 4
_DELIMITERS = np.frombuffer(b',"|;\t\r\n', np.uint8)


def refit(row: Row, suspects: Sequence[Member], rows: Block | None = None) -> tuple[Edit, ...]:
    """The one change that spaces the suspects like their neighbours: one gap matches one overlap.

    If ``rows`` of the text are given, they must bear it out.
    """
    if len(suspects) > _MAX_SUSPECTS:
        return ()
    level = next((level for level in row.levels() if set(suspects) <= set(level.members)), None)
    if level is None:
        return ()
    spacing = _usual_spacing(level.members) if row.storage is Storage.TEXT else 0
    if spacing is None:
        return ()
    room = level.room - (row.terminator if level.parent is None else 0)
    places = [level.members.index(suspect) for suspect in suspects]
    fits = []
    for place in places:
        for member, change in _alternatives(row, level, place, spacing, room):
            members = (*level.members[:place], member, *level.members[place + 1 :])
            is_even = all(_slot(members, index, spacing, room) == _range(members[index]) for index in places)
            if is_even and (rows is None or level.parent or _holds_whole_values(member, rows)):
                fits.append(change)
    return (fits[0],) if len(fits) == 1 else ()


def _holds_whole_values(member: Member, rows: Block) -> bool:
    """Whether a column of numbers, so placed, would hold at most one in each row, and all of it."""
    if not isinstance(member, Field) or member.items or not member.type.kind.is_text_number:
        return True
    filled = np.pad(rows > ord(","), ((0, 0), (1, 1)))[:, member.offset : member.end + 2]
    filled[:, 1:-1] |= rows[:, member.offset : member.end] == ord("+")
    if not filled[:, -2].any():
        return False  # it would only take in padding
    is_cut = (filled[:, 0] & filled[:, 1]) | (filled[:, -2] & filled[:, -1])
    return not (is_cut.any() or ((filled[:, 2:-1] & ~filled[:, 1:-2]).sum(axis=1) + filled[:, 1] > 1).any())


def _usual_spacing(members: tuple[Member, ...]) -> int | None:
    """None unless so many columns keep it that it was plainly meant for all."""
    gaps = Counter(right.offset - left.end for left, right in pairwise(members))
    spacing, count = gaps.most_common(1)[0] if gaps else (0, 0)
    return spacing if spacing >= 0 and count >= max(_EVEN_GAPS, len(members) * 2 // 3 - 1) else None


def _range(member: Member) -> tuple[int, int]:
    return member.offset, member.end


def _slot(members: tuple[Member, ...], place: int, spacing: int, room: int) -> tuple[int, int]:
    start = members[place - 1].end + spacing if place else 0
    return start, members[place + 1].offset - spacing if place + 1 < len(members) else room


def _alternatives(
    row: Row, level: Level, place: int, spacing: int, room: int
) -> Iterator[tuple[Member, Edit]]:
    member = level.members[place]
    start, stop = _slot(level.members, place, spacing, room)
    if start != member.offset:
        yield replace(member, offset=start), edit(member, "offset", start + 1)
    elif isinstance(member, Field) and member.items is None and member.end != stop > start:
        sizes = allowed_sizes(member.type, row.family)
        if stop - start in sizes or not sizes:
            yield replace(member, size=stop - start), edit(member, "size", stop - start)


def refit_to_text(row: Row, rows: Block) -> tuple[Edit, ...]:
    """Where the text falls into as many runs as there are columns, give each column its run."""
    columns = row.layout.columns
    if any(column.shape for column in columns) or not len(rows):
        return ()
    is_delimiter = np.isin(rows, _DELIMITERS)
    filled = runs(~(is_delimiter | (rows == 32)).all(axis=0))
    if len(filled) != len(columns):
        return ()
    blank = (rows == 32).all(axis=0)
    edits: list[Edit] = []
    reached = 0
    for place, (column, (first, last)) in enumerate(zip(columns, filled, strict=True)):
        low, high = first, last  # as far as the column may reach
        while low > reached and blank[low - 1]:
            low -= 1
        while high < row.width and blank[high]:
            high += 1
        if place + 1 < len(columns) and last <= columns[place + 1].offset:
            high = min(high, columns[place + 1].offset)
        start, size = column.offset, column.field.size
        if not (low <= start <= first and last <= start + size <= high):
            start, size = _placed(column.field, low, first, last)
            edits += [edit(column.field, "offset", start + 1)] * (start != column.offset)
            edits += [edit(column.field, "size", size)] * (size != column.field.size)
        reached = start + size
    return tuple(edits)


def _placed(field: Field, low: int, first: int, last: int) -> tuple[int, int]:
    """Change one number if that is enough. Where either would do, both give the same values."""
    can_move, can_resize = low <= last - field.size <= first, low <= field.offset <= first
    width = (field.display_format or "").lstrip("AIFEDG").partition(".")[0]
    if can_move and (not can_resize or width == str(field.size)):
        return last - field.size, field.size
    return (field.offset, last - field.offset) if can_resize else (first, last - first)
