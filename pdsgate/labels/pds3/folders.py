"""Names on disk, as mirrors and CD-ROM drivers have changed them."""

import os
import time
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from pdsgate.model.names import is_litter, plain_name

VOLUME_DESCRIPTION = "VOLDESC.CAT"
MAX_FOLDER_LEVELS = 12  # how far above a label its volume is sought; the standard allows 8

_SECOND = 1_000_000_000
_FINE_TICK, _COARSE_TICK = _SECOND // 30, 2 * _SECOND

Listing = Mapping[str, tuple[str, ...]]
Version = tuple[int, ...]


def label_spelling(name: str) -> str:
    """A name or a path as a label would write it: in upper case, without ISO 9660's ``;1``."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name)
    return ("/".join(map(plain_name, name.split("/"))) if ";" in name else name).upper()


def listing(folder: str) -> Listing:
    """The folder's names under their label spellings; nothing if it cannot be listed."""
    version = _version(folder)
    return _list.__wrapped__(folder, None) if version is None else _list(folder, version)


def _version(folder: str) -> Version | None:
    try:
        return version_of(os.stat(folder))  # noqa: PTH116
    except (OSError, ValueError):
        return None


def version_of(status: os.stat_result) -> Version | None:
    """Changes whenever a file's bytes or a folder's names do. None if that cannot be promised."""
    changed = status.st_ctime_ns
    # What changed just now may change again within the same tick of its file system's clock.
    tick = _FINE_TICK if changed % _SECOND else _COARSE_TICK
    now = time.time_ns()
    if abs(now - changed) < tick or abs(now - status.st_mtime_ns) < tick:
        return None
    return status.st_mtime_ns, changed, status.st_ino, status.st_size


@lru_cache(maxsize=48)
def _list(folder: str, _stamp: object) -> Listing:
    names: dict[str, tuple[str, ...]] = {}
    try:
        for name in sorted(os.listdir(folder or os.curdir)):  # noqa: PTH208
            if not is_litter(name):
                plain = label_spelling(name)
                names[plain] = (*names.get(plain, ()), name)
    except (OSError, ValueError):
        return {}
    return names


class Ancestry:
    """A folder and those above it, up to the root of its volume if it has one."""

    def __init__(self, folder: str, ceiling: str | None) -> None:
        self._folders: list[str] = []
        self.links: set[str] = set()  # those of the homes given out that are symbolic links
        self._versions: list[object] = []
        self._listings: list[Listing] = []
        self._homes: dict[tuple[str, str], tuple[list[str], dict[str, None]]] = {}
        for _ in range(MAX_FOLDER_LEVELS):
            self._folders.append(folder)
            self._versions.append(_version(folder) or object())
            self._listings.append(names := listing(folder))
            parent = os.path.dirname(folder)  # noqa: PTH120
            if VOLUME_DESCRIPTION in names or folder in (parent, ceiling):
                break
            folder = parent
        self.volume = self._folders[-1] if VOLUME_DESCRIPTION in names else None

    def lacks(self, name: str) -> bool:
        """Whether the folder itself surely has no such name, in any spelling."""
        names = self._listings[0]
        return bool(names) and label_spelling(name) not in names

    def is_current(self) -> bool:
        return list(map(_version, self._folders)) == self._versions

    def homes(self, name: str, root: str) -> tuple[list[str], dict[str, None]]:
        """The folders called ``name`` (LABEL, say), nearest first, and where in ``root`` there is none."""
        if (name, root) not in self._homes:
            present: list[str] = []
            absent: dict[str, None] = {}
            for folder, names in zip(self._folders, self._listings, strict=True):
                present += (child(folder, spelling) for spelling in names.get(name, ()))
                if name not in names and folder.startswith(self.volume or root):
                    absent[child(folder, name)] = None
            self.links.update(filter(os.path.islink, present))
            self._homes[name, root] = present, absent
        return self._homes[name, root]


_latest: dict[tuple[str, str | None], Ancestry] = {}


def ancestry(folder: str) -> Ancestry:
    """Labels come folder by folder, so the last answer is kept for as long as it holds."""
    ceiling = os.environ.get("PDSGATE_CEILING")  # set by the service: nothing above it is looked at
    known = _latest.get((folder, ceiling))
    if known is None or not known.is_current():
        _latest.clear()
        known = _latest[folder, ceiling] = Ancestry(folder, ceiling)
    return known


def child(folder: str, name: str) -> str:
    """``os.path.join`` for a bare name, at a fifth of its cost."""
    return folder + name if not folder or folder[-1] == os.sep else f"{folder}{os.sep}{name}"


def volume_root(folder: Path) -> Path | None:
    """The nearest folder, at or above this one, that holds VOLDESC.CAT."""
    volume = ancestry(str(folder)).volume
    return Path(volume) if volume else None
