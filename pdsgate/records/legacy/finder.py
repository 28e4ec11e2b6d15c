"""Tell which record, if any, stands at an offset."""

from collections import Counter
from collections.abc import Iterable

from pdsgate.model.spec import Clue, Form, RecordKind, evidence
from pdsgate.records.legacy.framing import FramingError, lead_bytes, read_frame
from pdsgate.records.legacy.window import Window

_FIRST_STRETCH, _LONGEST_STRETCH = 1 << 10, 1 << 20
_VOTERS = 9


class Finder:
    def __init__(self, form: Form, window: Window) -> None:
        self._form, self._window = form, window
        self.kinds = tuple(form.kinds.values())
        self.lead = lead_bytes(form)
        self._reach = max((clue.offset + clue.size for kind in self.kinds for clue in kind.clues), default=0)
        self._anchors = {kind: anchor for kind in self.kinds if (anchor := _anchor(kind))}

    def head(self, offset: int) -> bytes:
        """As much of the record that is framed at ``offset`` as the clues speak of."""
        return self._window.read(offset + self.lead, self._reach)

    def begins_at(self, offset: int) -> bool:
        """Whether a record, or the end of the file, is there."""
        if offset >= self._window.size:
            return offset == self._window.size
        if self._form.prefix is None:
            return identify(self.head(offset), self.kinds) is not None
        try:
            data = read_frame(self._window, offset, self._form).data
        except FramingError:
            return False
        return (kind := identify(data, self.kinds)) is not None and len(data) in kind.sizes

    def search(self, start: int, kinds: Iterable[RecordKind] | None = None, end: int | None = None) -> int:
        """The offset of the first unmistakable record from ``start`` to ``end``, or else that end."""
        end = self._window.size if end is None else end
        sought = [kind for kind in kinds or self.kinds if kind in self._anchors]
        stretch = _FIRST_STRETCH
        while sought and start < end:
            first = stop = min(start + stretch, end)
            for kind in sought:
                first = self._first(kind, start, first)
            if first < stop:
                return first
            start, stretch = stop, min(2 * stretch, _LONGEST_STRETCH)
        return end

    def _first(self, kind: RecordKind, start: int, stop: int) -> int:
        anchor = self._anchors[kind]
        assert anchor.equals is not None
        stretch = self._window.read(start + self.lead + anchor.offset, stop - start + anchor.size - 1)
        place = stretch.find(anchor.equals)
        while place >= 0:
            if evidence(kind.clues, self.head(start + place)) >= kind.sure and self.begins_at(start + place):
                return start + place
            place = stretch.find(anchor.equals, place + 1)
        return stop

    def voters(self, kind: RecordKind, offset: int) -> list[int]:
        """The offsets of the first few records of a kind, from the one at ``offset``."""
        offsets = [offset]
        while len(offsets) < _VOTERS and (offset := self.search(offset + 1, [kind])) < self._window.size:
            offsets.append(offset)
        return offsets

    def common_size(self, claims: Iterable[tuple[int, int]]) -> int | None:
        """Of the sizes that records at some offsets claim, the one that most often leads to a record."""
        votes: Counter[int] = Counter()
        for offset, size in claims:
            votes[size] += 1 + 2 * self.begins_at(offset + size)
        return max(sorted(votes), key=votes.__getitem__, default=None)


def identify(data: bytes, kinds: tuple[RecordKind, ...]) -> RecordKind | None:
    return weigh(data, kinds)[0]


def weigh(data: bytes, kinds: tuple[RecordKind, ...]) -> tuple[RecordKind | None, int]:
    """The kind with the most evidence, among those with enough, and that evidence."""
    best, most = None, -1
    for kind in kinds:
        weight = evidence(kind.clues, data)
        if weight >= kind.need and weight > most:
            best, most = kind, weight
    return best, most


def _anchor(kind: RecordKind) -> Clue | None:
    return next((clue for clue in kind.clues if clue.equals is not None), None)
