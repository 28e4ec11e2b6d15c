"""Read and rewrite the number in a PDS3 pointer."""

import re
from typing import NamedTuple

from pdsgate.model.objects import DataObject
from pdsgate.model.origin import Edit
from pdsgate.model.product import DataFile, Records

_NUMBER = re.compile(r"""(?:^\(?|,)\s*["']?(\d{1,20})["']?(\s*<[^>]*>)?\s*\)?\s*$""")


class Pointer(NamedTuple):
    number: int
    in_bytes: bool


def pointer_of(item: DataObject) -> Pointer | None:
    """None if the object is not placed by a number."""
    said = item.said.get("offset")
    found = said and said.keyword.startswith("^") and _NUMBER.search(said.text)
    return Pointer(int(found[1]), "BYTE" in (found[2] or "").upper()) if found else None


def record_size(file: DataFile) -> int | None:
    return file.record_bytes or None if file.record_type is Records.FIXED else None


def repoint(file: DataFile, item: DataObject, offset: int, *, in_bytes: bool = False) -> tuple[Edit, ...]:
    """The edit that makes the object's pointer name ``offset``, in its own unit if that can."""
    said = item.said.get("offset")
    if said is None or not said.keyword.startswith("^"):
        return ()
    pointer, record = pointer_of(item), record_size(file)
    has_unit = pointer is not None and pointer.in_bytes
    if record and not (in_bytes or has_unit or offset % record):
        number, unit = offset // record + 1, ""
    else:
        number, unit = offset + 1, "" if has_unit else " <BYTES>"
    if found := _NUMBER.search(said.text):
        text = f"{said.text[: found.start(1)]}{number}{unit}{said.text[found.end(1) :]}"
    else:
        text = f"({said.text.strip('()')}, {number}{unit})"
    return (Edit(said.origin, said.keyword, text),)
