"""Close the gap at the end of a group's repetitions: PDS4 allows one, but NASA validate refuses it."""

from collections.abc import Iterable
from dataclasses import replace

from pdsgate.labels.pds4.types import TYPES
from pdsgate.migrate.product.names import UniqueNames
from pdsgate.migrate.product.notes import Remarks
from pdsgate.model.layout import Field, Group
from pdsgate.model.objects import Storage
from pdsgate.rules.migration import INFERRED

Member = Field | Group


def closed(
    members: Iterable[Member], storage: Storage, names: UniqueNames, say: Remarks
) -> tuple[Member, ...]:
    """The same cells. Members are in order and apart, and stay so."""
    done: list[Member] = []
    for member in members:
        if isinstance(member, Field):
            done.append(member)
            continue
        inner = closed(member.members, storage, names, say)
        gap = member.stride - inner[-1].end
        if not gap or member.repetitions == 1:
            done.append(replace(member, members=inner, stride=member.stride - gap))
        elif member.offset - gap >= (done[-1].end if done else 0):
            moved = tuple(replace(each, offset=each.offset + gap) for each in inner)
            done.append(replace(member, members=moved, offset=member.offset - gap))
        else:
            say.add(
                INFERRED, "a SPARE field is declared for the unused bytes that end each repetition of a group"
            )
            done.append(replace(member, members=(*inner, _spare(member, gap, storage, names.take("SPARE")))))
    return tuple(done)


def _spare(group: Group, gap: int, storage: Storage, name: str) -> Member:
    words, start = "Bytes between the values; they mean nothing.", group.stride - gap
    field = Field(origin=group.origin, name=name, type=TYPES["UnsignedByte"], size=1, description=words)
    if storage is Storage.TEXT:
        return replace(field, type=TYPES["ASCII_String"], offset=start, size=gap)
    if gap == 1:
        return replace(field, offset=start)
    return Group(origin=group.origin, name=name, offset=start, stride=1, repetitions=gap, members=(field,))
