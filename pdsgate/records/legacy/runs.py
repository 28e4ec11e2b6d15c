"""The fast way through a file of many small records: whole runs that are tagged, sound and in order."""

from pdsgate.model.spec import Form, Framing, RecordKind
from pdsgate.records.legacy.framing import lead_bytes, plain_wrapping
from pdsgate.records.legacy.place import Place
from pdsgate.records.legacy.records import Record
from pdsgate.records.legacy.sizing import Sizer
from pdsgate.records.legacy.window import Window

_REMEMBERED = 1 << 12


class Runner:
    """Takes only what the walk would take without a word, and stops at anything else."""

    def __init__(self, form: Form, window: Window, place: Place, sizer: Sizer) -> None:
        self._form, self._window, self._place, self._sizer = form, window, place, sizer
        self._lead = lead_bytes(form)
        self._kinds = _tagged_kinds(form)
        self._head_bytes = self._lead + max(map(len, self._kinds), default=0)
        # By the lengths and the tag that begin a frame: its kind, size, closing bytes and whole length.
        self._frames: dict[bytes, tuple[RecordKind, int, bytes, int]] = {}

    def run(self, offset: int, number: int) -> tuple[list[Record], int]:
        """The records from ``offset``, numbered on from ``number``, and where they end."""
        records: list[Record] = []
        place, sizer, frames, lead = self._place, self._sizer, self._frames, self._lead
        if not self._kinds or not place.is_settled:
            return records, offset
        data, base = self._window.buffer(offset)
        at, step, round_, head_bytes = offset - base, place.step, place.round, self._head_bytes
        moves, restarts, lenders = place.moves, self._form.order.restarts, sizer.lenders
        while frame := frames.get(head := data[at : at + head_bytes]) or self._learn(head):
            kind, size, closing, length = frame
            if (next_step := moves[step].get(kind)) is None:
                break
            next_round = round_ + ((step, next_step) in restarts)
            if not size:
                sizes = sizer.sizes(kind, base + at, next_step, next_round)
                size = length = sizes[0] if sizes else 0
                after = self._kinds.get(data[at + size : at + size + head_bytes])
                if not size or after not in moves[next_step]:
                    break
            if at + length > len(data) or (closing and not data.endswith(closing, 0, at + length)):
                break
            step, round_, start = next_step, next_round, at + lead
            number += 1
            content, pieces = data[start : start + size], ((0, base + start),)
            records.append(Record(number, base + at, step, round_, True, content, pieces))
            if kind.name in lenders:
                sizer.note(kind, records[-1])
            at += length
        place.step, place.round = step, round_
        return records, base + at

    def _learn(self, head: bytes) -> tuple[RecordKind, int, bytes, int] | None:
        """A size of 0 has to be worked out record by record."""
        if (kind := self._kinds.get(head[self._lead :])) is None:
            return None
        if self._form.prefix is None:
            size = kind.size if isinstance(kind.size, int) else 0
            frame = kind, size, b"", size
        else:
            wrapping = plain_wrapping(head, self._form)
            if wrapping is None or wrapping[0] not in kind.sizes or wrapping[0] < len(head) - self._lead:
                return None
            frame = kind, *wrapping
        if len(self._frames) >= _REMEMBERED:
            self._frames.clear()
        self._frames[head] = frame
        return frame


def _tagged_kinds(form: Form) -> dict[bytes, RecordKind]:
    """Empty unless tags of one length alone tell the kinds apart."""
    kinds = {
        kind.clues[0].equals: kind
        for kind in form.kinds.values()
        if len(kind.clues) == 1 and kind.clues[0].equals and not kind.clues[0].offset and not kind.same_size
    }
    is_plain = len(kinds) == len(form.kinds) and len(set(map(len, kinds))) == 1
    return kinds if is_plain and form.framing is not Framing.FIXED else {}
