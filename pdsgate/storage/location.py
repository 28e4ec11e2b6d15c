"""The location of a file or folder, whatever storage holds it."""

import os
import posixpath
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import DEFAULT_BUFFER_SIZE, BufferedReader, RawIOBase, TextIOWrapper
from itertools import islice
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, BinaryIO, Self, TextIO, TypeVar

from pdsgate.storage.backend import (
    Backend,
    FileKind,
    FileState,
    FolderEntry,
    PackedListing,
    Version,
    WriteMode,
)
from pdsgate.storage.local import LocalFiles
from pdsgate.storage.s3.addresses import S3_SCHEME, bucket_of, normalised_address

if TYPE_CHECKING:
    from pdsgate.storage.s3.files import S3Files

T = TypeVar("T")
PathLike = str | os.PathLike[str]

_LOCAL_FILES = LocalFiles()
_COPY_BYTES = 1 << 20
_FETCHED_AHEAD, _FETCH_EVERY = 80, 16  # files; a worker reads up to 64 labels ahead

_ARCHIVE_ENDINGS = r"\.(?:zip|tar|tgz|tbz2?|txz|tar\.(?:gz|bz2|xz))"
ARCHIVE_SUFFIX = re.compile(rf"{_ARCHIVE_ENDINGS}$", re.IGNORECASE)
_INTO_ARCHIVE = re.compile(rf"{_ARCHIVE_ENDINGS}(?=!(?:/|$))", re.IGNORECASE)


class Location(str):
    """A path with ``/`` between its parts, which reaches its file through a back end.

    It is text, so it is cheap to make, to send to a worker and to store. Where a method has the name of
    one of ``pathlib.Path``, it does the same.
    """

    __slots__ = ()

    @classmethod
    def of(cls, path: PathLike) -> Self:
        """Take a path as a user gives it: with ``.``, doubled slashes or a slash at its end."""
        text = os.fspath(path)
        scheme = S3_SCHEME if isinstance(path, str) else S3_SCHEME[:-1]  # a Path has lost the second slash
        if text[: len(scheme)].lower() == scheme:
            parts = text[len(scheme) :].split("/")
            return cls(S3_SCHEME + "/".join(part for part in parts if part not in ("", ".")))
        is_tidy = os.sep == "/" and not {"", "."}.intersection(text.removeprefix("/").split("/"))
        return cls(text if is_tidy else PurePath(text).as_posix())  # pathlib is slow

    @classmethod
    def common_folder(cls, folders: Iterable["Location"]) -> Self:
        """The folders must all be on disk, or all in one bucket."""
        folders = list(folders)
        common = posixpath.commonpath(folders)
        return cls(common.replace("/", "//", 1) if folders[0].bucket else common)

    @property
    def backend(self) -> Backend:
        if "!" in self and (archive := self.archive):
            return _files_in(archive)
        return _s3_files() if self.startswith(S3_SCHEME) else _LOCAL_FILES

    @property
    def bucket(self) -> str:
        """The ``s3://bucket`` that this lies in, which is its top folder. It is empty for a file on disk."""
        return bucket_of(self)

    @property
    def archive(self) -> "Location | None":
        """The zip or tar that this lies in. A ``!`` after an archive's name leads into it."""
        found = _INTO_ARCHIVE.search(self)
        archive = Location(self[: found.end()]) if found else None
        return archive if archive and archive.is_file() else None

    def as_archive(self) -> "Location":
        """Return the top folder inside this zip or tar."""
        return Location(f"{self}!")

    # The name. Nothing in this part touches the storage.

    def __truediv__(self, name: str) -> "Location":
        if "/" in name or name in ("", ".") or self in ("", "."):
            return Location.of(posixpath.join(self, name))
        return Location(self + name if self[-1] == "/" else f"{self}/{name}")

    def __lt__(self, other: str) -> bool:
        return self.split("/") < other.split("/")

    def __gt__(self, other: str) -> bool:
        return self.split("/") > other.split("/")

    def __le__(self, other: str) -> bool:
        return not self > other

    def __ge__(self, other: str) -> bool:
        return not self < other

    @property
    def name(self) -> str:
        return "" if self == "." else self.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        stem, period, extension = self.name.rpartition(".")
        return period + extension if stem and extension else ""

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.suffix)

    @property
    def parent(self) -> "Location":
        folder, slash, _ = self.rpartition("/")
        return self if folder == "s3:/" else Location(folder or slash or ".")

    @property
    def parents(self) -> Iterator["Location"]:
        """Yield the folders above, the nearest first."""
        below, above = self, self.parent
        while above != below:
            yield above
            below, above = above, above.parent

    @property
    def parts(self) -> tuple[str, ...]:
        if bucket := self.bucket:
            return (bucket, *filter(None, self.removeprefix(bucket).split("/")))
        return PurePath(self).parts

    def with_name(self, name: str) -> "Location":
        return self.parent / name

    def is_absolute(self) -> bool:
        return os.path.isabs(self) or self.startswith(S3_SCHEME)

    def absolute(self) -> "Location":
        """Put the working folder in front, if the path is relative. No link is followed."""
        return self if self.is_absolute() else Location.of(Path(self).absolute())

    def as_uri(self) -> str:
        return str(self) if self.bucket else Path(self).as_uri()

    def normalised(self) -> "Location":
        """Take out each ``..`` with the folder before it, as if there were no links."""
        return Location(normalised_address(self) if self.bucket else posixpath.normpath(self))

    def is_relative_to(self, folder: str) -> bool:
        return self == folder or self.startswith(folder.rstrip("/") + "/")

    def relative_to(self, folder: str) -> "Location":
        """Return the way here from a folder. It begins with ``..`` if the folder is not above.

        No way leads into or out of a bucket, so then the whole location is returned.
        """
        inside = self.removeprefix(folder.rstrip("/") + "/")
        if 0 < len(inside) < len(self):
            return Location(inside)
        return Location(posixpath.relpath(self, folder)) if self.bucket == bucket_of(folder) else self

    # What is there

    def state(self, *, follow_links: bool = True) -> FileState | None:
        """Return None if nothing is there, or we may not know. A ``StorageError`` is passed on."""
        try:
            return self.backend.state(self, follow_links=follow_links)
        except (OSError, ValueError):  # the latter for a NUL in a name
            return None

    def kind(self, *, follow_links: bool = True) -> FileKind | None:
        state = self.state(follow_links=follow_links)
        return state.kind if state else None

    def version(self) -> Version | None:
        state = self.state()
        return state.version if state else None

    def exists(self) -> bool:
        return self.state() is not None

    def is_file(self) -> bool:
        return self.kind() is FileKind.FILE

    def is_dir(self) -> bool:
        return self.kind() is FileKind.FOLDER

    def is_symlink(self) -> bool:
        return self.kind(follow_links=False) is FileKind.LINK

    def size(self) -> int:
        return self.backend.state(self, follow_links=True).size

    def entries(self) -> Iterable[FolderEntry]:
        """List this folder, in any order."""
        return self.backend.entries(self)

    def resolve(self) -> "Location":
        return Location(self.backend.real_path(self))

    def is_inside(self, *folders: "Location") -> bool:
        """Whether this lies in one of the folders once every link is followed. A label reaches no more."""
        return any(map(self.resolve().is_relative_to, map(Location.resolve, folders)))

    def samefile(self, other: "Location") -> bool:
        return self.backend is other.backend and self.backend.is_same_file(self, other)

    # Reading

    def open(self, buffer_bytes: int = DEFAULT_BUFFER_SIZE) -> BufferedReader:
        return BufferedReader(self.open_raw(), buffer_bytes)

    def open_raw(self) -> RawIOBase:
        """Open the file without a buffer, for those who read large blocks."""
        return self.backend.open(self)

    def open_text(self, encoding: str, errors: str) -> TextIO:
        return TextIOWrapper(self.open(), encoding, errors)

    def read(self, limit: int) -> bytes:
        """Read at most ``limit`` bytes from the start. A pipe is refused, since it might never end."""
        return self.backend.read(self, limit)

    # Writing

    def create(self, mode: WriteMode = "w") -> BinaryIO:
        return self.backend.create(self, mode)

    def write_bytes(self, data: bytes) -> None:
        with self.create() as stream:
            stream.write(data)

    def copy_to(self, destination: "Location") -> None:
        if self.backend is destination.backend:
            self.backend.copy(self, destination)
            return
        with self.open_raw() as source, destination.create() as copy:
            while block := source.read(_COPY_BYTES):
                copy.write(block)

    def move_to(self, destination: "Location") -> None:
        self.backend.move(self, destination)

    def move_to_free(self, destination: "Location") -> None:
        self.backend.move_to_free(self, destination)

    def link_to(self, destination: "Location") -> None:
        self.backend.link(self, destination)

    def clone_to(self, destination: "Location") -> None:
        self.backend.clone(self, destination)

    def make_folder(self) -> None:
        self.backend.make_folder(self)

    def new_subfolder(self) -> "Location":
        """Make a folder in this one, with a name that nobody else has."""
        folder = self / f"tmp{os.urandom(8).hex()}"
        folder.make_folder()
        return folder

    def remove(self) -> None:
        self.backend.remove(self)

    def remove_tree(self) -> None:
        self.backend.remove_tree(self)

    def free_bytes(self) -> int:
        """Return the free space that is left where this folder is, or would be made."""
        return self.backend.free_bytes(next(folder for folder in (self, *self.parents) if folder.exists()))


@lru_cache(maxsize=64)
def _files_in(archive: Location) -> Backend:
    from pdsgate.storage.archive_files import ArchiveFiles  # zipfile and tarfile are slow to import

    return ArchiveFiles(archive.backend, archive)


def _s3_files() -> "S3Files":
    from pdsgate.storage.s3.files import S3_FILES  # it needs an extra

    return S3_FILES


def fetch_ahead(paths: Iterable[Location], *, namesakes: bool = False) -> None:
    """Say which files are to be read next. A bucket is then asked for them together.

    ``namesakes`` adds those that differ only in their extension, as a label's data usually do.
    """
    if remote := _in_buckets(paths):
        _s3_files().fetch_ahead(remote, namesakes=namesakes)


def fetching_ahead(
    items: Iterable[T], path_of: Callable[[T], Location | None], *, namesakes: bool = False
) -> Iterator[T]:
    """Yield the items, and meanwhile have the files of the next ones fetched."""
    items = iter(items)
    waiting = deque[T]()
    while True:
        new = list(islice(items, _FETCHED_AHEAD - len(waiting)))
        fetch_ahead(filter(None, map(path_of, new)), namesakes=namesakes)
        waiting += new
        if not waiting:
            return
        for _ in range(min(_FETCH_EVERY, len(waiting))):
            yield waiting.popleft()


def list_ahead(folders: Iterable[Location], is_wanted: Callable[[str], bool] = lambda folder: True) -> None:
    """Say which folders are to be walked, with the wanted ones below. A bucket lists several at a time."""
    if remote := _in_buckets(folders):
        _s3_files().list_ahead(remote, is_wanted)


def listings_around(paths: Iterable[Location]) -> list[PackedListing]:
    """What a bucket has listed of the folders above these files, so that a worker need not ask again."""
    remote = _in_buckets(paths)
    above = dict.fromkeys(
        folder for parent in {path.parent for path in remote} for folder in (parent, *parent.parents)
    )
    return _s3_files().packed_listings(above) if above else []


def take_listings(listed: Iterable[PackedListing]) -> None:
    for each in listed:
        _s3_files().take_listing(each)


def _in_buckets(paths: Iterable[Location]) -> list[Location]:
    return [path for path in paths if path.startswith(S3_SCHEME) and not _INTO_ARCHIVE.search(path)]


def scratch_folder(parent: Location | None = None) -> Location:
    """Make a folder for passing files, by default where the system keeps those. The caller removes it."""
    import tempfile

    return parent.new_subfolder() if parent else Location.of(tempfile.mkdtemp())


@contextmanager
def on_disk(path: Location) -> Iterator[Location]:
    """Give a file to a program that takes only a path. One in a bucket, zip or tar is copied meanwhile."""
    if path.backend is _LOCAL_FILES:
        yield path
        return
    with temporary_folder() as folder:
        path.copy_to(folder / path.name)
        yield folder / path.name


@contextmanager
def temporary_folder(parent: Location | None = None) -> Iterator[Location]:
    folder = scratch_folder(parent)
    try:
        yield folder
    finally:
        folder.remove_tree()
