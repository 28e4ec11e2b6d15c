"""List the files below a folder, in a fixed order, without leaving it."""

import os
from collections.abc import Callable, Iterator
from operator import attrgetter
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
    passed_over: list[str]  # litter, devices, and links that were not followed


def walk(root: Path, complain: Callable[[Finding], None] = lambda finding: None) -> Iterator[Folder]:
    """Parents come first. A link to a folder is never entered: inside the root it is met anyway."""
    fence = root.resolve()
    waiting = [str(root)]
    while waiting:
        folder = Folder(waiting.pop(), [], [], [])
        try:
            with os.scandir(folder.path) as entries:
                for entry in sorted(entries, key=attrgetter("name")):
                    _list_for(entry, folder, fence, complain).append(entry.name)
        except OSError as error:
            message = f"the folder {Path(folder.path).name} cannot be read: {error.strerror}"
            complain(codes.UNREADABLE.finding(Problem(message, Origin(Path(folder.path)), unchecked=True)))
        yield folder
        waiting += (joined(folder.path, name) for name in reversed(folder.folders))


def joined(folder: str, name: str) -> str:
    return f"{folder.rstrip(os.sep)}{os.sep}{name}"


def _list_for(
    entry: os.DirEntry[str], folder: Folder, fence: Path, complain: Callable[[Finding], None]
) -> list[str]:
    if is_litter(entry.name):
        return folder.passed_over
    if not entry.is_symlink():
        return folder.folders if entry.is_dir() else folder.files if entry.is_file() else folder.passed_over
    end = Path(os.path.realpath(entry.path))
    if end.is_relative_to(fence):
        return folder.files if end.is_file() else folder.passed_over
    if end.exists() and not fence.is_relative_to(end):
        message = f"{entry.name} is a link that leads out of the given folder, and was not followed"
        complain(codes.LINK.finding(Problem(message, Origin(Path(entry.path)), unchecked=True)))
    return folder.passed_over
