"""The record of what a migration in place has added to a volume. ``md5sum --check`` can read it too."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from pdsgate.storage.backend import FileKind
from pdsgate.storage.location import Location, fetching_ahead

RECORD_NAME = ".pdsgate-added"
RECORD_VERSION = 1
SUPERSEDED_FOLDER = ".pdsgate-superseded"
WORK_FOLDER = ".pdsgate-work"
# An object cannot be appended to, and workers cannot share a file. Their lines lie here, until the record is
# written anew.
RECORD_ADDITIONS = f"{WORK_FOLDER}/added"

_HEADING = "# Added by pdsgate. Record version "
RECORD_HEADING = f"{_HEADING}{RECORD_VERSION}\n".encode()
_LONGEST_LINE = 8192  # twice the longest path that Linux takes
_PATH = rf"(?:{re.escape(SUPERSEDED_FOLDER)}|\w[\w.-]*+)(?:/\w[\w.-]*+)*+"  # none that leads out
_ENTRY = rf"(?:([0-9a-f]{{32}})|# folder)  ({_PATH})\r?\n"


class RecordError(Exception):
    """The file is no record that this release can read."""


class RecordEntry(NamedTuple):
    path: str  # from the record's folder
    md5: str  # empty for a folder

    @property
    def line(self) -> bytes:
        return f"{self.md5 or '# folder'}  {self.path}\n".encode()


def extend_record(folder: Location, entries: Sequence[RecordEntry], writer: str = "") -> None:
    """``writer`` is a name of its own for each process but the main one."""
    lines = b"".join(entry.line for entry in entries)
    if folder.bucket:
        writer = os.urandom(8).hex()
    path = folder / RECORD_ADDITIONS / writer if writer else folder / RECORD_NAME
    if writer and not path.exists():
        path.parent.make_folder()
        lines = RECORD_HEADING + lines
    with path.create("a") as stream:
        stream.write(lines)


def read_record(folder: Location) -> Iterator[RecordEntry]:
    """Yield the entries of the folder's record, if it has one.

    Each is written before its file. So after a kill the last may be cut short, which is passed over,
    a file may be absent, and a path may have several entries.
    """
    path = folder / RECORD_NAME
    if (kind := path.kind(follow_links=False)) is None:
        return
    if kind is not FileKind.FILE:
        raise RecordError(f"{path} is not a regular file")
    yield from _entries_in(path)
    if (additions := folder / RECORD_ADDITIONS).is_dir() and additions.is_inside(folder):
        paths = (additions / name for name, kind in additions.entries() if kind is FileKind.FILE)
        for addition in fetching_ahead(paths, Location):
            if addition.size() > len(RECORD_HEADING):  # or a kill came before its first line
                yield from _entries_in(addition)


def _entries_in(path: Location) -> Iterator[RecordEntry]:
    with path.open_text("ascii", "replace") as stream:
        heading = re.fullmatch(rf"{re.escape(_HEADING)}(\d+)\s*", stream.readline(len(_HEADING) + 20))
        if heading is None:
            raise RecordError(f"{path} is not a record of added files")
        if int(heading[1]) > RECORD_VERSION:
            raise RecordError(f"{path} is of version {heading[1]}, which only a newer pdsgate reads")
        entry = re.compile(_ENTRY, re.ASCII)
        for line in iter(partial(stream.readline, _LONGEST_LINE), ""):
            if found := entry.fullmatch(line):
                yield RecordEntry(found[2], found[1] or "")
