"""The single numbers of an image that would make it fill its room."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import NamedTuple

from pdsgate.model.objects import Array
from pdsgate.rules.structure.shapes import line_bytes

LAST_AXIS = "last axis"  # of an array that is no PDS3 image, and has no keyword for it alone


class Resizing(NamedTuple):
    attribute: str
    old: int
    new: int
    array: Array  # right in its extent, its line length and its element: enough to judge it by


def resizings(array: Array, room: int, record: int) -> Iterator[Resizing]:
    """The last ``record`` may end in padding."""
    line, excess = line_bytes(array), room - array.extent
    if not line or not excess or not prod(array.shape):
        return
    for attribute, old, share in _shares(array, line):
        if not old or (attribute not in array.said and attribute != LAST_AXIS):
            continue
        step, spare = divmod(excess * old, share)
        new = old + step
        # Padding can hide the end only of steps that are longer than it.
        fills = not spare or (spare < record * old <= share and (room + array.offset) % record == 0)
        if not step or not fills or new < 1:
            continue
        extent = array.extent + step * share // old
        new_line = line if attribute in ("lines", "bands") else line * extent // array.extent
        yield Resizing(attribute, old, new, _stretched(array, extent, new_line))
    if "sample_bits" in array.said:
        yield from _sample_sizes(array, line, room, record)


def _stretched(array: Array, extent: int, line: int) -> Array:
    old = line_bytes(array)
    axes = tuple(axis._replace(stride=line) if axis.stride == old else axis for axis in array.axes)
    return replace(array, extent=extent, axes=axes)


def _sample_sizes(array: Array, line: int, room: int, record: int) -> Iterator[Resizing]:
    lines, bits = array.extent // line, array.element_bits or 8 * array.element.size
    samples = prod(array.shape) // lines
    margins = line - -(-samples * bits // 8)
    for size in (1, 2, 4, 8):
        new_line = margins + samples * size
        if 8 * size != bits and 0 <= room - lines * new_line < record:
            fixed = _stretched(array, lines * new_line, new_line)
            fixed = replace(fixed, element=replace(array.element, size=size), element_bits=None)
            yield Resizing("sample_bits", bits, 8 * size, fixed)


def _shares(array: Array, line: int) -> Iterator[tuple[str, int | None, int]]:
    """Each number, and the bytes of the extent that grow in proportion to it."""
    sizes = {axis.name.upper(): axis.size for axis in array.axes}
    bits = array.element_bits or 8 * array.element.size
    values = -(-prod(array.shape) * bits // 8)
    if "lines" not in array.said and array.is_contiguous and not array.parts:
        yield LAST_AXIS, array.shape[-1], array.extent
    yield "lines", sizes.get("LINE"), array.extent
    yield "bands", sizes.get("BAND"), array.extent
    yield "line_samples", sizes.get("SAMPLE"), values
    for margin in ("prefix_bytes", "suffix_bytes"):
        if (said := array.said.get(margin)) and said.text.isdecimal():
            yield margin, int(said.text), int(said.text) * (array.extent // line)
