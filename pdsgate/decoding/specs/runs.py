"""Take many records at once: only what the walk would take without a word, and up to anything else."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pdsgate.decoding.specs.clues import has_evidence
from pdsgate.decoding.specs.framing import FileWindow, lead_bytes, plain_frames
from pdsgate.decoding.specs.order import OrderPosition
from pdsgate.decoding.specs.records import Record, Records, items_at
from pdsgate.decoding.specs.sizing import Sizer
from pdsgate.decoding.specs.values import Array
from pdsgate.model.spec import Form, Framing, RecordKind

_GUESS_COST = 32  # the records that could be walked while the clues of one step are weighed
_LEAST_REPEATS = 4  # moves on end that were made before: fewer may be chance
_GROWTH = 8  # a guess is so many times as long as what was gained before it, so that little work is lost
_MOST_GUESSED = 1 << 16  # records
_LONGEST_CYCLE = 8  # moves: a longer one repeats too seldom in what is read at once
_READ_BYTES = 4 << 20
_SCANNED_BYTES = 512 << 10  # at once: a scan is quicker while its bytes stay in the processor's cache
# Records in a round. A shorter one is followed sooner than it is looked up, and a longer one takes memory.
LEAST_KEPT_ROUND, _MOST_KEPT_ROUND = 32, 8192
_MOST_FRAMING = 64  # bytes around a record: a run keeps them, but a batch is measured without them


class Run(NamedTuple):
    records: Records
    end: int


def _records(found: Iterable[Array], number: int, data: bytes, base: int, lead: int) -> Records:
    """``found`` has a line each for the places of the frames in the data, the steps, rounds and sizes."""
    places, steps, rounds, sizes = found
    numbers, offsets = np.arange(len(places)) + number + 1, base + places
    facts = numbers, offsets, steps, rounds, np.ones_like(steps), offsets + lead, sizes, places + lead
    return Records(np.array(facts), np.frombuffer(data, np.uint8), {})


class Repeater:
    """Guesses that records of settled sizes go on as they went, and weighs all their clues at once."""

    def __init__(self, form: Form, window: FileWindow, place: OrderPosition, reach: int) -> None:
        self._form, self._window, self._place, self._reach = form, window, place, reach
        self._last_moves: dict[int, tuple[int, int | None]] = {}  # from a step: the next, and its size
        self._repeats = 0  # the records on end that have made the same move as before
        self._gained = 0  # the records since the last wrong guess began

    def note(self, step: int, size: int | None) -> None:
        """Take in the move that the walk is about to make. A move without a size is never guessed."""
        is_repeat = size and self._last_moves.get(self._place.step) == (step, size)
        self._repeats = self._repeats + 1 if is_repeat else 0
        self._last_moves[self._place.step] = step, size
        self._gained += 1

    def run(self, offset: int, number: int) -> Run | None:
        """The records from ``offset``, numbered on from ``number``."""
        if self._repeats < _LEAST_REPEATS or self._gained < _GUESS_COST:
            return None
        cycle, gained, self._repeats = self._cycle(), self._gained, 0
        length = sum(size for *_, size in cycle)
        if not 0 < _GUESS_COST * length <= _READ_BYTES or gained < _GUESS_COST * len(cycle):
            return None
        self._gained = 0
        data, base = self._window.buffer(offset, _GUESS_COST * length + self._reach, _READ_BYTES)
        room = base + len(data) - offset - self._reach
        turns = min(min(_GROWTH * gained, _MOST_GUESSED) // len(cycle), room // length)
        if turns < 1:
            return None
        steps, restarts, sizes = np.tile(np.array(cycle).T[1:], turns)
        places = offset - base + np.cumsum(sizes) - sizes
        fits = np.ones(len(places) + 1, np.bool_)
        for at, (before, step, *_) in enumerate(cycle):
            alike = slice(at, len(places), len(cycle))
            fits[alike] = self._are_plain(before, step, data, places[alike])
        fits[-1] = False
        if not (count := int(fits.argmin())):
            return None
        found = np.array([places, steps, self._place.round + np.cumsum(restarts), sizes])[:, :count]
        last, self._place.step, self._place.round, size = found[:, -1].tolist()
        self._gained, self._repeats = (gained + count, count) if count == len(places) else (count, 0)
        return Run(_records(found, number, data, base, 0), base + last + size)

    def _cycle(self) -> list[tuple[int, int, bool, int]]:
        """The moves that last led back to this step: from, to, whether a round begins, and the size."""
        cycle: list[tuple[int, int, bool, int]] = []
        before = self._place.step
        while len(cycle) < _LONGEST_CYCLE:
            step, size = self._last_moves.get(before, (before, None))
            if not size or self._place.moves[before].get(self._form.order.steps[step].kind) != step:
                break
            cycle.append((before, step, (before, step) in self._form.order.restarts, size))
            if step == self._place.step:
                return cycle
            before = step
        return []

    def _are_plain(self, before: int, step: int, data: bytes, places: Array) -> Array:
        """Where the record of a step is unmistakable, and no other that is due has enough evidence."""
        kind, block = self._form.order.steps[step].kind, np.frombuffer(data, np.uint8)
        enough = kind.sure if self._form.framing is Framing.NONE else kind.need
        plain = has_evidence(kind.clues, enough, block, places)
        for rival in self._place.moves[before].keys() - {kind}:
            plain &= ~has_evidence(rival.clues, rival.need, block, places)
        return plain


class _Frames(NamedTuple):
    """What looks like sound frames in a stretch of the file."""

    data: bytes
    base: int  # the offset of the data
    stop: int  # and of the end of the stretch
    places: Array
    kinds: Array  # each as its place among the tags
    sizes: Array
    ends: Array
    lasts: Array  # those that the next in the list does not follow at once


class TagScanner:
    """Finds the tags of framed records all at once, and takes those whose frames follow each other."""

    def __init__(self, form: Form, window: FileWindow, place: OrderPosition) -> None:
        self._form, self._window, self._place, self._lead = form, window, place, lead_bytes(form)
        self._kinds = _tagged_kinds(form)
        codes = {kind: code for code, kind in enumerate(self._kinds.values())}
        self._moves = [{codes[kind]: step for kind, step in moves.items() if codes} for moves in place.moves]
        self._restarts = np.array([before * len(place.moves) + step for before, step in form.order.restarts])
        self._width = max(map(len, self._kinds), default=0)
        self._frames: _Frames | None = None
        openers = {form.order.steps[step].kind for _, step in form.order.restarts}
        self._begins_round = np.array([kind in openers for kind in self._kinds.values()], np.bool_)
        self._follow_once = lru_cache(maxsize=64)(self._follow)

    def run(self, offset: int, number: int) -> Run | None:
        """The records from ``offset``, numbered on from ``number``."""
        if not self._kinds:
            return None
        if self._frames is None or not self._frames.base <= offset < self._frames.stop:
            self._frames = self._scan(offset)
        frames, place = self._frames, self._place
        first = int(frames.places.searchsorted(offset - frames.base))
        if first == len(frames.places) or frames.places[first] != offset - frames.base:
            return None
        last = frames.lasts[frames.lasts.searchsorted(first)]
        steps = self._steps(place.step, frames.kinds[first : last + 1])
        if len(steps) == 1:
            return None
        taken, moves = slice(first, first + len(steps) - 1), steps[:-1] * len(self._moves) + steps[1:]
        rounds = place.round + np.cumsum(np.isin(moves, self._restarts, kind="sort"))
        place.step, place.round = int(steps[-1]), int(rounds[-1])
        found = frames.places[taken], steps[1:], rounds, frames.sizes[taken]
        records = _records(found, number, frames.data, frames.base, self._lead)
        return Run(records, frames.base + int(frames.ends[taken][-1]))

    def _steps(self, step: int, kinds: Array) -> Array:
        """This step, and those of the records up to the first that is out of order.

        Most rounds have the same kinds of record as an earlier one, and are not followed again.
        """
        starts = np.flatnonzero(self._begins_round.take(kinds))
        is_worth_keeping = len(starts) * LEAST_KEPT_ROUND <= len(kinds) <= len(starts) * _MOST_KEPT_ROUND
        follow = self._follow_once if is_worth_keeping else self._follow
        walked = [np.array([step])]
        for some in np.split(kinds, starts if is_worth_keeping else []):
            steps, step = follow(step, some.tobytes())
            walked.append(steps)
            if len(steps) < len(some):
                break
        return np.concatenate(walked)

    def _follow(self, step: int, kinds: bytes) -> tuple[Array, int]:
        moves, walked = self._moves, []
        with suppress(KeyError):  # a record is out of order
            for kind in memoryview(kinds).cast("q"):
                walked.append(step := moves[step][kind])
        return np.array(walked, np.int64), step

    def _begin_tags(self, pairs: Array) -> Array:
        """Which of the pairs of bytes are the first of a tag."""
        if self._width == 1:
            pairs = pairs & 0xFF
        begins = np.zeros(len(pairs), np.bool_)
        for pair in {int.from_bytes(tag[:2], "little") for tag in self._kinds}:
            begins |= pairs == pair
        return begins

    def _scan(self, offset: int) -> _Frames:
        content, base = self._window.buffer(offset, _SCANNED_BYTES, _READ_BYTES)
        data, lead, prefix = np.frombuffer(content, np.uint8), self._lead, self._form.prefix
        assert prefix is not None
        found, start = [], offset - base
        for shift in (0,) if prefix.align % 2 == lead % 2 == prefix.size % 2 == 0 else (0, 1):
            stretch = data[start + shift + lead :][:_SCANNED_BYTES]
            pairs = stretch[: len(stretch) & -2].view("<u2")
            found.append(start + shift + 2 * np.flatnonzero(self._begin_tags(pairs)))
        places = np.sort(np.concatenate(found), kind="stable")
        sizes, ends = plain_frames(data, places, self._form)
        width = self._width
        tags, kinds = items_at(data, places + lead, width), np.full(len(places), -1, np.int64)
        for code, (tag, kind) in enumerate(self._kinds.items()):
            alike = np.flatnonzero(tags == np.frombuffer(tag, tags.dtype))
            kinds[alike[_are_among(sizes[alike], kind.sizes)]] = code
        sound = np.flatnonzero((kinds >= 0) & (sizes >= width) & (ends - places - sizes <= _MOST_FRAMING))
        places, ends = places[sound], ends[sound]
        lasts = np.flatnonzero(ends != np.append(places[1:], -1)[: len(ends)])
        return _Frames(
            content, base, offset + _SCANNED_BYTES, places, kinds[sound], sizes[sound], ends, lasts
        )


def _are_among(sizes: Array, possible: range | tuple[int, ...]) -> Array:
    if isinstance(possible, tuple):
        return np.asarray(np.take(possible, np.searchsorted(possible, sizes), mode="clip") == sizes)
    return np.asarray(
        (sizes >= possible.start) & (sizes < possible.stop) & ((sizes - possible.start) % possible.step == 0)
    )


class Runner:
    """Follows records that have tags but no framing, and works out the size of each."""

    def __init__(self, form: Form, window: FileWindow, place: OrderPosition, sizer: Sizer) -> None:
        self._form, self._window, self._place, self._sizer = form, window, place, sizer
        self._kinds = _tagged_kinds(form)
        self._tag_bytes = max(map(len, self._kinds), default=0)

    def run(self, offset: int, number: int) -> Run | None:
        """The records from ``offset``, numbered on from ``number``."""
        if not self._kinds:
            return None
        place, sizer, kinds, width = self._place, self._sizer, self._kinds, self._tag_bytes
        data, base = self._window.buffer(offset)
        at, moves, restarts, found = offset - base, place.moves, self._form.order.restarts, list[int]()
        while (kind := kinds.get(data[at : at + width])) and (
            step := moves[place.step].get(kind)
        ) is not None:
            size, round_ = kind.size, place.round + ((place.step, step) in restarts)
            if not isinstance(size, int):
                size = next(iter(sizer.sizes(kind, base + at, step, round_)), 0)
                if not size or kinds.get(data[at + size : at + size + width]) not in moves[step]:
                    break
            if at + size > len(data):
                break
            place.step, place.round = step, round_
            found += at, step, round_, size
            if kind.name in sizer.lenders:
                key, content = number + len(found) // 4, data[at : at + size]
                sizer.note(kind, Record(key, base + at, step, round_, True, content, ((0, base + at),)))
            at += size
        if not found:
            return None
        return Run(_records(np.array(found).reshape(-1, 4).T, number, data, base, 0), base + at)


def _tagged_kinds(form: Form) -> dict[bytes, RecordKind]:
    """Empty unless tags of one length alone tell the kinds apart."""
    kinds = {
        kind.clues[0].equals: kind
        for kind in form.kinds.values()
        if len(kind.clues) == 1 and kind.clues[0].equals and not kind.clues[0].offset and not kind.same_size
    }
    is_plain = len(kinds) == len(form.kinds) and len(set(map(len, kinds))) == 1
    return kinds if is_plain and form.framing is not Framing.FIXED else {}
