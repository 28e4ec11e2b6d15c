"""Single mistakes that could explain a conflict. Each gives the description as it would then be."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import NamedTuple

from pdsgate.model.objects import Array, ByteStream, DataObject, Table
from pdsgate.model.origin import Edit
from pdsgate.model.product import DataFile
from pdsgate.rules.registry import Problem, Rule
from pdsgate.rules.structure import codes
from pdsgate.rules.structure.lines import first_lines
from pdsgate.rules.structure.pointers import pointer_of, record_size
from pdsgate.rules.structure.probe import Probe
from pdsgate.rules.structure.shapes import (
    columns_end,
    declared_size,
    has_row_ends,
    is_fixed_table,
    is_label,
    line_bytes,
    room_end,
    rounded_up,
    with_object,
)
from pdsgate.rules.structure.wording import counted, edit, stated


class Theory(NamedTuple):
    file: DataFile
    item: DataObject | None  # the corrected object
    rule: Rule
    problem: Problem
    edits: tuple[Edit, ...]  # none if the file might have been altered instead
    support: int = 0  # votes of the bytes themselves
    outvotes: bool = True  # False: no fix while any rival fits, however weak
    stands_alone: bool = False  # it holds whatever else is wrong


def size_theories(file: DataFile, item: DataObject, probe: Probe, intact: bool) -> Iterator[Theory]:
    """``intact`` says that the MD5 vouches for the file."""
    stop = room_end(file, item, probe.size)
    if stop <= item.offset or item.compression:
        return
    vouched = intact or stop < probe.size or declared_size(file) == probe.size
    if is_fixed_table(item) and item.rows is not None:
        yield from _strides(file, item, stop, probe, vouched)
        yield from _row_count(file, item, stop, probe, vouched)
    elif isinstance(item, Array):
        yield from _dimensions(file, item, stop, probe, vouched)
    elif isinstance(item, ByteStream) and not is_label(item) and stop < min(probe.size, _end(item)):
        room = stop - item.offset
        shorter = replace(item, stated_length=room)
        following = next(other for other in file.objects if other.offset == stop)
        message = (
            f"{stated(item, 'stated_length', item.length)}, but {item.name} has {counted(room, 'byte')} "
            f"before {following.name} begins"
        )
        problem = Problem(message, item.place("stated_length"), object=item.name, details={"kind": "overlap"})
        edits = (edit(item, "stated_length", room),)
        yield Theory(with_object(file, item, shorter), shorter, codes.EXTENT, problem, edits)


def _end(item: DataObject) -> int:
    return item.offset + (item.length or 0)


def _strides(file: DataFile, table: Table, stop: int, probe: Probe, vouched: bool) -> Iterator[Theory]:
    room, rows = stop - table.offset, table.rows or 0
    # Any size divides by one, so a single row needs the word of RECORD_BYTES or of its columns.
    divides = (rows > 1 and room % rows == 0) or (rows == 1 and room == record_size(file))
    candidates = {room // rows} if divides else set()
    if _counts_margins_twice(file, table, room):
        candidates.add(table.row_bytes or 0)
    if has_row_ends(table):
        lengths = {len(line) for line in first_lines(table, probe, stop)[: max(rows, 1)]}
        if len(lengths) == 1:
            line = lengths.pop()
            candidates |= {line, line * max(round(table.stride / line), 1)}
    else:
        tight = table.stride + _overhang(table)
        if stop in (end := table.offset + rows * tight, rounded_up(end, file)):
            candidates.add(tight)
    for stride in sorted(candidates - {table.stride, 0}):
        for attribute in ("row_bytes", "prefix_bytes", "suffix_bytes"):
            old = getattr(table, attribute)
            new = old + stride - table.stride
            if old and new >= (attribute == "row_bytes"):
                yield from _restride(file, table, attribute, new, probe, vouched)


def _counts_margins_twice(file: DataFile, table: Table, room: int) -> bool:
    return table.row_bytes == record_size(file) != table.stride and room % table.stride != 0


def _overhang(table: Table) -> int:
    return columns_end(table.layout) - (table.row_bytes or 0) if table.layout.members else 0


def _restride(
    file: DataFile, table: Table, attribute: str, value: int, probe: Probe, vouched: bool
) -> Iterator[Theory]:
    fixed = replace(table, **{attribute: value})  # type: ignore[arg-type]
    measured, twice = has_row_ends(table), False
    if not measured and _overhang(fixed) > 0:
        return
    corrected, edits = with_object(file, table, fixed), [edit(table, attribute, value)]
    if record_size(file) == table.stride and declared_size(file) != probe.size:
        records = with_record_size(corrected, fixed.stride)
        if declared_size(records) in (None, probe.size) or (measured and len(file.objects) == 1):
            fixed = records.objects[file.objects.index(table)]  # type: ignore[assignment]
            corrected = records
            edits.append(edit(file, "record_bytes", fixed.stride))
    if measured:
        shows = f"every row of {probe.name} ends at byte {fixed.stride}"
        if fixed.stride - table.stride == len(table.row_end or b"") == 2:
            shows += ", counting its CR LF"
    elif twice := attribute == "row_bytes" and fixed.stride == table.row_bytes == record_size(file):
        shows = f"a whole record has {fixed.stride}: ROW_BYTES should leave them out"
    else:
        shows = f"{probe.name} has room for {counted(table.rows or 0, 'row')} of {fixed.stride} bytes"
    claim = stated(table, attribute, getattr(table, attribute))
    if table.stride != table.row_bytes:
        claim += f", which makes a row {table.stride} bytes with its prefix and suffix"
    details = {"stated": table.stride, "found": fixed.stride}
    problem = Problem(f"{claim}, but {shows}", table.place(attribute), object=table.name, details=details)
    # Lost or added rows can also leave a size that divides by ROWS.
    sure = measured or vouched or (_overhang(fixed) == 0 and (probe.size - _end(table)) % table.stride != 0)
    alone = measured or twice
    yield Theory(corrected, fixed, codes.ROW_BYTES, problem, tuple(edits) if sure else (), stands_alone=alone)


def with_record_size(file: DataFile, record: int) -> DataFile:
    """Objects that are placed by record move with it."""

    def placed(item: DataObject) -> DataObject:
        pointer = pointer_of(item)
        if pointer is None or pointer.in_bytes or pointer.number < 2:
            return item
        return replace(item, offset=(pointer.number - 1) * record)

    return replace(file, record_bytes=record, objects=tuple(map(placed, file.objects)))


def _row_count(file: DataFile, table: Table, stop: int, probe: Probe, vouched: bool) -> Iterator[Theory]:
    room, stride = stop - table.offset, table.stride
    filled = -(-(probe.data_end(table.offset, stop) - table.offset) // stride)
    if has_row_ends(table):
        rows, exact = filled, True
    elif room % stride == 0 and (
        stride == record_size(file) or filled == room // stride or not record_size(file)
    ):
        rows, exact = room // stride, filled == room // stride or stride == record_size(file)
    else:
        rows, exact = filled, False
    if rows == table.rows or rows * stride > room:
        return
    fixed = replace(table, rows=rows)
    message = f"{stated(table, 'rows', table.rows)}, but {probe.name} holds {counted(rows, 'row')}"
    if len(file.objects) > 1:
        message += f" of {table.name}"
    corrected, edits = _recounted(
        with_object(file, table, fixed), (edit(table, "rows", rows),), probe, vouched and stop == probe.size
    )
    if not vouched:
        message += ": rows were lost or added, or the label was written for another file"
    details = {"stated": table.rows, "found": rows}
    problem = Problem(message, table.place("rows"), object=table.name, details=details)
    yield Theory(corrected, fixed, codes.ROW_COUNT, problem, edits if vouched and exact and rows else ())


def _recounted(
    file: DataFile, edits: tuple[Edit, ...], probe: Probe, vouched: bool
) -> tuple[DataFile, tuple[Edit, ...]]:
    """A label that was written for another file has FILE_RECORDS wrong as well."""
    record = record_size(file)
    if not vouched or not record or declared_size(file) in (None, probe.size) or probe.size % record:
        return file, edits
    records = probe.size // record
    return replace(file, records=records), (*edits, edit(file, "records", records))


def _dimensions(file: DataFile, array: Array, stop: int, probe: Probe, vouched: bool) -> Iterator[Theory]:
    excess = stop - array.offset - array.extent
    line, values = line_bytes(array), prod(array.shape) * array.element.size
    if not excess or not line or not values or array.element_bits:
        return
    sizes = {axis.name.upper(): axis.size for axis in array.axes}
    choices = (
        ("lines", sizes.get("LINE"), array.extent),
        ("bands", sizes.get("BAND"), array.extent),
        ("line_samples", sizes.get("SAMPLE"), values),
        ("sample_bits", array.element.size * 8, values),
        *((margin, _number(array, margin), None) for margin in ("prefix_bytes", "suffix_bytes")),
    )
    for attribute, old, share in choices:
        if not old or attribute not in array.said:
            continue
        step, odd = divmod(excess * old, share) if share else divmod(excess * line, array.extent)
        new = old + step
        if odd or new < 1 or (attribute == "sample_bits" and new not in (8, 16, 32, 64)):
            continue
        new_line = line if attribute in ("lines", "bands") else line * (array.extent + excess) // array.extent
        axes = tuple(axis._replace(stride=new_line) if axis.stride == line else axis for axis in array.axes)
        fixed = replace(array, extent=array.extent + excess, axes=axes)
        message = (
            f"{stated(array, attribute, old)}, which makes {array.name} {array.extent} bytes, "
            f"but it has {fixed.extent} in {probe.name}: enough for {new}"
        )
        problem = Problem(message, array.place(attribute), object=array.name)
        corrected, edits = _recounted(
            with_object(file, array, fixed), (edit(array, attribute, new),), probe, vouched
        )
        sure = vouched and new_line == record_size(file)
        yield Theory(corrected, fixed, codes.EXTENT, problem, edits if sure else ())


def _number(array: Array, attribute: str) -> int | None:
    said = array.said.get(attribute)
    return int(said.text) if said and said.text.isdecimal() else None
