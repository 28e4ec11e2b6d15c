"""Objects that share a range of the file, each keeping to its own part of every line."""

from pdsgate.model.objects import Array, DataObject
from pdsgate.rules.structure.shapes import has_margins, is_fixed_table, line_bytes


def interleave(first: DataObject, second: DataObject) -> bool:
    """Whether the two have no byte in common, although their ranges do. Only PDS3 has pointers for it."""
    period = line_bytes(first)
    if not period or period != line_bytes(second) or not first.keyword("offset").startswith("^"):
        return False
    return not any(
        (start - other_start) % period < other_size or (other_start - start) % period < size
        for start, size in _own_bytes(first)
        for other_start, other_size in _own_bytes(second)
    )


def meant_to_interleave(first: DataObject, second: DataObject) -> bool:
    period = line_bytes(first) or 0
    return has_margins(first) and has_margins(second) and second.offset - first.offset < period


def _own_bytes(item: DataObject) -> list[tuple[int, int]]:
    """The start and size of each run that the first line's values take."""
    if is_fixed_table(item):
        start = item.offset + item.prefix_bytes
        members = item.layout.members
        if 0 < len(members) <= 256:
            return [(start + member.offset, member.end - member.offset) for member in members]
        return [(start, item.row_bytes or 0)]
    assert isinstance(item, Array)
    period = line_bytes(item) or 0
    reach = sum((axis.size - 1) * axis.stride for axis in item.axes if axis.stride < period)
    return [(item.offset + item.lead, reach + item.element.size)]
