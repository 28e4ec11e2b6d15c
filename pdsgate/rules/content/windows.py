"""Some rows of a table, seen as cells at *positions*: bytes of a fixed row, or fields of a record."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pdsgate.records.blocks import Block, at_every_byte
from pdsgate.records.delimited import CR, LF, Fields, Positions, Run, windows
from pdsgate.records.numerals import SPACE, Flags
from pdsgate.records.streams import NumberFields, stream_of

_TYPICAL_FIELD_BYTES = 12
_GATHERED_ROWS = 448  # a cache line of each still fits the first-level cache
_MAX_SCREENED_BYTES = 40  # longer delimited numbers are left to the examiner


class Window(ABC):
    rows: int

    def __init__(self, numbers: Positions | range) -> None:
        self.numbers = numbers  # of the rows in their table, from 0
        self.rows = len(numbers)

    def row_numbers(self, rows: Positions) -> Positions:
        if isinstance(self.numbers, range):
            return self.numbers.start + rows * self.numbers.step
        return self.numbers[rows]

    @abstractmethod
    def width(self, size: int) -> int:
        """About how many bytes a cell of the stated size takes."""

    @abstractmethod
    def longest(self, size: int) -> int:
        """The most bytes that a cell of the stated size takes."""

    @abstractmethod
    def letters(self, positions: Positions, size: int, rows: slice) -> tuple[Block, Flags | None]:
        """``[width, positions, rows]``, and which cells had to be cut short."""

    @abstractmethod
    def cells(self, positions: Positions, size: int, rows: Positions) -> Block:
        """``[n, width]``: one cell for each pair of a position and a row."""

    @abstractmethod
    def offset(self, position: int, row: int) -> int: ...

    @abstractmethod
    def unprintable(self, positions: Positions, size: int) -> Flags | None:
        """``[positions, rows]``: the cells that hold more than printable ASCII, if any may."""


class FixedWindow(Window):
    def __init__(self, records: Block, numbers: Positions | range, offsets: Positions | range) -> None:
        super().__init__(numbers)
        self.records = records
        self.offsets = offsets  # of the rows in their file

    def width(self, size: int) -> int:
        return size

    def longest(self, size: int) -> int:
        return size

    def letters(self, positions: Positions, size: int, rows: slice) -> tuple[Block, None]:
        records, places = self.records[rows], positions + np.arange(size)[:, None]
        if len(records) <= _GATHERED_ROWS:
            return records.T[places], None
        letters = np.empty((*places.shape, len(records)), np.uint8)
        for row in range(0, len(records), _GATHERED_ROWS):
            letters[..., row : row + _GATHERED_ROWS] = records[row : row + _GATHERED_ROWS].T[places]
        return letters, None

    def cells(self, positions: Positions, size: int, rows: Positions) -> Block:
        cells = at_every_byte(self.records, np.dtype(f"V{size}"))[positions, rows]
        return cells.view(np.uint8).reshape(-1, size)

    def offset(self, position: int, row: int) -> int:
        return int(self.offsets[row]) + position

    def unprintable(self, positions: Positions, size: int) -> Flags | None:
        cells = at_every_byte(self.records, np.dtype(f"V{size}"))[positions][..., None].copy().view(np.uint8)
        odd = _unprintable(cells)
        return np.asarray(odd.any(axis=-1)) if odd.any() else None


class DelimitedWindow(Window):
    """The given records of a run, or all of them, which have ``count`` fields."""

    def __init__(self, run: Run, count: int, records: Positions | None, first_row: int) -> None:
        super().__init__(range(first_row, first_row + len(run)) if records is None else first_row + records)
        self.run = run
        self.count = count
        self.records = records

    @cached_property
    def fields(self) -> Fields:
        return self.run.fields(self.count, self.records)

    @cached_property
    def number_fields(self) -> NumberFields:
        return NumberFields(self.run.data, stream_of(self.run.separates))

    @cached_property
    def separators(self) -> Positions:
        """``[rows, fields]``, if the window holds the whole run."""
        return self.run.separators.reshape(self.rows, self.count)

    @cached_property
    def widest(self) -> Positions:
        """For each field, a length that none of its cells exceeds."""
        if self.records is not None:
            return np.full(self.count, len(self.run.data))
        steps = np.diff(self.run.separators, prepend=-1).reshape(self.rows, self.count)
        steps[:, -1] -= self.run.has_cr
        return np.asarray(steps.max(axis=0) - 1)

    def width(self, size: int) -> int:
        return _TYPICAL_FIELD_BYTES

    def longest(self, size: int) -> int:
        return self._longest_field

    @cached_property
    def _longest_field(self) -> int:
        return int((self.fields.stops - self.fields.starts).max(initial=1))

    def lengths(self, positions: Positions, rows: slice = slice(None)) -> Positions:
        return self.fields.stops[rows].T[positions] - self.fields.starts[rows].T[positions]

    def letters(self, positions: Positions, size: int, rows: slice) -> tuple[Block, Flags | None]:
        starts = self.fields.starts[rows].T[positions]
        lengths = self.fields.stops[rows].T[positions] - starts
        longest = int(lengths.max())
        width = min(max(longest, 1), _MAX_SCREENED_BYTES)
        letters = windows(self.run.data, starts, width).transpose(2, 0, 1).copy()
        if (shortest := int(lengths.min())) < width:
            ragged = letters[shortest:]
            ragged -= np.uint8(SPACE)
            ragged *= (
                np.arange(shortest, width, dtype=np.uint8)[:, None, None] < lengths.astype(np.uint8)
            ).view(np.uint8)
            ragged += np.uint8(SPACE)
        return letters, lengths > width if longest > width else None

    def cells(self, positions: Positions, size: int, rows: Positions) -> Block:
        return self.fields.padded(self.fields.starts[rows, positions], self.fields.stops[rows, positions])

    def offset(self, position: int, row: int) -> int:
        return self.run.offset + int(self.fields.starts[row, position])

    @cached_property
    def _unprintable_fields(self) -> Flags | None:
        """``[fields, rows]``. Line breaks are a matter of quoting, and do not count."""
        run = self.run
        unprintable = _unprintable(run.data)
        tabs = self.rows * (self.count - 1) if run.delimiter == b"\t" and self.records is None else 0
        if np.count_nonzero(unprintable) == len(run) + np.count_nonzero(run.has_cr) + tabs:
            return None
        unprintable &= (run.data != LF) & (run.data != CR) & ~run.separates
        # From one field's start to the next's may take in a skipped record, which only adds a doubt.
        return np.logical_or.reduceat(unprintable, self.fields.starts.ravel()).reshape(self.rows, -1).T

    def unprintable(self, positions: Positions, size: int) -> Flags | None:
        return None if self._unprintable_fields is None else self._unprintable_fields[positions]


def _unprintable(data: Block) -> Flags:
    return data - np.uint8(SPACE) > ord("~") - SPACE
