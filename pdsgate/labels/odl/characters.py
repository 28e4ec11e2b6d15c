"""Remarks on how a label was saved: its encoding and its line ends."""

import re

from pdsgate.labels.odl.remarks import Remarks
from pdsgate.labels.odl.source import Source
from pdsgate.model.origin import Origin

_NOT_ASCII = re.compile(r"[^\x00-\x7f]++")
_BARE_LINE_FEED = re.compile(r"\n(?<!\r\n)")


def remark_on_characters(source: Source, end: int, remarks: Remarks) -> None:
    """``end`` is where the label stops: attached data may hold any bytes."""
    text = source.text[:end]
    if source.encoding != "latin-1":
        message = f"the label is saved as {source.encoding[:6].upper()}; PDS3 labels are 7-bit ASCII"
        remarks.warn("label.encoding", message, Origin(source.file, 1), fix="save it as ASCII")
    elif source.marked:
        message = "the label opens with a byte-order mark; PDS3 labels are 7-bit ASCII"
        remarks.warn("label.encoding", message, Origin(source.file, 1), fix="save it as ASCII")
    if not text.isascii() and (first := _NOT_ASCII.search(text)):
        character = source.spelled(first[0])[0]
        shown = f"{character} " if character.isprintable() else ""
        message = f"the character {shown}(U+{ord(character):04X}) is not ASCII"
        remarks.warn("label.encoding", message, _place(source, first.start()))
    if source.lone_returns:
        remarks.warn("label.line-ends", "lines end in CR, not CR LF", Origin(source.file, 1))
    elif first := _BARE_LINE_FEED.search(text):
        remarks.warn("label.line-ends", "lines end in LF, not CR LF", _place(source, first.start()))


def _place(source: Source, position: int) -> Origin:
    return Origin(source.file, source.text.count("\n", 0, position) + 1)
