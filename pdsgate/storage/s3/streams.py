"""Read an object in blocks that are fetched ahead and kept for a while, and write one in parts."""

import io
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TYPE_CHECKING
from weakref import WeakSet

from pdsgate.storage.backend import PositionedStream, StorageError
from pdsgate.storage.s3.access import note_failed_read
from pdsgate.storage.s3.client import REQUESTS, BucketClient, StoredObject, written_meanwhile

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer
    from obstore import WritableFile

HEAD_BYTES = 1 << 20  # the first block is short, since often only a header is wanted
_BLOCK_BYTES = 4 << 20
MOST_BLOCKS_AHEAD = 8  # at 30 ms a request, enough for the speed of an MD5
_SPARE_BLOCKS = 2  # for each reader: the one that it reads, and the one before
_KEPT_BYTES = 60 << 20  # room for three readers of large files, as in a proof
_ENTRY_BYTES = 4096  # what keeping a block costs, however small it is
SINGLE_PUT_BYTES = 8 << 20


def _block_at(position: int, size: int) -> tuple[int, int]:
    if position < HEAD_BYTES:
        return 0, min(HEAD_BYTES, size)
    start = position - position % _BLOCK_BYTES
    return max(start, HEAD_BYTES), min(start + _BLOCK_BYTES, size)


class FetchedBlocks:
    """The blocks that were wanted last. A label or a small file is opened many times, and fetched once."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[tuple[object, ...], tuple[Future[memoryview], int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()
        self.onward_readers = WeakSet[object]()

    def share_ahead(self, reader: object) -> int:
        """How many blocks a reader may ask for beyond its own, so that none is dropped before it is read."""
        with self._lock:
            self.onward_readers.add(reader)
            share = _KEPT_BYTES // _BLOCK_BYTES // len(self.onward_readers)
        return min(max(share - _SPARE_BLOCKS, 1), MOST_BLOCKS_AHEAD)

    def request(self, client: BucketClient, stored: StoredObject, position: int) -> Future[memoryview]:
        start, stop = _block_at(position, stored.size)
        name = (client, stored.key, stored.etag, start)
        with self._lock:
            if name in self._blocks:
                self._blocks.move_to_end(name)
                return self._blocks[name][0]
            block, cost = REQUESTS.submit(client.get, stored, start, stop), stop - start + _ENTRY_BYTES
            self._blocks[name] = block, cost
            self._bytes += cost
            while self._bytes > _KEPT_BYTES:
                self._bytes -= self._blocks.popitem(last=False)[1][1]
            return block

    def drop(self, block: Future[memoryview]) -> None:
        """Forget a request that failed: the next product that needs the file may fare better."""
        with self._lock:
            for name in [name for name, (each, _) in self._blocks.items() if each is block]:
                self._bytes -= self._blocks.pop(name)[1]


class ObjectReader(PositionedStream):
    """The bytes of one version of an object."""

    def __init__(self, client: BucketClient, blocks: FetchedBlocks, stored: StoredObject) -> None:
        super().__init__(stored.size)
        self._client, self._blocks, self._stored = client, blocks, stored
        self._start, self._block = 0, memoryview(b"")

    def _bytes_at(self, position: int, count: int) -> bytes:
        return b"".join(self._pieces(position, count))

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view, count = memoryview(buffer).cast("B"), 0
        for piece in self._pieces(self._position, min(len(view), self._size - self._position)):
            view[count : count + len(piece)] = piece
            count += len(piece)
        self._position += count
        return count

    def _pieces(self, position: int, count: int) -> Iterator[memoryview]:
        stop = position + count
        while position < stop:
            if not 0 <= position - self._start < len(self._block):
                self._load(position, is_long=count > HEAD_BYTES)
            yield (piece := self._block[position - self._start : stop - self._start])
            position += len(piece)

    def close(self) -> None:
        self._blocks.onward_readers.discard(self)
        super().close()

    def _load(self, position: int, *, is_long: bool) -> None:
        start, stop = _block_at(position, self._size)
        wanted = self._blocks.request(self._client, self._stored, start)
        is_onward = is_long or 0 < start == self._start + len(self._block)
        for _ in range(self._blocks.share_ahead(self) if is_onward else 0):
            if stop < self._size:
                self._blocks.request(self._client, self._stored, stop)
                stop = _block_at(stop, self._size)[1]
        if error := wanted.exception():
            self._blocks.drop(wanted)
            if isinstance(error, StorageError):
                note_failed_read(error)
            elif isinstance(error, OSError):  # rights can change, and no version shows it to the ledger
                note_failed_read(StorageError(str(error.strerror), error.filename))
            raise error
        self._start, self._block = start, wanted.result()


class ObjectWriter(io.RawIOBase):
    """A new object, which appears whole on ``close``, or not at all. It replaces nothing but ``over``."""

    def __init__(
        self, client: BucketClient, key: str, over: StoredObject | None, done: Callable[[StoredObject], None]
    ) -> None:
        self._client, self._key, self._over, self._done = client, key, over, done
        self._held = bytearray()
        self._upload: WritableFile | None = None

    def writable(self) -> bool:
        return True

    def write(self, data: "ReadableBuffer") -> int:
        view = memoryview(data)
        self._held += view
        if self._upload is None and len(self._held) > SINGLE_PUT_BYTES:
            self._upload = self._client.begin_upload(self._key)
        if upload := self._upload:
            part, self._held = bytes(self._held), bytearray()
            self._client.continue_upload(self._key, lambda: upload.write(part))
        return view.nbytes

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        client, key = self._client, self._key
        if self._upload is None:
            self._done(client.put(key, bytes(self._held), self._over))
            return
        demand_unchanged(client, key, self._over)  # the library has no condition for an upload in parts
        client.continue_upload(key, self._upload.close)
        if stored := client.head(key):
            self._done(stored)

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            super().close()
        self.close()

    def __del__(self) -> None:
        """What was never closed is not whole, so it is not stored."""


def demand_unchanged(client: BucketClient, key: str, seen: StoredObject | None) -> None:
    if (there := client.head(key)) and there.etag != (seen and seen.etag):
        raise written_meanwhile(client.address(key))
