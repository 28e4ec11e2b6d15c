"""Check files of lines, and files of variable-length records, against the label's record keywords."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from io import BufferedReader

import numpy as np

from pdsgate.decoding.blocks import Block, open_data
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import Array, ByteStream, DataObject, Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Family, Records
from pdsgate.model.wording import counted
from pdsgate.rules.codes import diagnosis as codes
from pdsgate.rules.diagnosis.extents import available_end, has_row_ends, is_fixed_table
from pdsgate.rules.probe import PROBE_BYTES, Probe, binary_bytes
from pdsgate.rules.registry import RULES, Context, Problem, also, rule
from pdsgate.rules.scanning import scans
from pdsgate.rules.wording import edit, stated, with_fix
from pdsgate.storage.variable_records import WORD_BYTES, stored_bytes, variable_records

_MARK_EVERY = 1 << 20
_COUNTED_BYTES = 256 << 10  # at a time, so that they stay in the processor's cache


class ChainProbe(Probe):
    """Sees the contents of variable-length records, which is what objects' offsets count."""

    def __init__(self, file: DataFile) -> None:
        super().__init__(file)
        assert file.path is not None
        self.file, self.path = file, file.path
        self._held = (0, b"")  # not the bytes on disk, which have their length words
        self.records = self.longest = 0
        self.broken: tuple[int, int] | None = None  # the offset and length of a record that is cut
        self._marks = [(0, 0)]  # offsets in the contents and on disk, from which to walk
        on_disk, self.size = self.size, 0
        for offset, length, data in self._walk(0):
            if self.size - self._marks[-1][0] > _MARK_EVERY:
                self._marks.append((self.size, offset))
            self.size += len(data)
            self.longest = max(self.longest, length)
            self.records += 1
            if offset + WORD_BYTES + length > on_disk:
                self.broken = offset, length

    def _walk(self, offset: int) -> Iterator[tuple[int, int, bytes]]:
        with BufferedReader(open_data(self.file)) as stream:
            stream.seek(offset)
            for length, data in variable_records(stream):
                if length or stream.peek(1).strip(b"\0"):
                    yield offset, length, data
                else:  # padding to a disk block
                    offset += len(stream.read(len(stream.peek(1)) & ~1))
                offset += stored_bytes(length)
            stream.seek(offset)
            if half_word := stream.read(1).strip(b"\0"):
                yield offset, half_word[0], b""

    def record_ends(self, start: int) -> Iterator[int]:
        """Where each record ends that has contents after ``start``."""
        position, on_disk = self._marks[bisect_right(self._marks, (start, 1 << 63)) - 1]
        for _, _, data in self._walk(on_disk):
            position += len(data)
            if data and position > start:
                yield position

    def _fetch(self, offset: int, count: int) -> bytes:
        position, on_disk = self._marks[bisect_right(self._marks, (offset, 1 << 63)) - 1]
        found = bytearray()
        for _, _, data in self._walk(on_disk):
            found += data[max(offset - position, 0) :]
            position += len(data)
            if len(found) >= count:
                break
        return bytes(found[:count])


def unframed(chain: ChainProbe) -> tuple[DataFile, Finding] | None:
    """Labels call a document, or lines of text, VARIABLE_LENGTH when it has no length words at all."""
    file = chain.file
    if not chain.broken or any(item.offset for item in file.objects):
        return None
    with open_data(file) as stream:
        is_text = not binary_bytes(stream.read(PROBE_BYTES))
    if not is_text and not all(isinstance(item, ByteStream) for item in file.objects):
        return None
    records = Records.STREAM if is_text else Records.UNDEFINED
    message = f"{stated(file, 'record_type', 'VARIABLE_LENGTH')}, but {chain.name} has no length words"
    problem = with_fix(Problem(message, file.place("record_type")), [edit(file, "record_type", records.name)])
    return replace(file, record_type=records), RULES["file.records"].finding(problem)


def rows_across_records(file: DataFile, item: DataObject, chain: ChainProbe) -> Finding | None:
    """The length words of variable-length records disagree with the length of the rows or lines in them.

    A record may also hold several whole rows, or a row several whole records, if no bytes are left over.
    """
    if isinstance(item, Table) and is_fixed_table(item) and not item.column_major and not has_row_ends(item):
        noun, size, claim, place = "row", item.stride, stated(item, "row_bytes", item.row_bytes), "row_bytes"
    elif isinstance(item, Array) and item.kind == "IMAGE" and len(item.axes) == 2 and not item.compression:
        noun, size, place = "line", item.axes[0].stride, "offset"
        claim = f"a line of {item.name} has {counted(size, 'byte')}"
    else:
        return None
    if not item.length or not 0 < size < item.length:
        return None  # a single row cannot be out of step
    is_filled = available_end(file, item, chain.size) <= item.offset + item.length
    start = 0
    for end in (end - item.offset for end in chain.record_ends(item.offset)):
        is_one_row = not start % size and (end - start == size or start + size == item.length < end)
        is_nested = (not start % size and not end % size) or start // size == (end - 1) // size
        if not (is_one_row or (is_nested and is_filled)):
            row = start // size + 1
            record = f"the record that holds {noun} {row} in {chain.name}"
            message = f"{claim}, but {record} has {counted(end - start, 'byte')}"
            return codes.ROW_BYTES.finding(Problem(message, item.place(place), object=item.name, row=row))
        if (start := end) >= item.length:
            break
    return None


class LineCounter:
    """Counts the lines of a STREAM file."""

    start, unit = 0, 1
    stop: int | None = None

    def __init__(self, file: DataFile) -> None:
        self.file = file
        self.ended = self.longest = 0
        self.line_start = self.size = 0
        self.last_byte = 0

    def feed(self, block: Block, offset: int) -> None:
        self.size, self.last_byte = offset + len(block), int(block[-1])
        for start in range(0, len(block), _COUNTED_BYTES):
            self._count(block[start : start + _COUNTED_BYTES], offset + start)

    def _count(self, part: Block, offset: int) -> None:
        if len(ends := np.flatnonzero(part == 10)):
            first = offset + int(ends[0]) + 1 - self.line_start
            self.longest = max(self.longest, first, int((ends[1:] - ends[:-1]).max(initial=0)))
            self.ended += len(ends)
            self.line_start = offset + int(ends[-1]) + 1

    @property
    def count(self) -> int:
        return self.ended + (self.size > self.line_start and self.last_byte not in (0, 0x1A))


@scans(on=DataFile)
def count_lines(file: DataFile, context: Context) -> Iterator[LineCounter]:
    is_stream = file.record_type is Records.STREAM and context.product.family is Family.PDS3
    if is_stream and not file.compression and (file.records is not None or file.record_bytes):
        yield LineCounter(file)


@rule("file.records", Severity.WARNING, on=ChainProbe, source="PDS3 Data Dictionary, RECORD_TYPE")
def broken_chain(chain: ChainProbe) -> Iterator[Problem]:
    """The records of a STREAM or VARIABLE_LENGTH file are not as many, or as short, as stated.

    In these files FILE_RECORDS counts lines or records, and RECORD_BYTES is the longest. An error
    if a variable-length record runs past the end of the file.
    """
    if chain.broken:
        offset, length = chain.broken
        message = (
            f"record {chain.records} of {chain.name} claims {counted(length, 'byte')}, past the end of "
            "the file: the file is cut, or its records are not VARIABLE_LENGTH"
        )
        yield Problem(message, Origin(chain.path), Severity.ERROR, offset)
    else:
        yield from _miscounts(chain.file, "record", chain.records, chain.longest)


@also("file.records", on=LineCounter)
def miscounted_lines(lines: LineCounter) -> Iterator[Problem]:
    # Many labels leave the CR LF out of RECORD_BYTES, and no reader of lines depends on it.
    longest = lines.longest if lines.longest > (lines.file.record_bytes or 0) + 2 else 0
    if lines.ended or not lines.size:
        yield from _miscounts(lines.file, "line", lines.count, longest)


def _miscounts(file: DataFile, noun: str, count: int, longest: int) -> Iterator[Problem]:
    if file.records not in (None, count):
        message = f"{stated(file, 'records', file.records)}, but {file.name} has {counted(count, noun)}"
        yield Problem(message, file.place("records"), details={"kind": "count", "found": count})
    if file.record_bytes and longest > file.record_bytes:
        claim = stated(file, "record_bytes", file.record_bytes)
        message = f"{claim}, but the longest {noun} of {file.name} has {longest} bytes"
        yield with_fix(Problem(message, file.place("record_bytes")), [edit(file, "record_bytes", longest)])
