"""Theories that an object is not where its pointer says."""

from collections.abc import Iterator
from dataclasses import replace

from pdsgate.model.objects import ByteStream, DataObject, Table
from pdsgate.model.product import DataFile, Records
from pdsgate.rules.registry import Problem
from pdsgate.rules.structure import codes
from pdsgate.rules.structure.lines import first_lines, last_byte, reads_as_row
from pdsgate.rules.structure.pointers import pointer_of, record_size, repoint
from pdsgate.rules.structure.probe import MAX_PROBE_BYTES, Probe
from pdsgate.rules.structure.shapes import (
    called,
    declared_size,
    end_of,
    has_row_ends,
    is_label,
    room_end,
    rounded_up,
    with_object,
)
from pdsgate.rules.structure.theories import Theory, with_record_size
from pdsgate.rules.structure.wording import counted, edit, stated

_MAX_HEADING_LINES = 200


def offset_theories(file: DataFile, item: DataObject, probe: Probe) -> Iterator[Theory]:
    if is_label(item) or "offset" not in item.said:
        return
    pointer = pointer_of(item)
    taken = {item.offset}
    if pointer and not pointer.in_bytes and item.offset + (item.length or 1) > probe.size:
        taken.add(pointer.number - 1)
        yield from _as_bytes(file, item, pointer.number, probe)
    previous, reach = _previous(file, item)
    for offset in sorted({reach, rounded_up(reach, file)} - taken):
        taken.add(offset)
        yield from _after_previous(file, item, offset, previous, probe)
    if has_row_ends(item):
        yield from _after_heading(file, item, taken, probe)


def _previous(file: DataFile, item: DataObject) -> tuple[DataObject | None, int]:
    """The object that should come before this one, and its end."""
    position = file.objects.index(item)
    earlier = [
        other
        for index, other in enumerate(file.objects)
        if other is not item and (is_label(other) or (other.offset, index) < (item.offset, position))
    ]
    previous = max(earlier, key=lambda other: end_of(other, file) or other.offset, default=None)
    return previous, (end_of(previous, file) or item.offset) if previous else 0


def _moving(file: DataFile, item: DataObject, offset: int, message: str, probe: Probe) -> Theory:
    fixed = replace(item, offset=offset)
    corrected = with_object(file, item, fixed)
    problem = Problem(message, item.place("offset"), object=item.name, details={"kind": "offset"})
    end, stop = end_of(fixed, file), room_end(corrected, fixed, probe.size)
    lands = end is not None and stop in (end, rounded_up(end, file))
    return Theory(corrected, fixed, codes.EXTENT, problem, repoint(file, item, offset) if lands else ())


def _as_bytes(file: DataFile, item: DataObject, number: int, probe: Probe) -> Iterator[Theory]:
    message = (
        f"{item.keyword('offset')} puts {item.name} at record {number}, where it does not fit in "
        f"{probe.name}; it fits at byte {number}"
    )
    theory = _moving(file, item, number - 1, message, probe)
    if theory.edits or item.offset >= probe.size:
        edits = theory.edits and repoint(file, item, number - 1, in_bytes=True)
        yield theory._replace(edits=edits, support=1)


def _after_previous(
    file: DataFile, item: DataObject, offset: int, previous: DataObject | None, probe: Probe
) -> Iterator[Theory]:
    row = reads_as_row(item, probe.read(offset, item.stride)) if has_row_ends(item) else None
    if row is False:
        return
    where = f"where {called(previous)} ends" if previous else "at the start of the file"
    message = f"{_claim(item)}, but it fits at byte {offset + 1}, {where}"
    if _is_one_unit_on(file, item, offset):
        message += ": pointers count from 1"
    theory = _moving(file, item, offset, message, probe)
    if theory.edits:
        yield theory._replace(support=int(bool(row)), outvotes=bool(row or previous))


def _claim(item: DataObject) -> str:
    return f"{item.keyword('offset')} puts {item.name} at byte {item.offset + 1}"


def _is_one_unit_on(file: DataFile, item: DataObject, offset: int) -> bool:
    pointer = pointer_of(item)
    return pointer is not None and offset - item.offset == (1 if pointer.in_bytes else record_size(file))


def _after_heading(file: DataFile, table: Table, taken: set[int], probe: Probe) -> Iterator[Theory]:
    """Try the start of the line that the pointer falls in, and of the first line that is a row."""
    end = last_byte(table)
    before = probe.read(max(table.offset - table.stride, 0), min(table.stride, table.offset))
    mid_line = bool(before) and not before.endswith(end)
    if mid_line and end in before and (start := table.offset - len(before.rpartition(end)[2])) not in taken:
        message = f"{_claim(table)}, in the middle of a line that begins at byte {start + 1}"
        yield _moving(file, table, start, message, probe)
    offset, skipped = table.offset, 0
    for line in first_lines(table, probe, room_end(file, table, probe.size))[:_MAX_HEADING_LINES]:
        is_row = reads_as_row(table, line)
        if (len(line) == table.stride and is_row is not False) or (is_row and not (mid_line and not skipped)):
            break
        offset, skipped = offset + len(line), skipped + 1
    if offset in taken:
        return
    if mid_line and skipped == 1:
        message = f"{_claim(table)}, in the middle of a line; the first row begins at byte {offset + 1}"
    else:
        message = f"{_claim(table)}, but its rows begin after {counted(skipped, 'heading line')}"
    yield _moving(file, table, offset, message, probe)._replace(support=2)


def file_theories(file: DataFile, probe: Probe) -> Iterator[Theory]:
    """Mistakes that misplace every object at once."""
    yield from _record_size(file, probe)
    yield from _label_records(file)
    yield from _counted_from_zero(file, probe)
    yield from _records_are_lines(file, probe)


def _record_size(file: DataFile, probe: Probe) -> Iterator[Theory]:
    if not (record_size(file) and file.records) or probe.size % file.records or not probe.size:
        return
    record = probe.size // file.records
    corrected = with_record_size(file, record)
    if record != file.record_bytes and corrected.objects != file.objects:
        message = (
            f"{stated(file, 'record_bytes', file.record_bytes)}, but {probe.name} holds its "
            f"{counted(file.records, 'record')} in {probe.size} bytes, so every record pointer is misread"
        )
        problem = Problem(message, file.place("record_bytes"))
        yield Theory(corrected, None, codes.FILE_SIZE, problem, (edit(file, "record_bytes", record),), 1)


def _label_records(file: DataFile) -> Iterator[Theory]:
    record = record_size(file)
    label = next(filter(is_label, file.objects), None)
    first = min((item.offset for item in file.objects if not is_label(item)), default=0)
    if not (record and label and file.label_records) or first < (label.length or 0):
        return
    if (records := first // record) != file.label_records and records * record >= (label.length or 0):
        message = (
            f"{stated(file, 'label_records', file.label_records)}, but the label's text takes "
            f"{label.length} bytes and the data begins after {counted(records, 'record')}"
        )
        problem = Problem(message, file.place("label_records"))
        edits = (edit(file, "label_records", records),)
        yield Theory(replace(file, label_records=records), None, codes.EXTENT, problem, edits)


def _counted_from_zero(file: DataFile, probe: Probe) -> Iterator[Theory]:
    steps = {
        item: 1 if pointer.in_bytes else record_size(file) or 0
        for item in file.objects
        if (pointer := pointer_of(item)) and pointer.number and not is_label(item)
    }
    if not steps or not all(steps.values()):
        return
    shifted = tuple(
        replace(item, offset=item.offset + steps[item]) if item in steps else item for item in file.objects
    )
    first = min(steps, key=lambda item: item.offset)
    # With one object, only a byte pointer to a round offset says more than "a record is left over".
    is_round = steps[first] == 1 and (first.offset + 1) % (record_size(file) or 8) == 0
    is_round |= any((pointer := pointer_of(item)) and not pointer.number for item in file.objects)
    reach = max(end_of(item, file) or 0 for item in shifted)
    if (is_round or len(steps) > 1) and probe.size in (reach, rounded_up(reach, file)):
        message = f"{_claim(first)}, but the data fits {probe.name} only if the pointers were counted from 0"
        problem = Problem(message, first.place("offset"), object=first.name, details={"kind": "offset"})
        edits = tuple(change for item in steps for change in repoint(file, item, item.offset + steps[item]))
        corrected = replace(file, objects=shifted)
        yield Theory(corrected, None, codes.EXTENT, problem, edits, support=int(is_round), outvotes=is_round)


def _records_are_lines(file: DataFile, probe: Probe) -> Iterator[Theory]:
    """Lines ahead of a text table have lost their padding, so only counting lines finds it."""
    if (declared_size(file) or 0) <= probe.size or not any(map(has_row_ends, file.objects)):
        return
    lines = probe.read(0, min(max(item.offset for item in file.objects), MAX_PROBE_BYTES)).split(b"\n")

    def line_start(offset: int) -> int:
        return sum(len(line) + 1 for line in lines[: offset // (file.record_bytes or 1)])

    def placed(item: DataObject) -> DataObject:
        pointer = pointer_of(item)
        if pointer and not pointer.in_bytes:
            item = replace(item, offset=line_start(item.offset))
        return replace(item, stated_length=None) if isinstance(item, ByteStream) else item

    objects = tuple(map(placed, file.objects))
    moved = any(new.offset != old.offset for new, old in zip(objects, file.objects, strict=True))
    if moved and sum(probe.line_ends) == file.records:
        message = (
            f"{probe.name} has its {counted(file.records or 0, 'line')}, but some are shorter than "
            f"{file.record_bytes} bytes, so its record pointers are right only as line numbers"
        )
        problem = Problem(message, file.place("record_type"), details={"kind": "offset"})
        corrected = replace(file, record_type=Records.STREAM, objects=objects)
        yield Theory(corrected, None, codes.EXTENT, problem, (edit(file, "record_type", "STREAM"),), 1)
