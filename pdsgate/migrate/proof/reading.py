"""A plain reader of files, tables and arrays, which shares no code with the reader that feeds the writer."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from math import prod
from typing import BinaryIO

import numpy as np

from pdsgate.migrate.proof.values import Cells, disproof
from pdsgate.model.layout import Column, Field, Group, Layout
from pdsgate.model.objects import Array, Axis, Storage, Table
from pdsgate.model.product import DataFile, Records

_BLOCK_BYTES = 1 << 20
_PADDED_BYTES = 16 << 20  # of a batch of delimited records, if each were as long as its longest
_QUOTED_LINES = 100  # the most line ends within one quoted field


def file_bytes(file: DataFile, start: int = 0, stop: int | None = None, unit: int = 1) -> Iterator[bytes]:
    """Read a range of the file in blocks. Of variable-length records, only the contents count.

    Where it can, a block holds whole units, so that the caller need not join blocks.
    """
    assert file.path is not None
    most = _BLOCK_BYTES - _BLOCK_BYTES % unit or _BLOCK_BYTES
    size = most if stop is None else min(max(stop - start, 1), most)
    with file.path.open() as stream:
        if file.record_type is Records.VARIABLE:
            blocks, position = _record_contents(stream), 0
        else:
            blocks, position = iter(lambda: stream.read(size), b""), stream.seek(start)
        while (stop is None or position < stop) and (block := next(blocks, None)) is not None:
            if part := block[max(start - position, 0) : None if stop is None else stop - position]:
                yield part
            position += len(block)


def _record_contents(stream: BinaryIO) -> Iterator[bytes]:
    """Each record is a 16-bit length, that many bytes, and one more if the length is odd."""
    block = bytearray()
    while len(word := stream.read(2)) == 2:
        length = int.from_bytes(word, "little")
        block += stream.read(length + length % 2)[:length]
        if len(block) >= _BLOCK_BYTES:
            yield bytes(block)
            block.clear()
    yield bytes(block)


def array_cells(file: DataFile, array: Array) -> Iterator[Cells]:
    """The elements as ``[n, size]``, in index order. Samples that are not whole bytes come as lines."""
    axes, size = array.axes, array.element.size
    if array.element_bits is not None:
        axes, size = axes[:-1], (axes[-1].size * array.element_bits + 7) // 8
    start = array.offset + array.lead
    blocks, held, position = file_bytes(file, start, start + _span(axes, size)), b"", 0
    for offset, piece in _pieces(0, axes, size):
        length = _span(piece, size)
        while position + len(held) < offset + length:
            if (block := next(blocks, None)) is None:
                raise disproof(f"{file.name} ends inside {array.name}", object=array.name)
            passed = min(offset - position, len(held))
            held, position = held[passed:] + block, position + passed
        shape, strides = [axis.size for axis in piece], [axis.stride for axis in piece]
        cells = np.ndarray((*shape, size), np.uint8, held, offset - position, (*strides, 1))
        yield np.ascontiguousarray(cells).reshape(-1, size)


def _span(axes: Sequence[Axis], size: int) -> int:
    """The bytes from the start of the first element to the end of the last."""
    return size + sum((axis.size - 1) * axis.stride for axis in axes)


def _pieces(offset: int, axes: Sequence[Axis], size: int) -> Iterator[tuple[int, Sequence[Axis]]]:
    """Cut an array along its slowest axes into pieces of about a block, each with its offset."""
    if not axes or _span(axes, size) <= _BLOCK_BYTES:
        yield offset, axes
        return
    outer, *inner = axes
    step = _BLOCK_BYTES // max(outer.stride, _span(inner, size))
    for first in range(0, outer.size, step or 1):
        start = offset + first * outer.stride
        if step:
            yield start, [outer._replace(size=min(step, outer.size - first)), *inner]
        else:
            yield from _pieces(start, inner, size)


def table_cells(file: DataFile, table: Table, columns: Sequence[Column]) -> Iterator[list[Cells]]:
    """Yield, for each batch of rows, the ``[rows, *shape, size]`` cells of each column.

    In a table of fixed width, a column may reach past the ends of the row. It has blanks there.
    """
    if table.storage is Storage.DELIMITED:
        batches = _delimited_cells(file, table, columns)
    else:
        gather = _padded_lines if table.ragged else _transposed_rows if table.column_major else _fixed_rows
        batches = ([_cut(rows, table, column) for column in columns] for rows in gather(file, table))
    found = 0
    for batch in batches:
        found += len(batch[0])
        yield batch
    if table.rows not in (None, found):
        raise disproof(f"{file.name} holds {found:,} of the {table.rows:,} rows of {table.name}")


def _cut(rows: Cells, table: Table, column: Column) -> Cells:
    first = table.prefix_bytes + column.offset
    before, after = max(-first, 0), max(table.prefix_bytes + column.end - rows.shape[1], 0)
    if before or after:
        rows = np.pad(rows, ((0, 0), (before, after)), constant_values=ord(" "))
    size, start = column.field.size, first + before
    if size and not column.shape and rows.strides[1] == 1:
        return rows[:, start : start + size].view(f"V{size}").copy().view(np.uint8)  # not byte by byte
    places = np.array(start)
    for count, stride in zip(column.shape, column.strides, strict=True):
        places = places[..., None] + stride * np.arange(count)
    return np.lib.stride_tricks.sliding_window_view(rows, size, axis=1)[:, places]


def _matrix(data: bytes, width: int) -> Cells:
    return np.frombuffer(data, np.uint8).reshape(-1, width)


def _fixed_rows(file: DataFile, table: Table) -> Iterator[Cells]:
    held = b""
    for block in file_bytes(
        file, table.offset, table.offset + (table.rows or 0) * table.stride, table.stride or 1
    ):
        held += block
        if whole := len(held) - len(held) % table.stride:
            yield _matrix(held[:whole], table.stride)
            held = held[whole:]
    # The file may end after the last cell, without the rest of that row.
    if len(held) >= table.prefix_bytes + max(column.end for column in table.layout.columns):
        yield _matrix(held.ljust(table.stride), table.stride)


def _transposed_rows(file: DataFile, table: Table) -> Iterator[Cells]:
    """In a column-major table, all the rows of one member come before the next member."""
    count, step = table.rows or 0, max(16 * _BLOCK_BYTES // table.stride, 1)
    for first in range(0, count, step):
        rows = np.zeros((min(step, count - first), table.stride), np.uint8)
        for member in table.layout.members:
            width = member.end - member.offset
            start = table.offset + count * member.offset + first * width
            data = b"".join(file_bytes(file, start, start + len(rows) * width))
            if len(data) < len(rows) * width:
                return
            rows[:, table.prefix_bytes + member.offset :][:, :width] = _matrix(data, width)
        yield rows


def _lines(file: DataFile, table: Table) -> Iterator[bytes]:
    """Lines without their LF. They end in CR alone if the first block shows no LF."""
    later = [item.offset for item in file.objects if item.offset > table.offset]
    stop = min(later, default=None) if table.stated_length is None else table.offset + table.stated_length
    held, ending = b"", None
    for block in file_bytes(file, table.offset, stop):
        ending = ending or (b"\r" if b"\n" not in block and b"\r" in block[:-1] else b"\n")
        *lines, held = (held + block).split(ending)
        yield from lines
    if (last := held.rstrip(b"\0\x1a")).strip():
        yield last


def _padded_lines(file: DataFile, table: Table) -> Iterator[Cells]:
    width, lines = table.stride, islice(_lines(file, table), table.rows)
    while some := list(islice(lines, max(_BLOCK_BYTES // width, 1))):
        yield _matrix(b"".join(line.removesuffix(b"\r")[:width].ljust(width) for line in some), width)


def field_places(layout: Layout) -> dict[str, list[int]]:
    """Return, for each column of a delimited table, which fields of a record (from 0) hold its cells."""
    names = {column.field: column.name for column in layout.columns}
    places: dict[str, list[int]] = {name: [] for name in names.values()}
    for place, field in enumerate(_fields_in_order(layout.members)):
        places[names[field]].append(place)
    return places


def _fields_in_order(members: Iterable[Field | Group]) -> Iterator[Field]:
    for member in members:
        if isinstance(member, Group):
            yield from list(_fields_in_order(member.members)) * member.repetitions
        else:
            yield from [member] * (1 if member.items is None else member.items)


class _RecordParser:
    """Cuts delimited text into records and fields."""

    def __init__(self, table: Table, count: int) -> None:
        self.name, self.count = table.name, count
        self.delimiter = table.delimiter or b","
        forms = (
            rb'(?:^|,)( *(?:"[^"]*")*[^,]*)',  # quotes count only at the start of a field
            rb'(?:^|,)( *(?:"(?:[^"]|""|"(?! *(?:,|\Z)))*+")?[^,]*)',  # a quote within quotes is not doubled
            rb'(?:^|,)((?:"[^"]*"|[^,])*)',  # a quoted part of a field
            rb'(?:^|,) *"(?:[^"]|"")*+\Z',
            rb'(?:[^"]|"")*+" *(?:,|\r?\Z)',
        )
        mark = re.escape(self.delimiter)
        *self.forms, self.opens, self.closes = (re.compile(form.replace(b",", mark)) for form in forms)

    def records(self, lines: Iterator[bytes]) -> Iterator[bytes]:
        """Join the lines of each quoted field. A quote that is never closed is a letter."""
        ahead: list[bytes] = []
        while (line := ahead.pop(0) if ahead else next(lines, None)) is not None:
            if line.count(b'"') % 2 and self.opens.search(line):
                ahead += islice(lines, _QUOTED_LINES - len(ahead))
                last = next((at for at, later in enumerate(ahead) if later.count(b'"') % 2), None)
                if last is not None and self.closes.match(ahead[last]):
                    line, ahead = b"\n".join([line, *ahead[: last + 1]]), ahead[last + 1 :]
            yield line.removesuffix(b"\r")

    def fields(self, record: bytes) -> list[bytes]:
        if b'"' not in record:
            if self._is_whole(found := record.split(self.delimiter)):
                return found
        else:
            for form in self.forms:
                # The delimiter in front keeps an empty first field from matching twice.
                if self._is_whole(found := form.findall(b"x" + self.delimiter + record)[1:]):
                    return [_unquoted(field) if b'"' in field else field for field in found]
        raise disproof(f"a record of {self.name} does not have {self.count} fields", object=self.name)

    def _is_whole(self, fields: list[bytes]) -> bool:
        return len(fields) >= self.count and fields[self.count :] in ([], [b""])


def _unquoted(field: bytes) -> bytes:
    bare = field.strip(b" ")
    return bare[1:-1].replace(b'""', b'"') if len(bare) > 1 and bare[0] == bare[-1] == ord('"') else field


def _delimited_cells(file: DataFile, table: Table, columns: Sequence[Column]) -> Iterator[list[Cells]]:
    places = field_places(table.layout)
    parser = _RecordParser(table, sum(map(len, places.values())))
    lines = _lines(file, table)
    first = [line.removeprefix(b"\xef\xbb\xbf") for line in islice(lines, 1)]
    for records in _batched(islice(parser.records(chain(first, lines)), table.rows)):
        rows = [parser.fields(record) for record in records]
        yield [
            _as_cells([row[place] for row in rows for place in places[column.name]], column.shape)
            for column in columns
        ]


def _batched(records: Iterable[bytes]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = longest = 0
    for record in records:
        size, longest = size + len(record) + 1, max(longest, len(record))
        if batch and (size > _BLOCK_BYTES or len(batch) * longest > _PADDED_BYTES):
            yield batch
            batch, size, longest = [], len(record), len(record)
        batch.append(record)
    if batch:
        yield batch


def _as_cells(texts: list[bytes], shape: tuple[int, ...]) -> Cells:
    width = max(max(map(len, texts)), 1)
    cells = _matrix(b"".join([text.ljust(width) for text in texts]), width)
    return cells.reshape(len(texts) // prod(shape), *shape, width)
