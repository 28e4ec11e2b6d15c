"""Names on disk, as mirrors and CD-ROM drivers have changed them."""

import os
import time
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from pdsgate.model.names import is_litter, plain_name

VOLUME_DESCRIPTION = "VOLDESC.CAT"
MAX_FOLDER_LEVELS = 12  # how far above a label its volume is sought; the standard allows 8

_SETTLING_NANOSECONDS = 30_000_000

Listing = Mapping[str, tuple[str, ...]]


def label_spelling(name: str) -> str:
    """A name or a path as a label would write it: in upper case, without ISO 9660's ``;1``."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name)
    return ("/".join(map(plain_name, name.split("/"))) if ";" in name else name).upper()


def listing(folder: str) -> Listing:
    """The folder's names under their label spellings; nothing if it cannot be listed."""
    try:
        status = os.stat(folder)  # noqa: PTH116
    except (OSError, ValueError):
        return {}
    # A folder that changed just now may change again within the same tick of its clock.
    if 0 <= time.time_ns() - status.st_mtime_ns < _SETTLING_NANOSECONDS:
        return _list.__wrapped__(folder, None)
    return _list(folder, (status.st_mtime_ns, status.st_ctime_ns, status.st_ino))


@lru_cache(maxsize=48)
def _list(folder: str, _version: object) -> Listing:
    names: dict[str, tuple[str, ...]] = {}
    try:
        for name in sorted(os.listdir(folder)):  # noqa: PTH208
            if not is_litter(name):
                plain = label_spelling(name)
                names[plain] = (*names.get(plain, ()), name)
    except OSError:
        return {}
    return names


def ancestry(folder: str) -> Iterator[tuple[str, Listing]]:
    """The folder and those above it, up to the root of its volume if it has one."""
    for _ in range(MAX_FOLDER_LEVELS):
        names = listing(folder)
        yield folder, names
        parent = os.path.dirname(folder)  # noqa: PTH120
        if VOLUME_DESCRIPTION in names or parent == folder:
            return
        folder = parent


def volume_root(folder: Path) -> Path | None:
    """The nearest folder, at or above this one, that holds VOLDESC.CAT."""
    *_, (top, names) = ancestry(str(folder))
    return Path(top) if VOLUME_DESCRIPTION in names else None
