"""Let the transfers of files to a bucket overlap, since each spends most of its time waiting."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Self

from pdsgate.storage.location import Location

_THREADS = ThreadPoolExecutor(16, "transfer")  # not those of the requests, for which a transfer waits
OVERLAPPED_BYTES = 1 << 20  # a larger file keeps the line busy by itself, and takes memory


class Transfers:
    """Copies and moves whose order does not matter. On disk each is made at once."""

    def __init__(self) -> None:
        self._under_way: list[Future[None]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            self.abandon()
        self.finish()

    def copy(self, path: Location, destination: Location) -> None:
        self._begin(path.copy_to, path, destination)

    def move(self, path: Location, destination: Location) -> None:
        self._begin(path.move_to, path, destination)

    def _begin(self, transfer: Callable[[Location], None], path: Location, destination: Location) -> None:
        if destination.bucket and not path.archive and path.size() <= OVERLAPPED_BYTES:
            self._under_way.append(_THREADS.submit(transfer, destination))
        else:
            transfer(destination)

    def finish(self) -> None:
        """Wait for them all, and raise the first error."""
        for each in self.abandon():
            each.result()

    def abandon(self) -> list[Future[None]]:
        """Wait for them all, whatever becomes of them."""
        ended, self._under_way = self._under_way, []
        if ended:
            wait(ended)
        return ended
