"""Write a file block by block, and take its checksum meanwhile."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import BinaryIO, Self

from pdsgate.decoding.blocks import Block
from pdsgate.model.results import StoredFile
from pdsgate.storage import Location
from pdsgate.storage.checksums import new_md5

LEAST_FOR_THREAD = 256 << 10  # fewer bytes are hashed sooner than they are handed over
_THREADS = ThreadPoolExecutor(4, "pdsgate-output")  # to hash and to write, a new file and an original


class NewFile:
    """A file that grows block by block. It stays open, since an object in a bucket cannot be appended to."""

    def __init__(self, path: Location) -> None:
        self.path = path
        self._md5 = new_md5()
        self._size = 0
        self._stream: BinaryIO | None = None
        self._under_way: list[Future[object]] = []

    def extend(self, blocks: Iterable[Block | bytes]) -> Self:
        self._opened()
        for block in blocks:
            self.add(block)
        return self

    def add(self, block: Block | bytes) -> None:
        """A large block is written and hashed while the next is made, so it must not change any more."""
        stream, data = self._opened(), memoryview(block if isinstance(block, bytes) else block.data)
        self._finish_block()
        self._size += data.nbytes
        for store in (stream.write, self._md5.update):
            if data.nbytes < LEAST_FOR_THREAD:
                store(data)
            else:
                self._under_way.append(_THREADS.submit(store, data))

    def _opened(self) -> BinaryIO:
        self._stream = self._stream or self.path.create("x")
        return self._stream

    def _finish_block(self) -> None:
        under_way, self._under_way = self._under_way, []
        if under_way:
            wait(under_way)
        for each in under_way:
            each.result()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with stream:
                self._finish_block()

    @property
    def stored(self) -> StoredFile:
        """Finish the file."""
        self.close()
        return StoredFile(self.path.name, self._size, self._md5.hexdigest())


class UnwrittenFile(NewFile):
    """Counts its bytes, and keeps none."""

    def __init__(self, path: Location, *, is_hashed: bool) -> None:
        super().__init__(path)
        self._is_hashed = is_hashed

    def extend(self, blocks: Iterable[Block | bytes]) -> Self:
        for block in blocks:
            self.add(block)
        return self

    def add(self, block: Block | bytes) -> None:
        self._size += len(block) if isinstance(block, bytes) else block.nbytes
        if self._is_hashed:
            self._md5.update(block if isinstance(block, bytes) else block.data)
