"""Write a file block by block, and take its checksum meanwhile."""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, BinaryIO, Self

from pdsgate.decoding.blocks import Block
from pdsgate.model.results import StoredFile
from pdsgate.storage import Location
from pdsgate.storage.checksums import new_md5

LEAST_FOR_THREAD = 256 << 10  # fewer bytes are hashed sooner than they are handed over
_BEHIND_BYTES = 8 << 20  # that may still wait when the next block comes, so that no thread runs dry
# One thread each, which keeps the blocks in order.
_WRITER, _HASHER = ThreadPoolExecutor(1, "pdsgate-write"), ThreadPoolExecutor(1, "pdsgate-md5")


class NewFile:
    """A file that grows block by block. It stays open, since an object in a bucket cannot be appended to."""

    def __init__(self, path: Location) -> None:
        self.path = path
        self._md5 = new_md5()
        self._size = 0
        self._stream: BinaryIO | None = None
        self._under_way = deque[tuple[int, list[Future[Any]]]]()  # each block with its size

    def extend(self, blocks: Iterable[Block | bytes]) -> Self:
        self._opened()
        for block in blocks:
            self.add(block)
        return self

    def add(self, block: Block | bytes) -> None:
        """A large block is written and hashed while the next is made, so it must not change any more."""
        stream, data = self._opened(), memoryview(block if isinstance(block, bytes) else block.data)
        self._size += data.nbytes
        if data.nbytes < LEAST_FOR_THREAD:
            self._catch_up(0)
            stream.write(data)
            self._md5.update(data)
        else:
            self._catch_up(_BEHIND_BYTES)
            storing: list[Future[Any]] = [
                _WRITER.submit(stream.write, data),
                _HASHER.submit(self._md5.update, data),
            ]
            self._under_way.append((data.nbytes, storing))

    def _opened(self) -> BinaryIO:
        self._stream = self._stream or self.path.create("x")
        return self._stream

    def _catch_up(self, behind: int) -> None:
        while sum(size for size, _ in self._under_way) > behind:
            for each in self._under_way[0][1]:
                each.result()
            self._under_way.popleft()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with stream:
                wait([each for _, storing in self._under_way for each in storing])  # also after an error
                self._catch_up(0)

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
