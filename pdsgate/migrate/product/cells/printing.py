"""A column's Fortran display format as a PDS4 ``field_format`` (Standards Reference 4B.1.2)."""

import re
from collections.abc import Sequence

from pdsgate.model.layout import Field
from pdsgate.model.types import Kind

_FORTRAN = re.compile(r"(?:1P,?)?([AIFED])([1-9]\d{0,3})(?:\.(\d{1,2}))?")
_LETTERS = {Kind.TEXT_INTEGER: "I", Kind.SIGNED: "I", Kind.UNSIGNED: "I"}
_LETTERS |= {Kind.TEXT_REAL: "FED", Kind.IEEE_REAL: "FED", Kind.STRING: "A"}


def field_format(source: Field, target: Field, bounds: Sequence[bytes] | None) -> str | None:
    """None unless it suits the type and, in text, every cell is printed just so.

    ``bounds`` has the least and the greatest byte at each place of the cells.
    """
    parts = _FORTRAN.fullmatch((source.display_format or "").strip("() ").upper())
    if parts is None or parts[1] not in _LETTERS.get(target.type.kind, "") or target.type.complex:
        return None
    letter, width, decimals = parts[1], int(parts[2]), int(parts[3] or 0)
    if letter == "I" and (decimals or target.scaling_factor not in (None, 1) or target.value_offset):
        return None
    if target.type.kind.is_text:
        look = re.compile(_look(letter, decimals), re.DOTALL)
        if width != target.size or not bounds or not all(map(look.fullmatch, bounds)):
            return None
    if letter in "AI":
        return f"%-{width}s" if letter == "A" else f"%{width}d"
    return f"%{width}.{decimals}{'f' if letter == 'F' else 'e'}"


def _look(letter: str, decimals: int) -> bytes:
    """What both bounds match if all cells, known to be values of their type, keep to the format."""
    fraction = rb"\.\d{%d}" % decimals
    looks = {"A": rb"[!-~].*", "I": rb".*\d", "F": rb".*" + fraction}
    return looks.get(letter, rb"[ +-]*\d" + fraction + rb"[Ee][+-]\d\d")
