"""Vector tests that clear the text cells of many like columns at once."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from pdsgate.model.layout import Column
from pdsgate.model.types import Kind
from pdsgate.records import text as texts
from pdsgate.records.blocks import Block
from pdsgate.records.conformance import DECIMAL_KINDS, SHAPE, STRING_KINDS, Flaw, sound_numbers
from pdsgate.records.constants import stored_value
from pdsgate.records.delimited import Positions
from pdsgate.records.numerals import Flags, Numerals
from pdsgate.records.reals import Doubles
from pdsgate.records.time_cells import sound_times
from pdsgate.records.times import parse_time
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.formats import number_misfits, text_misfits
from pdsgate.rules.content.windows import FixedWindow, Window

Converter = Callable[[Block, Positions], tuple[Doubles, Flags]]

_FEW_TIMES = 32  # are examined sooner than a screen can start
_SHORT = 14  # numbers of so few figures differ by far more than a quick conversion errs
_CLOSE = 1e-12  # more than the relative error of a quick conversion


class Member(NamedTuple):
    column: Column
    examiner: Examiner
    positions: Positions  # of its cells, flat


class Screen:
    """Columns of one type, size and format. Doubts come as ``[cells of a row, rows]``."""

    def __init__(self, members: list[Member]) -> None:
        self.members = members
        self.examiner = members[0].examiner
        self.size = members[0].column.field.size
        self.positions = np.concatenate([member.positions for member in members])
        self.everywhere = np.arange(len(self.positions))
        counts = [len(member.positions) for member in members]
        self.owners = np.repeat(np.arange(len(members)), counts)
        self.firsts = np.cumsum([0, *counts])

    def doubts(self, chosen: Positions, flags: Flags | None) -> Iterator[tuple[Member, Positions]]:
        """Deal the doubts about the chosen positions out to the members, as ``row * cells + cell``."""
        if flags is None or not flags.any():
            return
        troubled = flags.any(axis=1)
        for owner in sorted(set(self.owners[chosen[troubled]].tolist())):
            own = troubled & (self.owners[chosen] == owner)
            rows, cells = np.nonzero(flags[own].T)
            member = self.members[owner]
            yield member, rows * len(member.positions) + chosen[own][cells] - self.firsts[owner]

    def doubtful(self, window: Window, chosen: Positions) -> Flags | None:
        return np.ones((len(chosen), window.rows), np.bool_)

    def _tiles(self, window: Window, count: int, room: int) -> Iterator[tuple[slice, slice]]:
        """Runs of positions and of rows whose cells fill about ``room`` bytes."""
        cells = max(room // window.width(self.size), 1)
        rows = min(window.rows, max(cells // count, 2048) if isinstance(window, FixedWindow) else cells)
        step = max(cells // rows, 1)
        for row in range(0, window.rows, rows):
            for start in range(0, count, step):
                yield slice(start, start + step), slice(row, row + rows)

    def _misformatted(self, window: Window, chosen: Positions, flags: Flags | None) -> Flags | None:
        if self.examiner.formats:
            flags = np.zeros((len(chosen), window.rows), np.bool_) if flags is None else flags
            for doubtful, position in zip(flags, self.positions[chosen], strict=True):
                cells = window.cells(position, self.size, np.arange(window.rows))
                for form in self.examiner.formats:
                    for _, misfit in text_misfits(form, cells):
                        doubtful |= misfit
        return flags


class StringScreen(Screen):
    def doubtful(self, window: Window, chosen: Positions) -> Flags | None:
        return self._misformatted(window, chosen, window.unprintable(self.positions[chosen], self.size))


class DecimalScreen(Screen):
    def __init__(self, members: list[Member]) -> None:
        super().__init__(members)
        examiners = [member.examiner for member in members]
        self.bounded = any(examiner.is_bounded for examiner in examiners)
        self.low = np.array([inwards(examiner.low, 1) for examiner in examiners])[self.owners]
        self.high = np.array([inwards(examiner.high, -1) for examiner in examiners])[self.owners]
        fills = zip_longest(*map(_short_constants, examiners), fillvalue=np.nan)
        self.constants = [np.array(constants)[self.owners] for constants in fills]

    def doubtful(self, window: Window, chosen: Positions) -> Flags:
        sound = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), texts.LETTERS_BYTES):
            letters, cut = window.letters(self.positions[chosen[some]], self.size, rows)
            sound[some, rows] = self._sound(Numerals(letters), chosen[some])
            if cut is not None:
                sound[some, rows] &= ~cut
        return ~sound

    def _sound(self, numerals: Numerals, chosen: Positions) -> Flags:
        examiner = self.examiner
        sound = sound_numbers(numerals, examiner.kind)
        for form in examiner.formats:
            for _, misfit in number_misfits(form, numerals):
                sound &= ~misfit
        if examiner.stand_ins and numerals.has_exponents:
            sound &= (numerals.exponent < 31) | (numerals.exponent > 33)
        if self.bounded:
            values, close, exact = numerals.reals()
            sound &= close & self._within(values, exact, chosen, len(numerals.letters))
        return sound | (numerals.last == 0) if Flaw.BLANK in examiner.tolerated and not sound.all() else sound

    def _within(self, values: Doubles, exact: Flags, chosen: Positions, width: int) -> Flags:
        """Which values are surely within their limits, or special constants."""
        low, high = self.low[chosen, None], self.high[chosen, None]
        with np.errstate(all="ignore"):
            if exact.all():
                within = (values >= low) & (values <= high)
            else:
                error = np.abs(values) * _CLOSE * ~exact
                within = (values - error >= low) & (values + error <= high)
            for constants in self.constants if not within.all() else ():
                constant = constants[chosen, None]
                if width <= _SHORT:
                    within |= np.abs(values - constant) <= np.abs(constant) * 1e-15
                else:
                    within |= exact & (values == constant)
        return within

    def beyond_limits(self, window: Window, chosen: Positions, convert: Converter) -> Flags:
        """The doubts that remain about cells whose form is known to be sound."""
        sound = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), 2 * texts.LETTERS_BYTES):
            positions = self.positions[chosen[some]]
            letters, _ = window.letters(positions, self.size, rows)
            sound[some, rows] = self._within(*convert(letters, positions), chosen[some], self.size)
        return ~sound


class TimeScreen(Screen):
    def doubtful(self, window: Window, chosen: Positions) -> Flags | None:
        if window.rows * len(chosen) <= _FEW_TIMES:
            return super().doubtful(window, chosen)
        sound = np.empty((len(chosen), window.rows), np.bool_)
        for some, rows in self._tiles(window, len(chosen), 4 * texts.LETTERS_BYTES):
            letters, cut = window.letters(self.positions[chosen[some]], self.size, rows)
            flat = letters.reshape(len(letters), -1)
            good = sound_times(flat, self.examiner.kind)
            if self.examiner.periods and good.any() and not self._within_periods(flat.T[good]):
                good[:] = False
            sound[some, rows] = good.reshape(letters.shape[1:]) & (True if cut is None else ~cut)
        return self._misformatted(window, chosen, ~sound)

    def _within_periods(self, cells: Block) -> bool:
        """Times of one shape sort as text does, so the first and the last speak for all."""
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
    """A limit as a double. One that is not a double must err towards doubt."""
    return limit + side * abs(limit) * _CLOSE if 2**53 <= abs(limit) < np.inf else float(limit)


def screen_type(kind: Kind) -> type[Screen]:
    if kind in STRING_KINDS:
        return StringScreen
    return DecimalScreen if kind in DECIMAL_KINDS else TimeScreen if kind.is_time else Screen
