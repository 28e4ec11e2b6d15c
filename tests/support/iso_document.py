"""Read ISO's product layouts out of the format document itself, and apply its errata.

Nothing here comes from the layouts that pdsgate ships, so the two check each other.
"""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

_HEADING = re.compile(r"^ *PRODUCT? ?TYPE *: *(\w+)", re.MULTILINE)
_ROW = re.compile(r"^([A-Z][\w.-]*) +(\d+) +(\d+|N) +([IRC]?\*\d+|[FEI]\d[\d.]*)\s", re.MULTILINE)
_KEYWORD = re.compile(r"^([A-Z][A-Z\d_-]{0,7}) +([CIRDL]) ", re.MULTILINE)
_SECTION = re.compile(
    r"^ ?(\d\.\d(\.\d)? +[A-Z]|\d+ +[A-Z]{4,} [A-Z]{4}|The structured fields)", re.MULTILINE
)
_CHANNELS = ["DSW1", "DSW2", "DSW3", "DSW4", "DSW5", "DLW1", "DLW2", "DLW3", "DLW4", "DLW5"]
_CHANNELS += ["GLVP", "GCUR", "GST", "LEC2", "ICS"]
_INCLUDED = {  # the words after which each list of keywords is printed
    "AUX.INC": "specified in AUX.INC",
    "CCAL_HEAD.INC": "in CCAL_HEAD.INC.",
    "LWS_CAL_VALIDITY.INC": "in LWS_CAL_VALIDITY.INC.",
    "CHEAD.INC": "specified in CHEAD.INC",
}
FREE_COUNT = 6  # for an N


class Row(NamedTuple):
    name: str
    offset: int
    count: int
    type: str  # I*2, C*8, F8.4, ...

    @property
    def size(self):
        return int(re.search(r"\d+", self.type)[0])


@dataclass(frozen=True)
class Printed:
    code: str
    rows: tuple[Row, ...] = ()
    row_bytes: int = 0
    axes: tuple[int, ...] = ()  # NAXIS1 first
    pixel: str = ""
    keywords: dict[str, str] = field(default_factory=dict)  # name to type letter

    @property
    def is_text(self):
        return any("*" not in row.type for row in self.rows)


def read_document(path):
    """The layouts as printed, and then those that the document only derives from them."""
    text = path.read_text("utf-8").replace("[cut]", "")
    headings = list(_HEADING.finditer(text))
    ends = [heading.start() for heading in headings[1:]] + [len(text)]
    printed = [_layout(h[1], text[h.end() : end], text) for h, end in zip(headings, ends, strict=True)]
    return printed, [variant for layout in printed for variant in _variants(layout)] + _reports()


def _between(text, opening, closing):
    start = text.index(opening)
    return text[start : text.index(closing, start)]


def _keywords(text):
    return dict(_KEYWORD.findall(text))


def _layout(code, body, text):
    body, _, listed = _SECTION.split(body)[0].partition("HEADER KEYWORDS")
    keywords = _keywords(listed)
    for name, opening in _INCLUDED.items():
        if name in listed:
            keywords |= _keywords(_between(text, opening, "PRODUCT TYPE"))
    if "GPSCTKEY" in body or "GEPRTKEY" in body or "*48" in body or code == "LWGH":
        keywords = (
            _keywords(_between(text, "Pre-defined FITS keywords used", "Edited Observation Histories"))
            | keywords
        )
        keywords = _keywords(_between(text, "6.3 General FITS", "AUTOMATIC ANALYSIS RESULTS")) | keywords
    if array := re.search(r"NAXIS *: *\d +TYPE *: *(\S+)", body):
        sizes = re.findall(r"^ +\d +(\d+|N) ", body, re.MULTILINE)
        return Printed(code, axes=tuple(map(_count, sizes)), pixel=array[1], keywords=keywords)
    rows = [row for found in _ROW.findall(body) for row in _rows(*found, text)]
    if not rows:
        return Printed(code, keywords=keywords)
    length = re.search(r"REC LENGTH *: *(\w+)", body)[1]
    if length == "N":
        rows = _one_after_another(rows)
        length = rows[-1].offset + rows[-1].count * rows[-1].size
    if re.search(r"^\.\s*$", body, re.MULTILINE):
        rows = _without_dots(rows, int(length))
    return Printed(code, tuple(rows), int(length), keywords=keywords)


def _count(text):
    return FREE_COUNT if text == "N" else int(text)


def _rows(name, offset, count, kind, text):
    if kind == "*48":
        prefix = _ROW.findall(_between(text, "FIELD NAME : CSGP", "CAM Compact Status"))
        return [Row(name, int(offset), int(count), kind) for name, offset, count, kind in prefix]
    if name.endswith("xxxx"):
        return [Row(name[:4] + end, int(offset) + 2 * n, 1, kind) for n, end in enumerate(_CHANNELS)]
    return [Row(name, int(offset), _count(count), kind)]


def _one_after_another(rows):
    placed = rows[:1]
    for row in rows[1:]:
        placed.append(
            row._replace(offset=max(row.offset, placed[-1].offset + placed[-1].count * placed[-1].size))
        )
    return placed


def _without_dots(rows, length):
    """Numbered reals, of which only the first and last are printed."""
    stems = list(dict.fromkeys(row.name[:-2] for row in rows))
    first = int(rows[0].name[-2:])
    whole = [
        Row(f"{stems[n % len(stems)]}{first + n // len(stems):02}", 4 * n, 1, "R*4")
        for n in range(length // 4)
    ]
    assert set(rows) <= set(whole)
    return whole


def _renamed(layout, code, old, new):
    rows = tuple(row._replace(name=row.name.replace(old, new)) for row in layout.rows)
    return replace(layout, code=code, rows=rows)


def _variants(layout):
    code = layout.code
    if template := re.search("[xn]", code):
        return [_renamed(layout, code.replace(template[0], n), template[0], n) for n in "123"]
    if code in ("CIER", "CISP"):
        return [layout, replace(layout, code=code.replace("I", "P"))]
    if twin := {"PSTA": "PSTI", "GEHK": "GSHH"}.get(code):
        return [layout, _renamed(layout, twin, code, twin)]
    return [layout]


def _reports():
    return [Printed(instrument + kind) for instrument in "CLPS" for kind in ("ISR", "OLR")]
