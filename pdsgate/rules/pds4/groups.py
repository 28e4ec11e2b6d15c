"""Groups that are longer than their fields."""

from collections.abc import Iterator

from pdsgate.model.findings import Severity
from pdsgate.model.layout import Field, Group
from pdsgate.model.objects import Table
from pdsgate.rules.registry import Problem, rule


@rule("group.padding", Severity.INFO, source="PDS4 Information Model, group_length")
def padded_groups(table: Table) -> Iterator[Problem]:
    """Each repetition of a group ends with bytes that belong to none of its fields.

    PDS4 allows that, but NASA validate refuses such a label, and so does `pdsgate-validate`. Where the
    bytes are separators, start the group that much earlier and move its fields on by the same amount.
    """
    for group in _groups(table.layout.members):
        used = max((member.end for member in group.members), default=group.stride)
        if group.stated_length == group.stride * group.repetitions and used < group.stride:
            yield Problem(
                f"one repetition of {group.name or 'a group'} has {group.stride} bytes, "
                f"but its last field ends at byte {used}",
                group.place("stated_length"),
                object=table.name,
            )


def _groups(members: tuple[Field | Group, ...]) -> Iterator[Group]:
    for member in members:
        if isinstance(member, Group):
            yield member
            yield from _groups(member.members)
