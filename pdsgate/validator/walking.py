"""List the files below a folder, in a fixed order, without leaving it."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pdsgate.model.findings import Finding
from pdsgate.model.names import is_litter
from pdsgate.model.origin import Origin
from pdsgate.rules import run as codes
from pdsgate.rules.registry import Problem


class Folder(NamedTuple):
    path: str
    files: list[str]  # regular files, sorted, without litter
    folders: list[str]


def walk(root: Path, complain: Callable[[Finding], None] = lambda finding: None) -> Iterator[Folder]:
    """Parents come first. A link to a folder is never entered: inside the root it is met anyway."""
    fence = root.resolve()
    waiting = [str(root)]
    while waiting:
        folder = Folder(waiting.pop(), [], [])
        try:
            with os.scandir(folder.path) as entries:
                for entry in sorted(entries, key=lambda entry: entry.name):
                    if not is_litter(entry.name):
                        _sort_entry(entry, folder, fence, complain)
        except OSError as error:
            message = f"the folder {Path(folder.path).name} cannot be read: {error.strerror}"
            complain(codes.UNREADABLE.finding(Problem(message, Origin(Path(folder.path)), unchecked=True)))
        yield folder
        waiting += (joined(folder.path, name) for name in reversed(folder.folders))


def joined(folder: str, name: str) -> str:
    return f"{folder.rstrip(os.sep)}{os.sep}{name}"


def _sort_entry(
    entry: os.DirEntry[str], folder: Folder, fence: Path, complain: Callable[[Finding], None]
) -> None:
    if not entry.is_symlink():
        if entry.is_dir():
            folder.folders.append(entry.name)
        elif entry.is_file():
            folder.files.append(entry.name)
        return
    end = Path(os.path.realpath(entry.path))
    if end.is_relative_to(fence):
        if end.is_file():
            folder.files.append(entry.name)
    elif end.exists() and not fence.is_relative_to(end):
        message = f"{entry.name} is a link that leads out of the given folder, and was not followed"
        complain(codes.LINK.finding(Problem(message, Origin(Path(entry.path)), unchecked=True)))
