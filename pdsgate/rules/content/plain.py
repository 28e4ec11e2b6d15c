"""The tier for numbers that move about in their cells: bit streams clear the plainly written ones."""

from collections.abc import Iterator

import numpy as np

from pdsgate.model.types import Kind
from pdsgate.records.blocks import Block
from pdsgate.records.conformance import Flaw
from pdsgate.records.delimited import Positions
from pdsgate.records.streams import NumberFields, Stream, flags_of, stream_of
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.screens import DecimalScreen, Screen
from pdsgate.rules.content.windows import DelimitedWindow

_TILE_BYTES = 512 << 10
_LEAST_SHARE = 0.15  # streams cost by the byte of the whole row, and screens by the byte of a cell
_LEAST_BYTES = 32 << 10

Chosen = dict[Screen, Positions]  # of each screen, places among its positions


def _has_grammar(screen: Screen) -> bool:
    """Whether the streams know all that is asked of these numbers, but for their width."""
    if not isinstance(screen, DecimalScreen) or screen.bounded:
        return False
    examiner = screen.examiner
    letters = {form.letter for form in examiner.formats}
    possible = "e" not in letters or _is_real(examiner)
    return possible and not any(form.flag for form in examiner.formats)


def _is_real(examiner: Examiner) -> bool:
    return examiner.kind is Kind.TEXT_REAL and not any(form.letter in "dox" for form in examiner.formats)


def _sound(examiner: Examiner, numbers: NumberFields) -> Stream:
    if not _is_real(examiner):
        return numbers.integers(signed=examiner.kind is not Kind.TEXT_NON_NEGATIVE)
    letters = {form.letter for form in examiner.formats}
    return numbers.reals(
        plain="e" not in letters,
        scientific="f" not in letters,
        decimals=min(
            (form.precision for form in examiner.formats if form.precision is not None), default=None
        ),
        thirties=not examiner.stand_ins,
    )


def delimited_doubts(screen: Screen, window: DelimitedWindow) -> Positions:
    """Those of the screen's positions that may hold more than plain numbers."""
    if window.records is not None or not _has_grammar(screen):
        return screen.everywhere
    numbers = window.number_fields
    lacking = flags_of(numbers.ends ^ _sound(screen.examiner, numbers))
    doubtful = lacking.take(window.separators.T[screen.positions]).any(axis=1)
    for form in screen.examiner.formats:
        doubtful |= window.widest[screen.positions] > form.width
    return np.flatnonzero(doubtful)


def fixed_doubts(records: Block, chosen: Chosen) -> Chosen:
    """Those of the chosen positions that may hold more than plain numbers in some of these rows."""
    stride = records.shape[1]
    if records.size < _LEAST_BYTES or stride > _TILE_BYTES:
        return chosen
    tried = dict(_set_apart(chosen, stride))
    if sum(screen.size * len(some) for screen, some in tried.items()) < _LEAST_SHARE * stride:
        return chosen
    rows = min(_TILE_BYTES // stride, len(records))

    def marking(places: list[Positions]) -> Stream:
        row = np.zeros(stride, np.bool_)
        row[np.concatenate(places)] = True
        return stream_of(np.tile(row, rows))

    last = {screen: screen.positions[some] + screen.size for screen, some in tried.items()}
    starts = marking([screen.positions[some] for screen, some in tried.items()])
    ends = marking(list(last.values()))
    sound = {screen: ends.copy() for screen in tried}
    allows_blank = all(Flaw.BLANK in screen.examiner.tolerated for screen in tried)
    # The last tile reaches back, so that all have one size.
    for row in (*range(0, len(records) - rows, rows), len(records) - rows):
        numbers = NumberFields(records[row : row + rows].ravel(), ends, starts, allows_blank=allows_blank)
        for screen in tried:
            sound[screen] &= _sound(screen.examiner, numbers)
    doubts = dict(chosen)
    for screen, some in tried.items():
        arrived = flags_of(sound[screen])[: rows * stride].reshape(rows, stride)[:, last[screen]]
        doubts[screen] = np.setdiff1d(chosen[screen], some[arrived.all(axis=0)], assume_unique=True)
    return doubts


def _set_apart(chosen: Chosen, stride: int) -> Iterator[tuple[Screen, Positions]]:
    """The cells that the streams can judge: each needs the byte after it to itself."""
    fit = {
        screen: some
        for screen, some in chosen.items()
        if _has_grammar(screen) and all(form.width >= screen.size for form in screen.examiner.formats)
    }
    claims = np.zeros(stride + 1, np.intp)
    claims[stride] = 1
    spans = {
        screen: screen.positions[some, None] + np.arange(screen.size + 1) for screen, some in fit.items()
    }
    for span in spans.values():
        claims += np.bincount(span.ravel(), minlength=stride + 1)
    for screen, span in spans.items():
        if len(some := fit[screen][(claims[span] == 1).all(axis=1)]):
            yield screen, some
