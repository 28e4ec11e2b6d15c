"""Split delimiter-separated records into fields, a block at a time."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.errors import LimitError
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.records.blocks import MAX_ROW_BYTES, Block
from pdsgate.records.numerals import SPACE

Positions = NDArray[np.intp]

MAX_CELLS = 4_000_000  # in one row
_RUN_BYTES = 512 << 10
_MAX_PADDED_BYTES = 16 << 20  # a run's records, if each were as long as its longest
LF, CR, QUOTE = b'\n\r"'


def count_fields(members: tuple[Field | Group, ...]) -> int:
    return sum(
        max(member.repetitions, 0) * count_fields(member.members)
        if isinstance(member, Group)
        else max(1 if member.items is None else member.items, 0)
        for member in members
    )


def field_numbers(layout: Layout) -> dict[str, Positions]:
    """For each column, the fields of a record (from 0) that hold its cells, in the column's shape."""
    numbers = layout.compiled.get(field_numbers)
    if not isinstance(numbers, dict):
        if (count := count_fields(layout.members)) > MAX_CELLS:
            raise LimitError(f"records of {count:,} fields are past the limit of {MAX_CELLS:,}")
        placed = _number(layout.members, np.zeros((), np.intp))
        numbers = {column.name: fields for column, fields in zip(layout.columns, placed, strict=True)}
        layout.compiled[field_numbers] = numbers
    return numbers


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
    """``data[starts:stops]`` is each field of the ``[records, fields]``, without its quotes."""

    data: Block
    starts: Positions
    stops: Positions

    def cells(self, numbers: Positions) -> Block:
        """``[records, *numbers.shape, width]``, filled up with blanks."""
        starts = self.starts[:, numbers]
        lengths = self.stops[:, numbers] - starts
        width = max(int(lengths.max(initial=0)), 1)
        cells = self.windows(starts, width)
        cells[np.arange(width) >= lengths[..., None]] = SPACE
        return cells

    def windows(self, starts: Positions, width: int) -> Block:
        """The ``width`` bytes from each start."""
        data = self.data
        if int(starts.max(initial=0)) + width > len(data):
            data = np.concatenate([data, np.full(width, SPACE, np.uint8)])
        windows = np.ndarray(len(data) - width + 1, f"V{width}", data.data, strides=(1,))
        return windows[starts.ravel()].view(np.uint8).reshape(*starts.shape, width)


class Run:
    """Whole records, each ending in LF. A quote never reaches past the end of its line."""

    def __init__(self, data: Block, line_feeds: Positions, delimiter: bytes) -> None:
        self.data = data
        self.line_feeds = line_feeds
        self.delimiter = delimiter[0]
        self.starts = np.concatenate([[0], line_feeds[:-1] + 1])
        self.has_cr = (data[line_feeds - 1] == CR) & (line_feeds > self.starts)
        self.stops = line_feeds - self.has_cr
        self.quotes = np.flatnonzero(data == QUOTE)

    def __len__(self) -> int:
        return len(self.line_feeds)

    @cached_property
    def quote_counts(self) -> Positions:
        return np.diff(np.searchsorted(self.quotes, self.line_feeds), prepend=0)

    @cached_property
    def separators(self) -> Positions:
        """The end of every field: a delimiter outside quotes, or the line feed."""
        separates = self.data == self.delimiter
        if len(self.quotes):
            separates &= ~self._quoted()
        separates[self.line_feeds] = True
        return np.flatnonzero(separates)

    def _quoted(self) -> NDArray[np.bool_]:
        edges = self.quotes
        if (odd := self.quote_counts % 2 == 1).any():  # a line's unpaired last quote is a plain character
            edges = np.delete(edges, np.cumsum(self.quote_counts)[odd] - 1)
        inside = np.zeros(len(edges) + 1, np.bool_)
        inside[1::2] = True
        return np.repeat(inside, np.diff(edges, prepend=0, append=len(self.data)))

    @cached_property
    def _last_fields(self) -> Positions:
        return np.searchsorted(self.separators, self.line_feeds)

    @cached_property
    def field_counts(self) -> Positions:
        return np.diff(self._last_fields, prepend=-1)

    def fields(self, count: int, records: Positions | None = None) -> Fields:
        """The first ``count`` fields of the given records, or of all if all have just that many."""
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

    def head(self, records: int) -> "Run":
        if records >= len(self):
            return self
        line_feeds = self.line_feeds[:records]
        return Run(self.data[: line_feeds[-1] + 1], line_feeds, bytes([self.delimiter]))


class Splitter:
    """Gathers blocks into runs of whole records."""

    def __init__(self, delimiter: bytes | None) -> None:
        self.delimiter = delimiter or b","
        self.held = bytearray()  # a record that has not ended yet

    def runs(self, block: Block) -> Iterator[Run]:
        for start in range(0, len(block), _RUN_BYTES):
            part = block[start : start + _RUN_BYTES]
            line_feeds = np.flatnonzero(part == LF)
            end = int(line_feeds[-1]) + 1 if len(line_feeds) else 0
            if end:
                held, self.held = self.held, bytearray()
                data = np.concatenate([np.frombuffer(held, np.uint8), part[:end]]) if held else part[:end]
                yield from self._even_runs(data, line_feeds + len(held))
            self.held += part[end:].data
            if len(self.held) > MAX_ROW_BYTES:
                raise LimitError(f"a record has not ended after {MAX_ROW_BYTES:,} bytes, which is the limit")

    def _even_runs(self, data: Block, line_feeds: Positions) -> Iterator[Run]:
        """Cells are padded to the longest of their run, so one very long record goes apart."""
        count = len(line_feeds)
        if count == 1 or count * int(np.diff(line_feeds, prepend=-1).max()) <= _MAX_PADDED_BYTES:
            yield Run(data, line_feeds, self.delimiter)
            return
        cut = line_feeds[count // 2 - 1] + 1
        yield from self._even_runs(data[:cut], line_feeds[: count // 2])
        yield from self._even_runs(data[cut:], line_feeds[count // 2 :] - cut)

    def rest(self) -> Run | None:
        """A last record that lacks its line end. Padding after the last line is no record."""
        held = bytes(self.held).rstrip(b"\0\x1a")
        if not held.strip():
            return None
        return Run(np.frombuffer(held + b"\n", np.uint8), np.array([len(held)]), self.delimiter)
