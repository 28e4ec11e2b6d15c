"""Take records out of the lengths that an operating system wrapped them in."""

from typing import NamedTuple

from pdsgate.model.spec import MAX_RECORD_BYTES, Form, Framing, Prefix
from pdsgate.records.legacy.records import Pieces
from pdsgate.records.legacy.window import Window

_CODE_BYTES = 2
_MIDDLE, _FIRST, _LAST, _ONLY = range(4)


class Frame(NamedTuple):
    data: bytes
    pieces: Pieces
    end: int  # where the next one begins


class FramingError(Exception):
    """The message goes on from "the record ..."."""


def lead_bytes(form: Form) -> int:
    """From the start of a frame to the start of its record."""
    if form.prefix is None:
        return 0
    return form.prefix.size + form.prefix.spare + _CODE_BYTES * (form.framing is Framing.VMS_SEGMENTED)


def read_frame(window: Window, offset: int, form: Form) -> Frame:
    assert form.prefix is not None
    if form.framing is Framing.VMS_SEGMENTED:
        return _segmented(window, offset, form.prefix)
    return _prefixed(window, offset, form.prefix)


def plain_wrapping(head: bytes, form: Form) -> tuple[int, bytes, int] | None:
    """Of a record in one piece whose frame begins so: its size, its closing length and the frame's size."""
    prefix = form.prefix
    assert prefix is not None
    word, start = head[: prefix.size], prefix.size + prefix.spare
    size = int.from_bytes(word, "little" if prefix.little_endian else "big") - start * prefix.counts_itself
    code = head[start : lead_bytes(form)]
    if size > MAX_RECORD_BYTES or (code and int.from_bytes(code, "little") != _ONLY):
        return None
    closing = word * prefix.repeated
    return size - len(code), closing, start + size + -size % prefix.align + len(closing)


def cut_short(size: int, present: int) -> FramingError:
    return FramingError(f"is cut short: the file ends after {max(present, 0)} of its {size} bytes")


def _prefixed(window: Window, offset: int, prefix: Prefix) -> Frame:
    word = window.read(offset, prefix.size)
    start = offset + prefix.size + prefix.spare
    if start > window.size:
        raise FramingError("is cut short: the file ends inside its length")
    stated = int.from_bytes(word, "little" if prefix.little_endian else "big")
    size = stated - (start - offset) * prefix.counts_itself
    if not 0 <= size <= MAX_RECORD_BYTES:
        raise FramingError(f"has an impossible length, {stated}")
    end = start + size
    if end > window.size:
        raise cut_short(size, window.size - start)
    after = end + -size % prefix.align
    if prefix.repeated:
        if (again := window.read(after, prefix.size)) != word:
            if len(again) < prefix.size:
                raise FramingError("is cut short: the file ends before its closing length")
            closing = int.from_bytes(again, "little" if prefix.little_endian else "big")
            raise FramingError(f"has the length {stated} before it, but {closing} after it")
        after += prefix.size
    return Frame(window.read(start, size), ((0, start),), min(after, window.size))


def _segmented(window: Window, offset: int, prefix: Prefix) -> Frame:
    parts: list[bytes] = []
    pieces, size = [], 0
    while size <= MAX_RECORD_BYTES and len(parts) <= MAX_RECORD_BYTES >> 8:
        if offset >= window.size:
            raise FramingError("is cut short: the file ends before its last segment")
        segment = _prefixed(window, offset, prefix)
        if len(segment.data) < _CODE_BYTES:
            raise FramingError(f"has a segment without a code at offset {offset}")
        code = int.from_bytes(segment.data[:_CODE_BYTES], "little")
        if code not in (allowed := (_MIDDLE, _LAST) if parts else (_FIRST, _ONLY)):
            raise FramingError(
                f"has the segment code {code} at offset {offset + prefix.size}, not one of {allowed}"
            )
        parts.append(segment.data[_CODE_BYTES:])
        pieces.append((size, offset + prefix.size + _CODE_BYTES))
        size, offset = size + len(parts[-1]), segment.end
        if code in (_LAST, _ONLY):
            return Frame(b"".join(parts), tuple(pieces), offset)
    raise FramingError("has segments without end")
