"""Objects as files, and prefixes as folders.

Only the version of an object that this run has listed or written is ever read, replaced or removed.
"""

import errno
import os
import shutil
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import BinaryIO, NamedTuple, NoReturn, cast

from pdsgate.storage.backend import (
    UNLIMITED_BYTES,
    FileKind,
    FileState,
    FolderEntry,
    PackedListing,
    StorageError,
    WriteMode,
)
from pdsgate.storage.s3.access import S3Access, current_access
from pdsgate.storage.s3.addresses import S3_SCHEME, normalised_address
from pdsgate.storage.s3.client import BucketClient, StoredObject
from pdsgate.storage.s3.listings import BucketListings
from pdsgate.storage.s3.streams import (
    HEAD_BYTES,
    SINGLE_PUT_BYTES,
    FetchedBlocks,
    ObjectReader,
    ObjectWriter,
    demand_unchanged,
)

_SERVER_COPY_BYTES = 5 << 30  # the most that S3 copies in one request
_AHEAD_BYTES = 24 << 20
_COPY_BYTES = 4 << 20


class _ObjectAddress(NamedTuple):
    client: BucketClient
    listings: BucketListings
    blocks: FetchedBlocks
    key: str

    def error(self, number: int) -> OSError:
        return OSError(number, os.strerror(number), self.client.address(self.key))

    def present(self) -> StoredObject | None:
        found = self.listings.find(self.key)
        if isinstance(found, FileKind):
            raise self.error(errno.EISDIR)
        return found

    def stored(self) -> StoredObject:
        if found := self.present():
            return found
        raise self.error(errno.ENOENT)


def _asked_by_address(question: Callable[[str], bool], client: BucketClient, key: str) -> bool:
    return question(client.address(key))


class S3Files:
    def __init__(self) -> None:
        self._access: S3Access | None = None
        self._buckets: dict[str, tuple[BucketClient, BucketListings]] = {}
        self._blocks = FetchedBlocks()
        self._lock = threading.Lock()

    def _at(self, path: str) -> _ObjectAddress:
        name, _, key = self.real_path(path).removeprefix(S3_SCHEME).partition("/")
        with self._lock:
            if (access := current_access()) != self._access:
                self._access, self._buckets, self._blocks = access, {}, FetchedBlocks()
            if name not in self._buckets:
                client = BucketClient(name, access)
                self._buckets[name] = client, BucketListings(client)
            return _ObjectAddress(*self._buckets[name], self._blocks, key)

    def state(self, path: str, *, follow_links: bool) -> FileState:
        at = self._at(path)
        if (found := at.listings.find(at.key)) is None:
            raise at.error(errno.ENOENT)
        if isinstance(found, FileKind):
            return FileState(found, 0, (current_access().run_token, at.listings.changes(at.key)), 0)
        return FileState(FileKind.FILE, found.size, (found.size, found.etag), found.changed_ns)

    def entries(self, folder: str) -> list[FolderEntry]:
        at = self._at(folder)
        return at.listings.entries(at.key)

    def open(self, path: str) -> ObjectReader:
        at = self._at(path)
        return ObjectReader(at.client, at.blocks, at.stored())

    def read(self, path: str, limit: int) -> bytes:
        return self.open(path).read(limit)

    def fetch_ahead(self, paths: Iterable[str], *, namesakes: bool) -> None:
        """Begin to fetch the start of each file."""
        room = _AHEAD_BYTES
        with suppress(OSError, StorageError):  # it comes again when the file is read
            for at in map(self._at, paths):
                for stored in at.listings.namesakes(at.key) if namesakes else filter(None, [at.present()]):
                    if (room := room - min(stored.size, HEAD_BYTES)) < 0:
                        return
                    if stored.size:
                        at.blocks.request(at.client, stored, 0)

    def list_ahead(self, folders: Iterable[str], is_wanted: Callable[[str], bool]) -> None:
        for (client, listings), places in groupby(
            map(self._at, filter(is_wanted, folders)), lambda at: at[:2]
        ):
            listings.list_trees((at.key for at in places), partial(_asked_by_address, is_wanted, client))

    def packed_listings(self, folders: Iterable[str]) -> list[PackedListing]:
        packed = ((folder, (at := self._at(folder)).listings.packed(at.key)) for folder in folders)
        return [PackedListing(folder, entries) for folder, entries in packed if entries]

    def take_listing(self, listing: PackedListing) -> None:
        at = self._at(listing.folder)
        at.listings.take_packed(at.key, listing.entries)

    def real_path(self, path: str) -> str:
        return normalised_address(path)

    def is_same_file(self, path: str, other: str) -> bool:
        return self.real_path(path) == self.real_path(other)

    def create(self, path: str, mode: WriteMode) -> BinaryIO:
        """Appending writes the whole object again."""
        at = self._at(path)
        if (over := at.present()) and mode == "x":
            raise at.error(errno.EEXIST)
        stream = cast(BinaryIO, ObjectWriter(at.client, at.key, over, at.listings.enter))
        if over and mode == "a":
            shutil.copyfileobj(self.open(path), stream, _COPY_BYTES)
        return stream

    def copy(self, path: str, destination: str) -> None:
        source, target = self._at(path), self._at(destination)
        stored = source.stored()
        if source.client is not target.client or not SINGLE_PUT_BYTES < stored.size <= _SERVER_COPY_BYTES:
            with self.create(destination, "w") as stream:
                shutil.copyfileobj(self.open(path), stream, _COPY_BYTES)
            return
        if target.present():
            self.remove(destination)
        target.client.copy(source.key, target.key)
        copied, after = target.client.head(target.key), source.client.head(source.key)
        if not (copied and after and (copied.size, after.etag) == (stored.size, stored.etag)):
            target.client.delete(target.key)
            raise StorageError("it was replaced or removed during the run", path)
        target.listings.enter(copied)

    def move(self, path: str, destination: str) -> None:
        """The new object appears in one step. A kill may leave the old one too."""
        self.copy(path, destination)
        at = self._at(path)
        at.client.delete(at.key)
        at.listings.forget(at.key)

    def move_to_free(self, path: str, destination: str) -> None:
        if (at := self._at(destination)).listings.find(at.key):
            raise at.error(errno.EEXIST)
        self.move(path, destination)

    def link(self, path: str, destination: str) -> NoReturn:
        raise OSError(errno.EXDEV, "a bucket has no links", path)

    clone = link

    def make_folder(self, folder: str) -> None:
        """Only this process sees the folder, until an object is written into it."""
        at = self._at(folder)
        if isinstance(at.listings.find(at.key), StoredObject):
            raise at.error(errno.EEXIST)
        at.listings.enter_folder(at.key)

    def remove(self, path: str) -> None:
        at = self._at(path)
        found = at.listings.find(at.key)
        if isinstance(found, StoredObject):
            demand_unchanged(at.client, at.key, found)
            at.client.delete(at.key)
        elif found and at.listings.entries(at.key):
            raise at.error(errno.ENOTEMPTY)
        if found and at.key:
            at.listings.forget(at.key)

    def remove_tree(self, folder: str) -> None:
        at = self._at(folder)
        if not at.key:
            raise at.error(errno.EBUSY)
        if keys := at.client.keys_below(at.key):  # listed afresh, since workers write here
            at.client.delete(*keys)
        at.listings.forget(at.key)

    def free_bytes(self, folder: str) -> int:
        """A bucket states no limit."""
        return UNLIMITED_BYTES


S3_FILES = S3Files()
