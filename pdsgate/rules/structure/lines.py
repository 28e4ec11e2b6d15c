"""Measure the lines of a text table."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pdsgate.model.objects import Table
from pdsgate.rules.structure.probe import MAX_PROBE_BYTES, PROBE_BYTES, Probe, is_filler

_NUMBER = re.compile(rb'[ ",]*[-+]?(\d+\.?\d*|\.\d+)([EeDd][-+]?\d+)?[ ",\r\n]*')
_DELIMITERS = (b",", b"\t", b";", b"|")
_QUOTED = re.compile(rb'"[^"]*"')


def last_byte(table: Table) -> bytes:
    return (table.row_end or b"\n")[-1:]


def terminator_end(table: Table, probe: Probe) -> int:
    """How far into its stride a row's terminator ends: a suffix may hold it, or follow it."""
    if table.suffix_bytes and probe.read(table.offset + table.stride - 1, 1) != last_byte(table):
        return table.stride - table.suffix_bytes
    return table.stride


def first_rows_end_in_place(table: Table, probe: Probe) -> bool:
    stride = table.stride
    rows = probe.rows(table.offset, stride, table.rows or 0)
    if not rows:  # a file cut within its first row has no row end at all
        return not table.rows or last_byte(table) not in probe.read(table.offset, stride)
    return not rows[terminator_end(table, probe) - 1 :: stride].strip(last_byte(table))


def first_lines(table: Table, probe: Probe, stop: int) -> list[bytes]:
    """Whole lines from the table's start, each with its terminator."""
    end = last_byte(table)
    for reach in (PROBE_BYTES, 16 * PROBE_BYTES, MAX_PROBE_BYTES):
        pieces = probe.read(table.offset, min(reach, stop - table.offset)).split(end)
        if len(pieces) > 4:
            break
    return [piece + end for piece in pieces[:-1]]


def reads_as_row(table: Table, row: bytes) -> bool | None:
    """Whether any number column holds a number; None if the table has no such column."""
    cells = [
        row[table.prefix_bytes + column.offset :][: column.field.size]
        for column in table.layout.columns[:64]
        if column.field.type.kind.is_text_number
    ]
    return any(_NUMBER.fullmatch(cell) for cell in cells) if cells else None


class OddLine(NamedTuple):
    number: int  # from 1
    offset: int
    text: bytes


@dataclass
class Census:
    """Every line of a table whose rows are known to be out of step."""

    lengths: Counter[int] = field(default_factory=Counter)
    first_odd: OddLine | None = None
    bare_feeds: int = 0  # lines that end in LF alone
    padded: int = 0  # lines that end in a blank
    split_numbers: int = 0  # lines that stop inside a column which is not a string
    ends_whole: bool = True
    delimiters: list[bytes] = field(default_factory=lambda: list(_DELIMITERS))  # that split every line

    @property
    def lines(self) -> int:
        return self.lengths.total()

    @property
    def size(self) -> int:
        return sum(length * count for length, count in self.lengths.items())


def take_census(table: Table, probe: Probe, stop: int) -> Census:
    census = Census()
    fields = sum(column.cells for column in table.layout.columns)
    inside_number: dict[int, bool] = {}
    offset = table.offset
    for number, line in enumerate(_lines(table, probe, stop), 1):
        census.lengths[len(line)] += 1
        if len(line) != table.stride and census.first_odd is None:
            census.first_odd = OddLine(number, offset, line)
        offset += len(line)
        text = line.rstrip(b"\r\n")
        census.bare_feeds += len(line) - len(text) == 1
        census.ends_whole = line.endswith(last_byte(table))
        census.padded += text.endswith(b" ")
        if len(text) not in inside_number:
            inside_number[len(text)] = _is_inside_number(table, len(text))
        census.split_numbers += inside_number[len(text)]
        if census.delimiters:
            bare = _QUOTED.sub(b"", text)
            census.delimiters = [mark for mark in census.delimiters if 0 < bare.count(mark) == fields - 1]
    return census


def _is_inside_number(table: Table, position: int) -> bool:
    return any(
        column.offset < position - table.prefix_bytes < column.end
        for column in table.layout.columns
        if column.field.type.kind.is_text_number or column.field.type.kind.is_time
    )


def _lines(table: Table, probe: Probe, stop: int) -> Iterator[bytes]:
    """A line longer than a probe comes in parts. Padding after the last line is no line."""
    end = last_byte(table)
    data_end = probe.data_end(table.offset, stop)
    rest, offset = b"", table.offset
    for chunk in probe.chunks(table.offset, stop):
        *whole, rest = (rest + chunk).split(end)
        for line in whole:
            if offset >= data_end:
                return
            offset += len(line) + 1
            yield line + end
        if len(rest) > MAX_PROBE_BYTES:
            offset += len(rest)
            yield rest
            rest = b""
    if not is_filler(rest):
        yield rest
