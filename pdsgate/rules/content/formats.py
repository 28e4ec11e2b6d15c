"""Cells of text against PDS4's printf-like formats."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdsgate.model.layout import Field
from pdsgate.model.objects import Storage
from pdsgate.records.blocks import Block
from pdsgate.records.numerals import SPACE, Flags, Numerals
from pdsgate.records.text import trimmed

BINDING, ADVISORY = "validation_format", "display_format"  # the attributes of a field


class Format(NamedTuple):
    attribute: str
    text: str
    flag: str  # "-" for left-justified, "+" for right, or empty
    width: int
    precision: int | None
    letter: str


def formats_of(field: Field, storage: Storage) -> tuple[Format, ...]:
    """The formats that cells must follow. In a binary table a format is only for output."""
    if storage is Storage.BINARY or not field.type.kind.is_text:
        return ()
    found = []
    for attribute in (BINDING, ADVISORY):
        text = (getattr(field, attribute) or "").strip()
        if parts := re.fullmatch(r"%([+-]?)(\d{1,9})(?:\.(\d{1,9}))?([doxfeEs])", text):
            precision = int(parts[3]) if parts[3] else None
            flag = parts[1] if storage is Storage.TEXT else ""
            found.append(Format(attribute, text, flag, int(parts[2]), precision, parts[4].lower()))
    return tuple(found)


def number_misfits(form: Format, numerals: Numerals) -> Iterator[tuple[str, Flags]]:
    """Each way in which cells can miss the format, and those that do. Only valid cells count."""
    size = len(numerals.letters)
    if form.width < size:
        yield "too-long", numerals.last - numerals.first >= form.width
    if form.letter in "dox":
        yield "specifier", ~numerals.whole
    elif form.letter in "ef":
        yield "specifier", (numerals.mark == 0) if form.letter == "e" else (numerals.mark > 0)
        if form.precision is not None:
            yield "precision", numerals.decimals > form.precision
    yield from _misplaced(form, numerals.letters[0], numerals.letters[-1])


def text_misfits(form: Format, cells: Block) -> Iterator[tuple[str, Flags]]:
    """As ``number_misfits``, for ``[..., size]`` cells of any other kind. A blank one fits."""
    if form.width < cells.shape[-1]:
        yield "too-long", np.strings.str_len(trimmed(cells)) > form.width
    for kind, misplaced in _misplaced(form, cells[..., 0], cells[..., -1]):
        if misplaced.any():
            yield kind, misplaced & (cells != SPACE).any(axis=-1)


def _misplaced(form: Format, first: Block, last: Block) -> Iterator[tuple[str, Flags]]:
    if form.flag:
        yield ("left", first == SPACE) if form.flag == "-" else ("right", last == SPACE)
