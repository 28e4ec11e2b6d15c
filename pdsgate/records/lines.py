"""Gather a stream of text into runs of whole records."""

import re
from collections.abc import Iterator

import numpy as np

from pdsgate.model.errors import LimitError
from pdsgate.records.blocks import Block
from pdsgate.records.delimited import CR, LF, Run

MAX_RECORD_BYTES = 8 << 20
MAX_QUOTED_LINES = 100  # a quote that is still open after so many lines was never closed
_RUN_BYTES = 512 << 10
_MAX_PADDED_BYTES = 16 << 20  # a run's records, if each were as long as its longest
_BOM = b"\xef\xbb\xbf"


class Splitter:
    """With a delimiter, a quoted field may span lines. Without one, every line is a record."""

    def __init__(self, delimiter: bytes | None, offset: int) -> None:
        self.delimiter = delimiter
        self.offset = offset  # of the first byte that is held, or of the next to come
        self.held = np.empty(0, np.uint8)
        self.started = False
        self.has_bom = False
        self.cr_alone = False  # ends the lines

    def runs(self, block: Block | None) -> Iterator[Run]:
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

    def _last_runs(self) -> Iterator[Run]:
        yield from self._split(self.held, final=True)
        unended = self.held.tobytes().rstrip(b"\0\x1a")
        if unended.strip():  # padding after the last line is no record
            data = np.frombuffer(unended + b"\n", np.uint8)
            run = Run(data, np.array([len(unended)]), self.delimiter or b",", self.offset)
            run.ended = False
            yield run

    def _split(self, data: Block, final: bool) -> Iterator[Run]:
        line_feeds = np.flatnonzero(data == LF)
        run = None
        if len(line_feeds):
            run = Run(data[: line_feeds[-1] + 1], line_feeds, self.delimiter or b",", self.offset)
        if run and self.delimiter and not run.has_plain_quotes:
            run = _joined(run, final)
        used = len(run.data) if run else 0
        self.held, self.offset = data[used:], self.offset + used
        if run:
            yield from _even_runs(run)


def _joined(run: Run, final: bool) -> Run | None:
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
    joined = Run(run.data[: line_feeds[-1] + 1], line_feeds, run.delimiter, run.offset)
    joined.is_joined = True
    return joined


def _even_runs(run: Run) -> Iterator[Run]:
    """Cells are padded to the longest of their run, so one very long record goes apart."""
    count = len(run)
    if count == 1 or count * int((run.stops - run.starts).max()) <= _MAX_PADDED_BYTES:
        yield run
    else:
        yield from _even_runs(run.part(0, count // 2))
        yield from _even_runs(run.part(count // 2, count))
