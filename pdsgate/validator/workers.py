"""What a pool of processes and a Dask cluster have in common."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TypeVar

from pdsgate.model.errors import WorkerDiedError
from pdsgate.storage.location import listings_around
from pdsgate.validator.jobs import Done, ProductJob, Task, run_batch

Answer = TypeVar("Answer")

_MOST_SPREAD = 32  # each holds a lot of a report in memory, and one process can feed no more


class Workers(ABC):
    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def start(self, work: Callable[[], Answer]) -> Callable[[], Answer]:
        """Have a worker call it. The answer waits for that, and may raise ``WorkerDiedError``."""

    @abstractmethod
    def close(self) -> None: ...

    def submit(self, job: ProductJob, tasks: list[Task]) -> Callable[[], Done]:
        return self.start(partial(run_batch, job, tasks, listings_around(task.path for task in tasks)))

    def spread(self, works: Iterable[Callable[[], Answer]]) -> Iterator[Answer]:
        """The answers in order. Work that keeps killing workers is done here."""
        waiting = ((work, self.start(work)) for work in works)
        in_flight = deque(islice(waiting, min(2 * self.count(), _MOST_SPREAD)))
        while in_flight:
            work, wait = in_flight.popleft()
            try:
                yield wait()
            except WorkerDiedError:
                yield work()
            in_flight += islice(waiting, 1)
