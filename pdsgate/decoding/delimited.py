"""Split text into delimiter-separated records and fields, a block at a time."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.decoding.blocks import Block
from pdsgate.decoding.text import SPACE, Flags
from pdsgate.model.errors import LimitError
from pdsgate.model.layout import Field, Group, Layout

Positions = NDArray[np.intp]

MAX_CELLS = 1_000_000  # in one row
LF, CR, QUOTE = b'\n\r"'
_END_OF_FILE = 26  # Ctrl-Z

MAX_RECORD_BYTES = 8 << 20
MAX_QUOTED_LINES = 100  # a quote that is still open after so many lines was never closed
_RUN_BYTES = 512 << 10
_MAX_PADDED_BYTES = 16 << 20  # a run's records, if each were as long as its longest
_BOM = b"\xef\xbb\xbf"


def count_fields(members: tuple[Field | Group, ...]) -> int:
    return sum(
        max(member.repetitions, 0) * count_fields(member.members)
        if isinstance(member, Group)
        else max(1 if member.items is None else member.items, 0)
        for member in members
    )


def field_numbers(layout: Layout) -> dict[str, Positions]:
    """Return, for each column, the fields of a record (from 0) that hold its cells, in the column's shape."""
    return layout.compiled.get(field_numbers, lambda: _field_numbers(layout))


def _field_numbers(layout: Layout) -> dict[str, Positions]:
    if (count := count_fields(layout.members)) > MAX_CELLS:
        raise LimitError(f"records of {count:,} fields are past the limit of {MAX_CELLS:,}")
    placed = _number(layout.members, np.zeros((), np.intp))
    return {column.name: fields for column, fields in zip(layout.columns, placed, strict=True)}


def _number(members: tuple[Field | Group, ...], base: Positions) -> Iterator[Positions]:
    for member in members:
        if isinstance(member, Group):
            each = count_fields(member.members)
            repeats = np.arange(member.repetitions if each else 0)
            yield from _number(member.members, base[..., None] + each * repeats)
        else:
            yield base if member.items is None else base[..., None] + np.arange(member.items)
        base = np.asarray(base + count_fields((member,)))


class Fields(NamedTuple):
    """The fields of delimited records.

    ``data[starts:stops]`` is each field of the ``[records, fields]``, without its quotes.
    """

    data: Block
    starts: Positions
    stops: Positions

    def cells(self, numbers: Positions) -> Block:
        """Return the cells of these fields as ``[records, *numbers.shape, width]``."""
        return self.padded(self.starts[:, numbers], self.stops[:, numbers])

    def padded(
        self, starts: Positions, stops: Positions, width: int | None = None, filler: int = SPACE
    ) -> Block:
        """The bytes from each start to its stop, filled up with blanks."""
        lengths = stops - starts
        width = width or max(int(lengths.max(initial=0)), 1)
        cells = windows(self.data, starts, width)
        if lengths.min(initial=width) < width:
            cells[np.arange(width, dtype=np.int32) >= lengths[..., None]] = filler
        return cells

    def holding(self, positions: Positions) -> Positions:
        """Return ``record * fields + field`` for those positions that lie inside a field."""
        found = np.searchsorted(self.starts.ravel(), positions, "right") - 1
        return found[(found >= 0) & (positions < self.stops.ravel()[found])]


def windows(data: Block, starts: Positions, width: int) -> Block:
    """Return the bytes from each start, as ``[*starts.shape, width]``."""
    if int(starts.max(initial=0)) + width > len(data):
        data = np.concatenate([data, np.full(width, SPACE, np.uint8)])
    every = np.ndarray(len(data) - width + 1, f"V{width}", data.data, strides=(1,))
    return every[starts.ravel()].view(np.uint8).reshape(*starts.shape, width)


class LineRun:
    """Whole records, each ending at one of ``line_feeds``. ``offset`` is that of ``data`` in its file."""

    def __init__(self, data: Block, line_feeds: Positions, delimiter: bytes, offset: int) -> None:
        self.data = data
        self.line_feeds = line_feeds
        self.delimiter = delimiter
        self.offset = offset
        self.ended = True  # False if the file has no line end after the last record
        self.is_joined = False  # True if a quoted field may hold a line feed
        self.starts = np.concatenate([[0], line_feeds[:-1] + 1])
        self.has_cr = (data[line_feeds - 1] == CR) & (line_feeds > self.starts)
        self.stops = line_feeds - self.has_cr

    def line(self, record: int) -> bytes:
        return self.data[self.starts[record] : self.stops[record]].tobytes()

    @property
    def filled(self) -> Flags:
        """The records that are neither empty nor padding."""
        first, last = self.data[self.starts], self.data[self.stops - 1]
        padding = ((first == 0) | (first == _END_OF_FILE)) & ((last == 0) | (last == _END_OF_FILE))
        return np.asarray((self.stops > self.starts) & ~padding)

    @cached_property
    def quotes(self) -> Positions:
        return np.flatnonzero(self.data == QUOTE)

    def __len__(self) -> int:
        return len(self.line_feeds)

    @cached_property
    def quote_counts(self) -> Positions:
        return np.diff(np.searchsorted(self.quotes, self.line_feeds), prepend=0)

    @cached_property
    def has_plain_quotes(self) -> bool:
        """Whether every quote is the first or the last byte of a field that it encloses on one line."""
        if len(self.quotes) % 2:
            return False
        if not len(self.quotes):
            return True
        before, after = self.data[self.quotes[::2] - 1], self.data[self.quotes[1::2] + 1]
        delimiter = self.delimiter[0]
        return bool(
            ((before == delimiter) | (before == LF)).all()
            and ((after == delimiter) | (after == CR) | (after == LF)).all()
            and not self._between_quotes[self.line_feeds].any()
        )

    @cached_property
    def _between_quotes(self) -> Flags:
        return self._between(self.quotes)

    def _between(self, edges: Positions) -> Flags:
        inside = np.zeros(len(edges) + 1, np.bool_)
        inside[1::2] = True
        return np.repeat(inside, np.diff(edges, prepend=0, append=len(self.data)))

    @cached_property
    def separates(self) -> Flags:
        """Whether each byte ends a field: a delimiter outside quotes, or a record's line feed."""
        separates: Flags = self.data == self.delimiter[0]
        if len(self.quotes):
            separates &= ~(
                self._between_quotes if self.has_plain_quotes else self._between(self._quote_pairs())
            )
        separates[self.line_feeds] = True
        return separates

    @cached_property
    def separators(self) -> Positions:
        return np.flatnonzero(self.separates)

    @cached_property
    def field_ends(self) -> Positions:
        """The separators as ``[fields, records]``. All records must have the same number of fields."""
        return self.separators.reshape(len(self), -1).T.copy()

    def all_have(self, count: int) -> bool:
        """Whether every record has just ``count`` fields."""
        return np.array_equal(self.separators[count - 1 :: count], self.line_feeds)

    def _quote_pairs(self) -> Positions:
        """The quotes that open and close fields. One in the midst of bare text, as in 5", is a letter."""
        records = np.repeat(np.arange(len(self)), self.quote_counts)
        irregular = self.quote_counts % 2 == 1
        opening = np.flatnonzero(~irregular[records])[::2]
        before = self.data[self.quotes[opening] - 1]
        in_text = (before != self.delimiter[0]) & (before != LF) & (before != SPACE) & (before != QUOTE)
        irregular[records[opening[in_text]]] = True
        if not irregular.any():
            return self.quotes
        edges = self.quotes[~irregular[records]].tolist()
        delimiter = re.escape(self.delimiter)
        field = re.compile(rb'(?s) *+("(?:[^"]++|""|"(?! *+(?:%b|$)))*+")?+[^%b]*+%b?' % ((delimiter,) * 3))
        for record in np.flatnonzero(irregular).tolist():
            for match in field.finditer(self.line(record)):
                if match[1]:
                    edges += (self.starts[record] + match.start(1), self.starts[record] + match.end(1) - 1)
        return np.sort(np.array(edges, np.intp))

    @cached_property
    def _last_fields(self) -> Positions:
        return np.searchsorted(self.separators, self.line_feeds)

    @cached_property
    def field_counts(self) -> Positions:
        return np.diff(self._last_fields, prepend=-1)

    def fields(self, count: int, records: Positions | None = None) -> Fields:
        """Return the first ``count`` fields of the given records, or of all if all have just that many."""
        if records is None:
            stops, firsts, ends = self.separators.reshape(-1, count).copy(), self.starts, self.stops
        else:
            first_fields = (self._last_fields - self.field_counts + 1)[records]
            stops = self.separators[first_fields[:, None] + np.arange(count)]
            firsts, ends = self.starts[records], self.stops[records]
        starts = np.empty_like(stops)
        starts[:, 0] = firsts
        np.add(stops[:, :-1], 1, out=starts[:, 1:])
        np.minimum(stops[:, -1], ends, out=stops[:, -1])
        if len(self.quotes) and len(starts):
            self._unquote(starts.ravel(), stops.ravel())
        return Fields(self.data, starts, stops)

    def _unquote(self, starts: Positions, stops: Positions) -> None:
        """Narrow each field that is a pair of quotes, perhaps among blanks, to what they enclose."""
        data = self.data
        quoted = (data[starts] == QUOTE) & (data[stops - 1] == QUOTE) & (stops - starts > 1)
        starts += quoted
        stops -= quoted
        if 2 * np.count_nonzero(quoted) == len(self.quotes):
            return
        first, last = np.searchsorted(self.quotes, starts), np.searchsorted(self.quotes, stops) - 1
        padded = np.flatnonzero((last > first) & ~quoted)
        opening, closing = self.quotes[first[padded]], self.quotes[last[padded]]
        ink = np.concatenate([[0], np.cumsum(data != SPACE, dtype=np.int32)])
        bare = (ink[opening] == ink[starts[padded]]) & (ink[closing + 1] == ink[stops[padded]])
        starts[padded[bare]], stops[padded[bare]] = opening[bare] + 1, closing[bare]

    def ends_in_spare_delimiter(self, count: int) -> Flags:
        """The records that have ``count`` fields and then one delimiter more, which loses nothing."""
        return np.asarray((self.field_counts == count + 1) & (self.data[self.stops - 1] == self.delimiter[0]))

    def part(self, first: int, stop: int) -> "LineRun":
        if first == 0 and stop >= len(self):
            return self
        start, line_feeds = int(self.starts[first]), self.line_feeds[first:stop]
        run = LineRun(
            self.data[start : line_feeds[-1] + 1], line_feeds - start, self.delimiter, self.offset + start
        )
        run.ended, run.is_joined = self.ended or stop < len(self), self.is_joined
        return run


class Splitter:
    """Splits text into records.

    With a delimiter, a quoted field may span lines. Without one, every line is a record.
    """

    def __init__(self, delimiter: bytes | None, offset: int) -> None:
        self.delimiter = delimiter
        self.offset = offset  # of the first byte that is held, or of the next to come
        self.held = np.empty(0, np.uint8)
        self.started = False
        self.has_bom = False
        self.cr_alone = False  # ends the lines

    def runs(self, block: Block | None) -> Iterator[LineRun]:
        """The records that this block completes. None stands for the end of the text."""
        if block is None:
            yield from self._last_runs()
            return
        if not self.started:
            block = self._begin(block)
        for start in range(0, len(block), _RUN_BYTES):
            part = block[start : start + _RUN_BYTES]
            if self.cr_alone:
                part = np.where(part == CR, np.uint8(LF), part)
            yield from self._split(np.concatenate([self.held, part]), final=False)
            if len(self.held) > MAX_RECORD_BYTES:
                raise LimitError(
                    f"a record has not ended after {MAX_RECORD_BYTES:,} bytes, which is the limit"
                )

    def _begin(self, block: Block) -> Block:
        self.started = True
        head = block[:_RUN_BYTES].tobytes()
        self.cr_alone = b"\n" not in head and b"\r" in head[:-1]
        self.has_bom = self.delimiter is not None and head.startswith(_BOM)
        self.offset += len(_BOM) * self.has_bom
        return block[len(_BOM) * self.has_bom :]

    def _last_runs(self) -> Iterator[LineRun]:
        yield from self._split(self.held, final=True)
        unended = self.held.tobytes().rstrip(b"\0\x1a")
        if unended.strip():  # padding after the last line is no record
            data = np.frombuffer(unended + b"\n", np.uint8)
            run = LineRun(data, np.array([len(unended)]), self.delimiter or b",", self.offset)
            run.ended = False
            yield run

    def _split(self, data: Block, final: bool) -> Iterator[LineRun]:
        line_feeds = np.flatnonzero(data == LF)
        run = None
        if len(line_feeds):
            run = LineRun(data[: line_feeds[-1] + 1], line_feeds, self.delimiter or b",", self.offset)
        if run and self.delimiter and not run.has_plain_quotes:
            run = _joined(run, final)
        used = len(run.data) if run else 0
        self.held, self.offset = data[used:], self.offset + used
        if run:
            yield from _even_runs(run)


def _joined(run: LineRun, final: bool) -> LineRun | None:
    """Join the lines of each quoted field, and hold back one whose end may be yet to come."""
    odd = np.flatnonzero(run.quote_counts % 2).tolist()
    if not odd:
        return run
    delimiter = re.escape(run.delimiter)
    opens, closes = (
        re.compile(rb'(?:^|%b) *+"(?:[^"]|"")*+$' % delimiter),
        re.compile(rb'(?:[^"]|"")*+" *+(?:%b|$)' % delimiter),
    )
    ends = np.ones(len(run), np.bool_)
    start = None
    for line in odd:
        if start is not None and line - start <= MAX_QUOTED_LINES and closes.match(run.line(line)):
            ends[start:line], start = False, None
        else:
            start = line if opens.search(run.line(line)) else None
    if start is not None and not final and len(run) - start <= MAX_QUOTED_LINES:
        ends[start:] = False
    if not ends.any():
        return None
    line_feeds = run.line_feeds[ends]
    joined = LineRun(run.data[: line_feeds[-1] + 1], line_feeds, run.delimiter, run.offset)
    joined.is_joined = True
    return joined


def _even_runs(run: LineRun) -> Iterator[LineRun]:
    """Cells are padded to the longest of their run, so one very long record goes apart."""
    count = len(run)
    if count == 1 or count * int((run.stops - run.starts).max()) <= _MAX_PADDED_BYTES:
        yield run
    else:
        yield from _even_runs(run.part(0, count // 2))
        yield from _even_runs(run.part(count // 2, count))
