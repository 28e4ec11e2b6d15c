"""The first tier: what each byte of a fixed row may be, if its cells look like those of a sound row.

Most text tables are printed with one format, so a number's point, decimals and exponent stay in
place, and only the blanks and the sign before it move. A few flat vector operations then prove a
whole block, however many columns it has.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.types import Kind
from pdsgate.records.blocks import Block
from pdsgate.records.conformance import DECIMAL_KINDS, STRING_KINDS, flaw_of
from pdsgate.records.delimited import Positions
from pdsgate.records.numerals import SAFE_DIGITS, SPACE, Flags, Numerals, join_real
from pdsgate.records.reals import Doubles
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.formats import number_misfits
from pdsgate.rules.content.plain import Chosen
from pdsgate.rules.content.screens import Screen

MAX_TEMPLATE_BYTES = 1 << 20  # of a row; a template takes some forty times as much
_TILE_BYTES = 128 << 10
_ALIGNED = re.compile(rb"( *-?\d*)(\.\d{0,40})?(?:([Ee])[+-](0?\d\d))?( *)")

# A byte is sound if it is in ``low .. low + room``. It may also be ``blank`` or ``sign``, but only if
# it is ``first`` or follows a blank.
Rule = tuple[int, int, int, int, int]  # low, room, blank, sign, first
_ANYTHING: Rule = (0, 255, 0, 0, 0)
_MINUS, _PLUS, _ZERO = b"-+0"


def _between(low: int, high: int) -> Rule:
    return low, high - low, low, low, 0


_DIGIT = _between(_ZERO, _ZERO + 9)


class Template:
    def __init__(self, screens: list[Screen], row: Block) -> None:
        stride = len(row)
        rules = np.tile(np.array(_ANYTHING, np.uint8), (stride, 1))
        taken = np.zeros(stride, np.bool_)
        self.uncovered = np.ones(stride, np.bool_)
        self.weights = np.zeros((3, stride))  # see ``_weights``
        for member in (member for screen in screens for member in screen.members):
            size, start = member.column.field.size, member.positions[0]
            cell = _cell_rules(member.examiner, row[start : start + size])
            spanned = member.positions[:, None] + np.arange(size)
            apart = not taken[spanned].any() and np.diff(member.positions).min(initial=size) >= size
            if cell is not None and apart:
                rules[spanned], self.uncovered[spanned] = cell, False
                if member.examiner.bounds:
                    self.weights[:, spanned] = _weights(cell)[:, None]
            elif not apart:
                self.uncovered[spanned] = True
            taken[spanned] = True
        self.rules = rules.T.copy()
        self.is_complete = not (self.uncovered & taken).any()
        self.is_empty = bool(self.uncovered.all())
        self.tile_rows = max(_TILE_BYTES // stride, 1)
        self._tiled = self.rules
        self._screens = screens
        self._uncovered_cells = self._cells_with(self.uncovered)

    def misfits(self, records: Block) -> Flags | None:
        """The bytes of a row that the template cannot vouch for in every one of these rows, if any."""
        if self.is_empty:
            return self.uncovered
        rows = min(self.tile_rows, len(records))
        tiled = self._tiled
        if tiled.shape[1] < rows * records.shape[1]:
            tiled = self._tiled = np.tile(self.rules, rows)
        doubtful = None if self.is_complete else self.uncovered
        for start in range(0, len(records), rows):
            data = records[start : start + rows].ravel()
            sound = _sound(data, *tiled[:, : len(data)])
            if not sound.all():
                missed = np.asarray(~sound.reshape(-1, records.shape[1]).all(axis=0))
                doubtful = missed if doubtful is None else doubtful | missed
        return doubtful

    def cells_with(self, misfits: Flags) -> Chosen:
        return self._uncovered_cells if misfits is self.uncovered else self._cells_with(misfits)

    def _cells_with(self, misfits: Flags) -> Chosen:
        before = np.concatenate([[0], misfits.cumsum()])
        missed = (
            (screen, np.flatnonzero(before[screen.positions + screen.size] > before[screen.positions]))
            for screen in self._screens
        )
        return {screen: some for screen, some in missed if len(some)}

    def reals(self, letters: Block, positions: Positions) -> tuple[Doubles, Flags]:
        """As ``Numerals.reals``, for ``[width, positions, rows]`` cells that fit the template."""
        mantissa, exponent, decimals = self.weights[:, positions + np.arange(len(letters))[:, None]]
        digits = letters - np.uint8(_ZERO)
        digits *= (digits < 10).view(np.uint8)
        minus = letters == _MINUS
        power: NDArray[Any] = -decimals[0, :, None].astype(np.int16)
        if len(places := np.flatnonzero(exponent.any(axis=1))):
            below = np.zeros(letters.shape[1:], np.bool_)
            size = np.zeros(letters.shape[1:], np.uint8)
            for place in places:
                weight = exponent[place, :, None]
                size += digits[place] * np.maximum(weight, 0).astype(np.uint8)
                below |= (sign := minus[place] & (weight < 0))
                minus[place] ^= sign
            power = power + size * (1 - 2 * below.view(np.int8)).astype(np.int16)
        used = np.flatnonzero(mantissa.any(axis=1))
        span = slice(used[0], used[-1] + 1)
        figures = np.einsum("wpr,wp->pr", digits[span], mantissa[span])
        return join_real(figures, power, minus.any(axis=0))


def _weights(rules: list[Rule]) -> Doubles:
    """What each byte of a number counts in its mantissa, and in its exponent (whose sign counts -1).

    The third row holds the number of decimals.
    """
    lows = bytes(rule[0] for rule in rules)
    mantissa, _, exponent = lows.lower().partition(b"e")
    weights = np.zeros((3, len(rules)))
    figures = [place for place, low in enumerate(mantissa) if low == _ZERO]
    weights[0, figures[::-1]] = [float(10**power) for power in range(len(figures))]
    if exponent:
        last = len(lows.rstrip())
        weights[1, [len(mantissa) + 1, last - 2, last - 1]] = -1, 10, 1
    weights[2] = mantissa.partition(b".")[2].count(b"0")
    return weights


def _sound(data: Block, low: Block, room: Block, blank: Block, sign: Block, first: Block) -> Flags:
    is_blank = data == blank
    leading = data == sign
    leading |= is_blank
    leading[1:] &= is_blank[:-1] | first[1:].view(np.bool_)
    leading |= data - low <= room
    return leading  # type: ignore[no-any-return]


def _cell_rules(examiner: Examiner, cell: Block) -> list[Rule] | None:
    if examiner.kind in STRING_KINDS:
        return _string_rules(examiner, len(cell))
    if examiner.kind not in DECIMAL_KINDS or flaw_of(cell.tobytes(), examiner.kind):
        return None
    if examiner.formats:
        numerals = Numerals(cell[:, None])
        if any(misfit[0] for form in examiner.formats for _, misfit in number_misfits(form, numerals)):
            return None
    parts = _ALIGNED.fullmatch(cell.tobytes())
    if not parts or any(form.flag == "-" for form in examiner.formats):
        return None
    return _number_rules(examiner, parts)


def _string_rules(examiner: Examiner, size: int) -> list[Rule] | None:
    rules = [_between(SPACE, ord("~"))] * size
    for form in examiner.formats:
        if form.width < size:
            return None
        if form.flag:
            rules[0 if form.flag == "-" else -1] = _between(SPACE + 1, ord("~"))
    return rules


def _number_rules(examiner: Examiner, parts: re.Match[bytes]) -> list[Rule] | None:
    whole, fraction, mark, exponent, trailing = parts.groups(b"")
    tail = [_between(ord("."), ord(".")), *[_DIGIT] * (len(fraction) - 1)] if fraction else []
    lead = len(whole)
    if len(fraction) < 2:  # then the units digit is needed
        tail, lead = [_DIGIT, *tail], lead - 1
    if mark:
        hundreds = [_between(_ZERO, _ZERO)] * (len(exponent) - 2)
        tens = _between(_ZERO, _ZERO + 2) if examiner.stand_ins else _DIGIT
        tail += [_between(mark[0], mark[0]), (_PLUS, 0, _PLUS, _MINUS, 1), *hundreds, tens, _DIGIT]
    room = min((form.width for form in examiner.formats), default=len(parts[0])) - len(tail)
    moving = min(lead, room, SAFE_DIGITS - 1)
    sign = SPACE if examiner.kind is Kind.TEXT_NON_NEGATIVE else _MINUS
    head = [(_ZERO, 9, SPACE, sign, int(place == 0)) for place in range(moving)]
    space = [_between(SPACE, SPACE)]
    return space * (lead - moving) + head + tail + space * len(trailing) if moving >= 0 else None
