"""What a kind of storage must offer. Local files, zip and tar, and S3 are the back ends."""

import errno
import os
from collections.abc import Iterable
from enum import Enum, auto
from io import SEEK_END, SEEK_SET, IOBase, RawIOBase
from typing import IO, TYPE_CHECKING, BinaryIO, Literal, NamedTuple, Protocol

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Version = tuple[int | str, ...]
WriteMode = Literal["w", "x", "a"]  # replace, create only if absent, append
UNLIMITED_BYTES = (1 << 53) - 1  # the free room in a bucket: the largest integer that every JSON reader takes


class StorageError(Exception):
    """The storage did not answer, so nothing is known of the file.

    It is no ``OSError``, which callers take for a fact about a file: that it is absent, or no label.
    """

    def __init__(self, cause: str, path: str = "") -> None:
        super().__init__(cause, path)
        self.cause, self.path = cause, path

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}" if self.path else self.cause


class FileKind(Enum):
    FILE = auto()
    FOLDER = auto()
    LINK = auto()
    OTHER = auto()  # a device, a pipe or a socket


class FileState(NamedTuple):
    """A file or folder as it is now."""

    kind: FileKind
    size: int
    version: Version  # changes whenever a file's bytes or a folder's names do; it is no checksum
    changed_ns: int
    is_stable: bool = True  # False: it changed so lately that a further change might keep this version

    @property
    def cache_key(self) -> Version | None:
        """The version, if what was read of the file may be kept under it."""
        return self.version if self.is_stable else None


class FolderEntry(NamedTuple):
    name: str
    kind: FileKind  # a link is not followed


class PackedListing(NamedTuple):
    """A folder's entries on their way to another process of the same run."""

    folder: str
    entries: bytes


class Backend(Protocol):
    """A kind of storage. Each method takes a location's text, and raises ``OSError`` or ``StorageError``."""

    def state(self, path: str, *, follow_links: bool) -> FileState: ...

    def entries(self, folder: str) -> Iterable[FolderEntry]:
        """List a folder, in any order."""

    def open(self, path: str) -> RawIOBase:
        """Open a file for reading. The stream can seek, and a read is short only at the end of the file."""

    def read(self, path: str, limit: int) -> bytes:
        """Read at most ``limit`` bytes from the start of a regular file."""

    def real_path(self, path: str) -> str:
        """Make a path absolute, with every link followed."""

    def is_same_file(self, path: str, other: str) -> bool: ...

    def create(self, path: str, mode: WriteMode) -> BinaryIO:
        """Open a file for writing."""

    def copy(self, path: str, destination: str) -> None: ...

    def move(self, path: str, destination: str) -> None:
        """Move a file in one step, replacing what is there."""

    def move_to_free(self, path: str, destination: str) -> None:
        """Move a file in one step, or raise ``FileExistsError`` if anything is there."""

    def link(self, path: str, destination: str) -> None:
        """Give a file a second name: a hard link."""

    def clone(self, path: str, destination: str) -> None:
        """Make a copy that shares the file's blocks until either is changed: a reflink."""

    def make_folder(self, folder: str) -> None:
        """Make a folder and those above it, unless it is there."""

    def remove(self, path: str) -> None:
        """Remove a file or an empty folder, if it is there."""

    def remove_tree(self, folder: str) -> None:
        """Remove a folder with all that is in it, if it is there."""

    def free_bytes(self, folder: str) -> int: ...


class PositionedStream(RawIOBase):
    """A stream whose ``seek`` only notes the position."""

    def __init__(self, size: int) -> None:
        self._size, self._position = size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def read(self, size: int = -1, /) -> bytes:
        rest = max(0, self._size - self._position)
        count = rest if size < 0 else min(size, rest)
        data = self._bytes_at(self._position, count) if count else b""
        self._position += count
        return data

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self.read()

    def _bytes_at(self, position: int, count: int) -> bytes:
        raise NotImplementedError


def size_of(stream: IO[bytes] | IOBase) -> int:
    """Return the size of an open file, and leave its position as it is."""
    position = stream.tell()
    size = stream.seek(0, SEEK_END)
    stream.seek(position)
    return size
