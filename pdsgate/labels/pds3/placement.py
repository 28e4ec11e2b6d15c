"""What the builder of an object is told about its place."""

from typing import Any, NamedTuple


class Placement(NamedTuple):
    common: dict[str, Any]  # the arguments of every ``DataObject``
    record_bytes: int | None
    room: int | None  # bytes up to the next object or the end of the file, if it was found
