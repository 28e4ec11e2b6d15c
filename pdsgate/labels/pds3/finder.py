"""Find the files that a label names, without leaving the folders that it may reach."""

# Paths are strings here: this runs for every product, and pathlib would double its cost.
# ruff: noqa: PTH114, PTH116, PTH118, PTH120

import os
import re
import stat
from collections.abc import Iterator
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pdsgate.labels.odl.limits import MAX_POINTERS
from pdsgate.labels.pds3.folders import (
    Ancestry,
    Version,
    ancestry,
    child,
    label_spelling,
    listing,
    version_of,
)
from pdsgate.model.errors import LimitError
from pdsgate.model.options import Reading

_VMS_PATH = re.compile(r"\[\.?([^\[\]]*+)\](.+)")
_ABSOLUTE = re.compile(r"[/\\~]|[A-Za-z]:[/\\]|[A-Za-z]{2,10}://")
_MAX_NAME_CHARACTERS = 1024


class Outcome(Enum):
    FOUND = auto()
    ABSENT = auto()
    OUTSIDE = auto()  # absolute, climbing out, or a link that leads out
    AMBIGUOUS = auto()  # several names differ from it, and from each other, only in case
    NOT_A_FILE = auto()


class Sought(NamedTuple):
    outcome: Outcome
    path: str = ""
    size: int = 0
    rivals: tuple[str, ...] = ()
    version: Version | None = None


_ABSENT = Sought(Outcome.ABSENT)
_OUTSIDE = Sought(Outcome.OUTSIDE)


def has_folders(name: str) -> bool:
    return "/" in name or "\\" in name or name.startswith("[")


class Finder:
    """Looks up names for one label."""

    def __init__(self, label: Path, reading: Reading) -> None:
        self._label, self._reading = label, reading
        self.folder = os.path.dirname(label)
        self._root = reading.root
        self._sought = 0
        self._above: Ancestry | None = None
        self.absent: dict[str, None] = {}  # each place tried in vain
        self.respelled: dict[str, str] = {}  # names as stated, and as they are on disk

    def beside(self, name: str) -> Sought:
        """A data file: beside the label, or where the folders in its name lead."""
        self._count()
        if len(name) > _MAX_NAME_CHARACTERS or "\0" in name or name in ("", ".", ".."):
            return _ABSENT
        return self._follow(name) if has_folders(name) else self._in_folder(self.folder, name)

    def _count(self) -> None:
        self._sought += 1
        if self._sought > MAX_POINTERS:
            raise LimitError(f"it names more than {MAX_POINTERS:,} files")

    def on_path(self, name: str, *homes: str) -> Iterator[Sought]:
        """Each hit for a shared file: beside the label, then in ``homes`` (LABEL, say) above it."""
        is_bare = not has_folders(name)
        is_legal = len(name) <= _MAX_NAME_CHARACTERS and "\0" not in name and not _ABSOLUTE.match(name)
        if is_bare and is_legal and self._ancestry.lacks(name):
            self._count()
            self.absent[child(self.folder, name)] = None
        elif (first := self.beside(name)).outcome is not Outcome.ABSENT:
            yield first
        if not is_legal:
            return
        last = name if is_bare else "".join(path_parts(name)[-1:])
        for folder in self._homes(homes) if last not in ("", ".", "..") else ():
            hit = self._in_folder(folder, last)
            if (
                hit.outcome is Outcome.FOUND
                and folder in self._ancestry.links
                and not self._may_reach(hit.path)
            ):
                yield _OUTSIDE
            elif hit.outcome is not Outcome.ABSENT:
                yield hit

    def format_files(self, name: str) -> list[Sought]:
        """All that ``on_path`` finds. The labels of one folder and one reading share the search."""
        self._count()
        searched = self._reading.sought.get((self.folder, name))
        if searched is None:
            scout = Finder(self._label, self._reading)
            scout._above = self._ancestry
            hits = list(scout.on_path(name, "LABEL"))
            searched = self._reading.sought[self.folder, name] = hits, scout.absent, scout.respelled
        hits, absent, respelled = searched
        self.absent |= absent
        self.respelled |= respelled
        return hits

    def anywhere_below(self, name: str, *homes: str) -> Sought:
        """A catalog or a document, which volumes often keep one folder further down."""
        for folder in self._homes(homes):
            for names in listing(folder).values():
                below = child(folder, names[0])
                if "." not in names[0] and label_spelling(name) in listing(below):
                    is_linked = os.path.islink(folder) or os.path.islink(below)
                    if is_linked and not self._may_reach(below):
                        return _OUTSIDE
                    return self._in_folder(below, name)
        return _ABSENT

    @property
    def _ancestry(self) -> Ancestry:
        if self._above is None:
            self._above = ancestry(self.folder)
        return self._above

    def _homes(self, homes: tuple[str, ...]) -> Iterator[str]:
        for home in homes:
            present, absent = self._ancestry.homes(home, str(self._root))
            self.absent.update(absent)
            yield from filter(self.folder.__ne__, present)

    def _follow(self, name: str) -> Sought:
        if _ABSOLUTE.match(name):
            return _OUTSIDE
        *folders, last = path_parts(name) or ["."]
        from_root = [self._ancestry.volume or str(self._root)]
        bases = [*from_root, self.folder] if name.startswith("[") else [self.folder, *from_root]
        for folder in bases:
            for part in folders:
                spellings = listing(folder).get(label_spelling(part), (part,))
                folder = os.path.normpath(os.path.join(folder, part if part in spellings else spellings[0]))
            if not self._may_reach(os.path.join(folder, last)):
                return _OUTSIDE
            if (sought := self._in_folder(folder, last)).outcome is not Outcome.ABSENT:
                return sought
            if ".." in folders:
                break
        return _ABSENT

    def _in_folder(self, folder: str, name: str) -> Sought:
        path = child(folder, name)
        sought = self._examine(path)
        if sought.outcome is Outcome.ABSENT:
            self.absent[path] = None
            spellings = listing(folder).get(label_spelling(name), ())
            if len(spellings) > 1:
                return Sought(Outcome.AMBIGUOUS, rivals=spellings)
            if spellings:
                sought = self._examine(os.path.join(folder, spellings[0]))
                self.respelled[name] = spellings[0]
        return sought

    def _examine(self, path: str) -> Sought:
        try:
            status = os.lstat(path)
            if stat.S_ISLNK(status.st_mode):
                if not self._may_reach(path):
                    return _OUTSIDE
                status = os.stat(path)
        except (OSError, ValueError):
            return _ABSENT
        if not stat.S_ISREG(status.st_mode):
            return Sought(Outcome.NOT_A_FILE, path)
        return Sought(Outcome.FOUND, path, status.st_size, (), version_of(status))

    def _may_reach(self, path: str) -> bool:
        return (os.path.realpath(path) + os.sep).startswith(self._fence)

    @cached_property
    def _fence(self) -> tuple[str, ...]:
        """The folder that the user gave, the label's own, its volume, and the LABEL folders above it."""
        folders = [str(self._root), self.folder, self._ancestry.volume or self.folder]
        folders += [home for home in self._homes(("LABEL",)) if not os.path.islink(home)]
        return tuple(os.path.join(os.path.realpath(folder), "") for folder in folders)


def path_parts(name: str) -> list[str]:
    """Of a path with slashes either way, or of VMS's [FOLDER.FOLDER]NAME."""
    if "[" in name and (vms := _VMS_PATH.fullmatch(name)):
        return [
            *(part for part in vms[1].replace("/", ".").split(".") if part),
            *path_parts(vms[2].lstrip("[")),
        ]
    return [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
