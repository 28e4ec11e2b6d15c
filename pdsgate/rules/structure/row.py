"""A layout within the row that must hold it: the subject of the column rules."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Storage
from pdsgate.model.product import Family

Member = Field | Group
T = TypeVar("T")

_PLACING = ("offset", "size", "items", "stride", "stated_length", "repetitions")


class Level(NamedTuple):
    """The members of the row, or of one repetition of a group."""

    parent: Group | None
    members: tuple[Member, ...]
    room: int


@dataclass(frozen=True, eq=False)
class Row:
    layout: Layout
    width: int  # without prefix and suffix
    storage: Storage
    prefix: int = 0
    terminator: int = 0  # bytes of the width that end the line
    family: Family = Family.PDS3

    def levels(self) -> Iterator[Level]:
        pending = [Level(None, self.layout.members, self.width)]
        while pending:
            yield (level := pending.pop())
            groups = [member for member in reversed(level.members) if isinstance(member, Group)]
            pending += [Level(group, group.members, group.stride) for group in groups]

    @cached_property
    def _names(self) -> dict[Member, list[str]]:
        names: dict[Member, list[str]] = {}
        for column in self.layout.columns:
            members: tuple[Member, ...] = (*column.groups, column.field)
            for member in members:
                names.setdefault(member, []).append(column.name)
        return names

    def names(self, *members: Member) -> list[str]:
        """The columns that are these members, or lie in them."""
        return list(dict.fromkeys(name for member in members for name in self._names.get(member, ())))


def compiled(layout: Layout, key: object, make: Callable[[], T]) -> T:
    """Work that is done once for all the products that share a layout."""
    if key not in layout.compiled:
        layout.compiled[key] = make()
    return cast(T, layout.compiled[key])


def with_fields(layout: Layout, change: Callable[[Field], Field]) -> Layout:
    def changed(member: Member) -> Member:
        if isinstance(member, Group):
            return replace(member, members=tuple(map(changed, member.members)))
        return change(member)

    return Layout(tuple(map(changed, layout.members)))


def title(member: Member) -> str:
    return member.name or "a group"


def span(member: Member) -> str:
    """With the statements that put it there."""
    claims = [said for name in _PLACING if (said := member.said.get(name))]
    quoted = ", ".join(dict.fromkeys(f"{said.keyword} = {said.text[:20]}" for said in claims))
    return f"bytes {member.offset + 1} to {member.end}" + (f" ({quoted})" if quoted else "")
