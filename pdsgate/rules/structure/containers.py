"""PDS3 mistakes that misplace many columns at once, in a CONTAINER or behind a row prefix."""

from collections.abc import Iterator
from dataclasses import replace

from pdsgate.model.layout import Group, Layout
from pdsgate.rules.registry import Problem
from pdsgate.rules.structure.row import Member, Row
from pdsgate.rules.structure.wording import edit, stated, with_fix


def mend(row: Row) -> tuple[Layout, list[Problem]]:
    """The layout as it was meant, so that its columns can still be checked."""
    problems: list[Problem] = []
    members = row.layout.members
    if row.prefix and _fit_without(members, row.prefix, row.width):
        message = (
            f"the columns run past the row of {row.width} bytes, but fit if START_BYTE "
            f"leaves out the row prefix of {row.prefix}"
        )
        members = _shifted(members, row.prefix, Problem(message, members[0].place("offset")), problems)
    members = tuple(_mend_level(members, 0, row.width, row, problems))
    return Layout(members) if problems else row.layout, problems


def _end(members: tuple[Member, ...]) -> int:
    return max((member.end for member in members), default=0)


def _fit_without(members: tuple[Member, ...], lead: int, room: int) -> bool:
    return room < _end(members) <= room + lead and all(member.offset >= lead for member in members)


def _shifted(
    members: tuple[Member, ...], lead: int, problem: Problem, problems: list[Problem]
) -> tuple[Member, ...]:
    edits = [edit(member, "offset", member.offset - lead + 1) for member in members]
    problems.append(with_fix(replace(problem, details={"kind": "group"}), edits))
    return tuple(replace(member, offset=member.offset - lead) for member in members)


def _mend_level(
    members: tuple[Member, ...], base: int, room: int, row: Row, problems: list[Problem]
) -> Iterator[Member]:
    for index, member in enumerate(members):
        if isinstance(member, Group):
            following = members[index + 1].offset if index + 1 < len(members) else room
            limit = following if member.offset < following < room else room
            limits = (limit, limit - row.terminator) if limit == row.width else (limit,)
            member = _mend_size(_mend_starts(member, base, problems), limits, problems)
            inner = _mend_level(member.members, base + member.offset, member.stride, row, problems)
            member = replace(member, members=tuple(inner))
        yield member


def _mend_starts(group: Group, base: int, problems: list[Problem]) -> Group:
    for lead in (base + group.offset, group.offset):
        if lead and _fit_without(group.members, lead, group.stride):
            message = (
                f"the columns of {group.name} run past its {group.stride} bytes: their START_BYTE "
                "counts from the start of the row, and should count from the start of the container"
            )
            problem = Problem(message, group.members[0].place("offset"))
            return replace(group, members=_shifted(group.members, lead, problem, problems))
    return group


def _mend_size(group: Group, limits: tuple[int, ...], problems: list[Problem]) -> Group:
    if group.end <= limits[0] or group.repetitions < 2 or group.stride < 1:
        return group
    needed, (each, odd) = _end(group.members), divmod(group.stride, group.repetitions)
    takes = f"so it takes bytes {group.offset + 1} to {group.end} where only {limits[0]} are free"
    if not odd and needed <= each and group.offset + group.stride <= limits[0]:
        message = (
            f"{stated(group, 'stride', group.stride)} in {group.name}, {takes}: "
            f"that is all {group.repetitions} repetitions, and should be one"
        )
        problem = Problem(message, group.place("stride"), details={"kind": "group"})
        problems.append(with_fix(problem, [edit(group, "stride", each)]))
        return replace(group, stride=each)
    for limit in limits:
        room = limit - group.offset
        if room % group.repetitions == 0 and room // group.repetitions == needed:
            attribute, value = "stride", needed
        elif room > 0 and room % group.stride == 0 and needed <= group.stride:
            attribute, value = "repetitions", room // group.stride
        else:
            continue
        message = f"{stated(group, attribute, getattr(group, attribute))} in {group.name}, {takes}"
        problem = Problem(message, group.place(attribute), details={"kind": "group"})
        problems.append(with_fix(problem, [edit(group, attribute, value)]))
        return replace(group, stride=value) if attribute == "stride" else replace(group, repetitions=value)
    return group
