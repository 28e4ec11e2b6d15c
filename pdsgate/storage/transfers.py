"""Let the transfers of files to a bucket overlap, since each spends most of its time waiting."""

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
        if destination.bucket and not path.archive and path.size() <= OVERLAPPED_BYTES:
            self._under_way.append(_THREADS.submit(path.copy_to, destination))
        else:
            path.copy_to(destination)

    def deliver(self, path: Location, destination: Location) -> None:
        """Move a file out of a folder that is soon removed. A bucket cannot move, so it only copies."""
        if destination.bucket:
            self.copy(path, destination)
        else:
            path.move_to(destination)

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
