"""List the files below a folder, in a fixed order, without leaving it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

from pdsgate.model.findings import Finding
from pdsgate.model.names import LABEL_SUFFIXES, is_litter, plain_name
from pdsgate.model.origin import Origin
from pdsgate.rules.codes import general as codes
from pdsgate.rules.registry import Problem
from pdsgate.storage import FileKind, FolderEntry, Location
from pdsgate.storage.added_files import RecordError, read_record

KnownRecords = Mapping[Location, Callable[[], Iterable[tuple[str, str]]]]  # each gives paths and MD5s
RunOrder = tuple[bool, list[str], str]


class FolderListing(NamedTuple):
    path: Location
    files: list[str]  # regular files, sorted, without litter
    folders: list[str]
    passed_over: list[str]  # litter, devices, and links that were not followed


def walk(
    root: Location,
    complain: Callable[[Finding], None] = lambda finding: None,
    *,
    start: Location | None = None,
    passes_over: Callable[[Location], bool] = lambda folder: False,
) -> Iterator[FolderListing]:
    """List the folders below a root.

    Parents come first. A link to a folder is never entered: inside the root it is met anyway.
    ``start`` is a folder inside the root, to walk only that part.
    """
    waiting = [start or root]
    while waiting:
        folder = FolderListing(waiting.pop(), [], [], [])
        if passes_over(folder.path):
            continue
        try:
            for entry in sorted(folder.path.entries(), key=attrgetter("name")):
                _list_for(entry, folder, root, complain).append(entry.name)
        except OSError as error:
            message = f"the folder {folder.path.name} cannot be read: {error.strerror}"
            complain(codes.UNREADABLE.finding(Problem(message, Origin(folder.path), unchecked=True)))
        yield folder
        waiting += ((folder.path / name) for name in reversed(folder.folders))


def run_order(path: str) -> RunOrder:
    """Sort files as a run meets them: detached labels first, and each kind as ``walk`` lists it."""
    *folders, name = path.split("/")
    return not plain_name(name).endswith(LABEL_SUFFIXES), folders, name


class Additions:
    """The files and folders that migrations in place have added. They are no part of the source."""

    def __init__(self, top_folder: Location | None = None, known: KnownRecords | None = None) -> None:
        """``known`` records are not read from their folders."""
        self._top_folder, self._known = top_folder, known or {}
        self._covered: dict[Location, bool] = {}
        self._paths: set[int] = set()  # hashes: a million files must not cost a million strings

    def __contains__(self, path: object) -> bool:
        return self.covers(Location(path).parent) and hash(path) in self._paths

    def covers(self, folder: Location) -> bool:
        """Whether the folder, or one above it, has a record of added files."""
        if folder not in self._covered:
            for each in reversed([*self._unknown_from(folder)]):
                self._covered[each] = self._read(each) or self._covered.get(each.parent, False)
        return self._covered[folder]

    def _unknown_from(self, folder: Location) -> Iterator[Location]:
        for each in (folder, *folder.parents):
            if each in self._covered:
                return
            yield each
            if each == self._top_folder:
                return

    def _read(self, folder: Location) -> bool:
        """A record that cannot be read hides nothing."""
        has_entries = False
        with suppress(RecordError, OSError):
            for path, _ in self._known[folder]() if folder in self._known else read_record(folder):
                self._paths.add(hash(f"{folder.rstrip('/')}/{path}"))
                has_entries = True
        return has_entries

    def refresh(self) -> None:
        """Read the records again when next asked, since a migration under way adds to them."""
        self._covered.clear()

    def without(self, folder: FolderListing) -> FolderListing:
        """The listing with only the files that were not added."""
        if not self.covers(folder.path):
            return folder
        return folder._replace(
            files=[name for name in folder.files if hash(folder.path / name) not in self._paths]
        )


def walk_source(root: Location) -> Iterator[FolderListing]:
    """Walk a migration's source, leaving out what was added to it in place."""
    return map(Additions().without, walk(root))


def _list_for(
    entry: FolderEntry, folder: FolderListing, root: Location, complain: Callable[[Finding], None]
) -> list[str]:
    if is_litter(entry.name):
        return folder.passed_over
    if entry.kind is FileKind.FILE:
        return folder.files
    if entry.kind is not FileKind.LINK:
        return folder.folders if entry.kind is FileKind.FOLDER else folder.passed_over
    link = folder.path / entry.name
    if not link.exists():
        message = f"{entry.name} is a broken link, so what it stands for was not checked"
        complain(codes.LINK.finding(Problem(message, Origin(link), unchecked=True)))
        return folder.passed_over
    if link.is_inside(root):
        return folder.files if link.is_file() else folder.passed_over
    if not root.is_inside(link):
        message = f"{entry.name} is a link that leads out of the given folder, and was not followed"
        complain(codes.LINK.finding(Problem(message, Origin(link), unchecked=True)))
    return folder.passed_over
