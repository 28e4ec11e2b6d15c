"""Clear the valid cells of many like columns at once, so that few need the exact test."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from pdsgate.decoding import text as texts
from pdsgate.decoding.binary import Doubles
from pdsgate.decoding.bit_streams import NumberForm, suspect_numbers
from pdsgate.decoding.blocks import Block, at_every_byte
from pdsgate.decoding.delimited import CR, LF, Fields, LineRun, Positions, windows
from pdsgate.decoding.special_constants import stored_value
from pdsgate.decoding.text import SPACE, Flags, Numerals
from pdsgate.decoding.text_types import DECIMAL_KINDS, SHAPE, STRING_KINDS, Flaw, surely_valid_numbers
from pdsgate.decoding.time_cells import valid_times_by_shape
from pdsgate.model.datatypes import Kind
from pdsgate.model.layout import BitField, Column
from pdsgate.model.times import parse_time
from pdsgate.rules.values.exact import Examiner, number_misfits, text_misfits

_TYPICAL_FIELD_BYTES = 12
_GATHERED_ROWS = 448  # a cache line of each still fits the first-level cache
_MAX_PREFILTERED_BYTES = 40  # longer delimited numbers are left to the examiner

Converter = Callable[[Block, Positions], tuple[Doubles, Flags]]

_FEW_TIMES = 32  # are examined faster than a prefilter can start
_SHORT = 14  # numbers of so few figures differ by far more than a quick conversion errs
_CLOSE = 1e-12  # more than the relative error of a quick conversion

_TILE_BYTES = 256 << 10  # of the rows


class RowWindow(ABC):
    rows: int

    def __init__(self, numbers: Positions | range) -> None:
        self.numbers = numbers  # of the rows in their table, from 0
        self.rows = len(numbers)
        self.time_shapes: set[tuple[str, bytes]] = set()  # of the times that were passed, with their columns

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
        """Return the cells as ``[width, positions, rows]``, and which of them had to be cut short."""

    @abstractmethod
    def cells(self, positions: Positions, size: int, rows: Positions) -> Block:
        """Return one cell for each pair of a position and a row, as ``[n, width]``."""

    @abstractmethod
    def offset(self, position: int, row: int) -> int: ...

    @abstractmethod
    def unprintable(self, positions: Positions, size: int) -> Flags | None:
        """Flag the cells that hold more than printable ASCII, as ``[positions, rows]``. None if none can."""


class FixedWindow(RowWindow):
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


class DelimitedWindow(RowWindow):
    """The given records of a run, or all of them, which have ``count`` fields."""

    def __init__(self, run: LineRun, count: int, records: Positions | None, first_row: int) -> None:
        super().__init__(range(first_row, first_row + len(run)) if records is None else first_row + records)
        self.run = run
        self.count = count
        self.records = records

    @cached_property
    def fields(self) -> Fields:
        return self.run.fields(self.count, self.records)

    @cached_property
    def widest(self) -> Positions:
        """Return, for each field, a length that none of its cells exceeds."""
        if self.records is not None:
            return np.full(self.count, len(self.run.data))
        ends = self.run.field_ends
        lengths = np.empty_like(ends)
        np.subtract(ends[1:], ends[:-1], out=lengths[1:])
        lengths[0] = ends[0] + 1 - self.run.starts
        lengths[-1] -= self.run.has_cr
        return np.asarray(lengths.max(axis=1) - 1)

    def _bounds(self, positions: Positions, rows: slice) -> tuple[Positions, Positions]:
        """Where these cells start and stop. Without quotes, the other fields need not be worked out."""
        if self.records is not None or len(self.run.quotes):
            return self.fields.starts[rows].T[positions], self.fields.stops[rows].T[positions]
        ends = self.run.field_ends[:, rows]
        starts, stops = ends[positions - 1] + 1, ends[positions]
        starts[positions == 0], stops[positions == self.count - 1] = (
            self.run.starts[rows],
            self.run.stops[rows],
        )
        return starts, stops

    def width(self, size: int) -> int:
        return _TYPICAL_FIELD_BYTES

    def longest(self, size: int) -> int:
        return self._longest_field

    @cached_property
    def _longest_field(self) -> int:
        return int((self.fields.stops - self.fields.starts).max(initial=1))

    def lengths(self, positions: Positions, rows: slice = slice(None)) -> Positions:
        starts, stops = self._bounds(positions, rows)
        return np.asarray(stops - starts)

    def letters(self, positions: Positions, size: int, rows: slice) -> tuple[Block, Flags | None]:
        starts, stops = self._bounds(positions, rows)
        lengths = stops - starts
        longest = int(lengths.max())
        width = min(max(longest, 1), _MAX_PREFILTERED_BYTES)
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
        # From one field's start to the next's may take in a skipped record, which only adds a suspect cell.
        return np.logical_or.reduceat(unprintable, self.fields.starts.ravel()).reshape(self.rows, -1).T

    def unprintable(self, positions: Positions, size: int) -> Flags | None:
        return None if self._unprintable_fields is None else self._unprintable_fields[positions]


def _unprintable(data: Block) -> Flags:
    return data - np.uint8(SPACE) > ord("~") - SPACE


class PrefilteredColumn(NamedTuple):
    column: Column
    examiner: Examiner
    positions: Positions  # of its cells, flat


class Prefilter:
    """A quick test for columns of one type, size and format.

    It flags suspects as ``[cells of a row, rows]``.
    """

    def __init__(self, members: list[PrefilteredColumn]) -> None:
        self.members = members
        self.examiner = members[0].examiner
        self.size = members[0].column.field.size
        self.positions = np.concatenate([member.positions for member in members])
        self.everywhere = np.arange(len(self.positions))
        counts = [len(member.positions) for member in members]
        self.owners = np.repeat(np.arange(len(members)), counts)
        self.firsts = np.cumsum([0, *counts])

    def by_member(
        self, chosen: Positions, flags: Flags | None
    ) -> Iterator[tuple[PrefilteredColumn, Positions]]:
        """Yield each member with its suspect cells among the chosen positions, as ``row * cells + cell``."""
        if flags is None or not flags.any():
            return
        troubled = flags.any(axis=1)
        for owner in sorted(set(self.owners[chosen[troubled]].tolist())):
            own = troubled & (self.owners[chosen] == owner)
            rows, cells = np.nonzero(flags[own].T)
            member = self.members[owner]
            yield member, rows * len(member.positions) + chosen[own][cells] - self.firsts[owner]

    def suspects(self, window: RowWindow, chosen: Positions) -> Flags | None:
        return np.ones((len(chosen), window.rows), np.bool_)

    def _tiles(self, window: RowWindow, count: int, space: int) -> Iterator[tuple[slice, slice]]:
        """Runs of positions and of rows whose cells fill about ``space`` bytes."""
        cells = max(space // window.width(self.size), 1)
        rows = min(window.rows, max(cells // count, 2048) if isinstance(window, FixedWindow) else cells)
        step = max(cells // rows, 1)
        for row in range(0, window.rows, rows):
            for start in range(0, count, step):
                yield slice(start, start + step), slice(row, row + rows)

    def _misformatted(self, window: RowWindow, chosen: Positions, flags: Flags | None) -> Flags | None:
        if self.examiner.formats:
            flags = np.zeros((len(chosen), window.rows), np.bool_) if flags is None else flags
            for suspects, position in zip(flags, self.positions[chosen], strict=True):
                cells = window.cells(position, self.size, np.arange(window.rows))
                for form in self.examiner.formats:
                    for _, misfit in text_misfits(form, cells):
                        suspects |= misfit
        return flags


class StringPrefilter(Prefilter):
    def suspects(self, window: RowWindow, chosen: Positions) -> Flags | None:
        return self._misformatted(window, chosen, window.unprintable(self.positions[chosen], self.size))


class DecimalPrefilter(Prefilter):
    def __init__(self, members: list[PrefilteredColumn]) -> None:
        super().__init__(members)
        examiners = [member.examiner for member in members]
        self.bounded = any(examiner.is_bounded for examiner in examiners)
        self.low = np.array([inwards(examiner.low, 1) for examiner in examiners])[self.owners]
        self.high = np.array([inwards(examiner.high, -1) for examiner in examiners])[self.owners]
        fills = zip_longest(*map(_short_constants, examiners), fillvalue=np.nan)
        self.constants = [np.array(constants)[self.owners] for constants in fills]

    def suspects(self, window: RowWindow, chosen: Positions) -> Flags:
        is_valid = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), texts.LETTERS_BYTES):
            letters, cut = window.letters(self.positions[chosen[some]], self.size, rows)
            is_valid[some, rows] = self._surely_valid(Numerals(letters), chosen[some])
            if cut is not None:
                is_valid[some, rows] &= ~cut
        return ~is_valid

    def _surely_valid(self, numerals: Numerals, chosen: Positions) -> Flags:
        examiner = self.examiner
        is_valid = surely_valid_numbers(numerals, examiner.kind)
        for form in examiner.formats:
            for _, misfit in number_misfits(form, numerals):
                is_valid &= ~misfit
        if examiner.stand_ins and numerals.has_exponents:
            is_valid &= (numerals.exponent < 31) | (numerals.exponent > 33)
        if self.bounded:
            values, close, exact = numerals.reals()
            is_valid &= close & self._within(values, exact, chosen, len(numerals.letters))
        return (
            is_valid | (numerals.last == 0)
            if Flaw.BLANK in examiner.tolerated and not is_valid.all()
            else is_valid
        )

    def _within(self, values: Doubles, exact: Flags, chosen: Positions, width: int) -> Flags:
        """Which values are surely within their limits, or special constants."""
        low, high = self.low[chosen, None], self.high[chosen, None]
        with np.errstate(all="ignore"):
            if exact.all():
                within = (values >= low) & (values <= high)
            else:
                error = np.abs(values) * _CLOSE * ~exact
                within = (values - error >= low) & (values + error <= high)
            if not within.all():
                for constants in self.constants:
                    constant = constants[chosen, None]
                    if width <= _SHORT:
                        within |= np.abs(values - constant) <= np.abs(constant) * 1e-15
                    else:
                        within |= exact & (values == constant)
        return within

    def beyond_limits(self, window: RowWindow, chosen: Positions, convert: Converter) -> Flags:
        """Return which cells remain suspect, although their form is known to be valid."""
        is_valid = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), 2 * texts.LETTERS_BYTES):
            positions = self.positions[chosen[some]]
            letters, _ = window.letters(positions, self.size, rows)
            is_valid[some, rows] = self._within(*convert(letters, positions), chosen[some], self.size)
        return ~is_valid


class TimePrefilter(Prefilter):
    def suspects(self, window: RowWindow, chosen: Positions) -> Flags | None:
        if window.rows * len(chosen) <= _FEW_TIMES:
            return super().suspects(window, chosen)
        is_valid = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), 4 * texts.LETTERS_BYTES):
            letters, cut = window.letters(self.positions[chosen[some]], self.size, rows)
            flat = letters.reshape(len(letters), -1)
            good = np.zeros(flat.shape[1], np.bool_)
            for shape, of_shape in valid_times_by_shape(flat, self.examiner.kind):
                good |= of_shape
                owners = self.owners[chosen[some][of_shape.reshape(letters.shape[1:]).any(axis=1)]].tolist()
                window.time_shapes.update((self.members[owner].column.name, shape) for owner in set(owners))
            if self.examiner.periods and good.any() and not self._within_periods(flat.T[good]):
                good[:] = False
            is_valid[some, rows] = good.reshape(letters.shape[1:]) & (True if cut is None else ~cut)
        return self._misformatted(window, chosen, ~is_valid)

    def _within_periods(self, cells: Block) -> bool:
        """Times of one shape sort as text does, so only the first and the last need a check."""
        whole = cells.tobytes()
        shapes = whole.translate(SHAPE)
        if shapes != shapes[: cells.shape[1]] * len(cells):
            return False
        times = np.frombuffer(whole, f"S{cells.shape[1]}")
        extremes = (parse_time(times[at].strip()) or () for at in (times.argmin(), times.argmax()))
        return not any(period.excludes(moment) for moment in extremes for period in self.examiner.periods)


def _short_constants(examiner: Examiner) -> list[float]:
    values = (stored_value(constant, examiner.quantity) for constant in examiner.quantity.constants)
    return [
        float(value)
        for value in values
        if not isinstance(value, bytes | None) and float(f"{value:.{_SHORT}g}") == value
    ]


def inwards(limit: int | float, side: int) -> float:
    """Return a limit as a double. If it must be rounded, more cells become suspect, never fewer."""
    return limit + side * abs(limit) * _CLOSE if 2**53 <= abs(limit) < np.inf else float(limit)


def prefilter_type(kind: Kind) -> type[Prefilter]:
    if kind in STRING_KINDS:
        return StringPrefilter
    return DecimalPrefilter if kind in DECIMAL_KINDS else TimePrefilter if kind.is_time else Prefilter


class UnfilteredColumn(NamedTuple):
    """A column or a bit field whose every cell goes straight to its examiner."""

    column: Column
    bit_field: BitField | None
    examiner: Examiner


class BinaryPrefilter:
    """Columns of one type that numpy can read as it is stored, each with the positions of its cells."""

    def __init__(self, dtype: np.dtype[Any], members: list[tuple[UnfilteredColumn, Positions]]) -> None:
        self.dtype, self.native = dtype, dtype.newbyteorder("=")
        self.wholes = [whole for whole, _ in members]
        self.positions = np.concatenate([positions for _, positions in members])
        counts = [len(positions) for _, positions in members]
        self.owners = np.repeat(np.arange(len(members)), counts)
        self.low = np.repeat([inwards(whole.examiner.low, 1) for whole in self.wholes], counts)
        self.high = np.repeat([inwards(whole.examiner.high, -1) for whole in self.wholes], counts)
        self.common_low, self.common_high = float(self.low.max()), float(self.high.min())
        self.can_be_low = dtype.kind != "u" or self.common_low > 0

    def troubled(self, window: FixedWindow) -> list[UnfilteredColumn]:
        """The columns that have a value outside their limits."""
        stored = at_every_byte(window.records, self.dtype)
        step = max(_TILE_BYTES // window.records.shape[1], 64)
        found: set[int] = set()
        for row in range(0, window.rows, step):
            values = stored[self.positions, row : row + step].astype(self.native, copy=False)
            if np.fmax.reduce(values, None).item() > self.common_high or (
                self.can_be_low and np.fmin.reduce(values, None).item() < self.common_low
            ):
                with np.errstate(invalid="ignore"):  # a signalling NaN
                    outside = (np.fmin.reduce(values, 1) < self.low) | (np.fmax.reduce(values, 1) > self.high)
                found.update(self.owners[outside].tolist())
        return [self.wholes[owner] for owner in sorted(found)]


Chosen = dict[Prefilter, Positions]  # of each prefilter, places among its positions


def _number_form(prefilter: Prefilter) -> NumberForm | None:
    """All that is asked of these numbers but their width, or None if a form cannot say it."""
    examiner, formats = prefilter.examiner, prefilter.examiner.formats
    if not isinstance(prefilter, DecimalPrefilter) or prefilter.bounded or any(form.flag for form in formats):
        return None
    letters = {form.letter for form in formats}
    if examiner.kind is not Kind.TEXT_REAL or not letters.isdisjoint("dox"):
        kind = Kind.TEXT_INTEGER if examiner.kind is Kind.TEXT_REAL else examiner.kind
        return None if "e" in letters else NumberForm(kind)
    return NumberForm(
        Kind.TEXT_REAL,
        plain="e" not in letters,
        scientific="f" not in letters,
        decimals=min((form.precision for form in formats if form.precision is not None), default=None),
        exponent_from_3=not examiner.stand_ins,
    )


def delimited_suspects(prefilters: Sequence[Prefilter], window: DelimitedWindow) -> Chosen:
    """Return, for each prefilter, the positions that may hold more than plain numbers."""
    chosen = {prefilter: prefilter.everywhere for prefilter in prefilters}
    if window.records is not None:
        return chosen
    forms = {
        prefilter: (form, prefilter.positions)
        for prefilter in prefilters
        if (form := _number_form(prefilter))
    }
    suspects = suspect_numbers(window.run, list(forms.values()), allows_blank=True)
    for prefilter, flags in zip(forms, suspects, strict=True):
        is_suspect = flags.any(axis=1)
        for field_format in prefilter.examiner.formats:
            is_suspect |= window.widest[prefilter.positions] > field_format.width
        chosen[prefilter] = np.flatnonzero(is_suspect)
    return chosen
