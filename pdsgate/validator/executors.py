"""Run tasks here, on a pool of processes or on a Dask cluster, and give the results back in order."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple

from pdsgate.model.errors import WorkerDiedError
from pdsgate.model.results import ProductResult
from pdsgate.reports.report import in_turn
from pdsgate.rules.codes import general as codes
from pdsgate.validator.jobs import Done, ProductJob, Task, failure
from pdsgate.validator.workers import Answer, Workers

if TYPE_CHECKING:
    from pdsgate.validator.cluster import Cluster

# Below both of these, starting workers costs more than they save.
POOL_FROM_TASKS = 100
POOL_FROM_BYTES = 32 << 20

# A batch has a fixed cost, so long ones pay. But at the end of a run, all workers wait for the last of them.
_LEAST_BATCH_SECONDS, _MOST_BATCH_SECONDS = 0.1, 0.5
_BATCH_SHARE_OF_RUN = 0.1
_MAX_BATCH = 128
_BATCHES_PER_WORKER = 6  # in flight; spare ones keep workers busy behind a slow product

Recall = Callable[[Task], ProductResult | None]


class TaskResult(NamedTuple):
    task: Task
    result: ProductResult | None
    reused: bool


class _TaskBatch(NamedTuple):
    recalled: list[tuple[Task, ProductResult | None]]
    fresh: list[Task]
    wait: Callable[[], Done] | None


class Execution:
    def __init__(self, jobs: int, cluster: "Cluster | None" = None) -> None:
        self._jobs = jobs
        self.cluster = cluster
        self._workers: Workers | None = cluster

    def close(self) -> None:
        if self._workers:
            self._workers.close()

    def start_pool(self, job: ProductJob) -> None:
        """Start the workers early, so that they get ready while a volume's lists are read."""
        if self._workers is None and self._jobs > 1:
            self._workers = _pool(self._jobs)
            for _ in range(self._jobs):
                self._workers.submit(job, [])

    def spread(self, works: Iterable[Callable[[], Answer]]) -> Iterator[Answer]:
        """The answers in order. The workers give them, if there are any, and more than one is wanted."""
        works = iter(works)
        first = list(islice(works, 2))
        spread = self._workers.spread if self._workers and len(first) > 1 else in_turn
        return spread(chain(first, works))

    def map(
        self, job: ProductJob, tasks: Iterable[Task], recall: Recall | None = None
    ) -> Iterator[TaskResult]:
        """Run a job on each task. ``recall`` gives a stored result that spares the work, or None."""
        recalled = ((task, recall(task) if recall else None) for task in tasks)
        while self._workers is None:
            ahead = list(islice(recalled, POOL_FROM_TASKS))
            fresh = [task for task, result in ahead if result is None]
            if self._jobs > 1 and _is_worth_a_pool(fresh):
                self._workers = _pool(self._jobs)
                yield from _spread(self._workers, job, chain(ahead, recalled))
                return
            yield from _merged(ahead, job.run_all(fresh))
            if len(ahead) < POOL_FROM_TASKS:
                return
        yield from _spread(self._workers, job, recalled)


def _pool(size: int) -> Workers:
    from pdsgate.validator.pool import Pool  # a small run needs neither threads nor processes

    return Pool(size)


def _is_worth_a_pool(tasks: list[Task]) -> bool:
    if len(tasks) < 2 or len(tasks) >= POOL_FROM_TASKS:
        return len(tasks) >= 2
    stems = {(task.path.parent, task.path.stem) for task in tasks}
    size = 0
    for folder in {folder for folder, _ in stems}:
        with suppress(OSError):
            paths = (folder / entry.name for entry in folder.entries())
            size += sum(path.size() for path in paths if (folder, path.stem) in stems)
    return size >= POOL_FROM_BYTES


def _spread(
    workers: Workers, job: ProductJob, recalled: Iterator[tuple[Task, ProductResult | None]]
) -> Iterator[TaskResult]:
    in_flight: deque[_TaskBatch] = deque()
    size, started = 1, time.monotonic()
    while True:
        while len(in_flight) < _BATCHES_PER_WORKER * workers.count() and (
            part := list(islice(recalled, size))
        ):
            fresh = [task for task, result in part if result is None]
            in_flight.append(_TaskBatch(part, fresh, workers.submit(job, fresh) if fresh else None))
        if not in_flight:
            return
        batch = in_flight.popleft()
        done = _collect(workers, job, batch)
        if done.seconds:
            fitting = int(batch_seconds(time.monotonic() - started) * len(batch.fresh) / done.seconds)
            size = max(1, min(fitting, 2 * size, _MAX_BATCH))
        job.expect(done.results)
        yield from _merged(batch.recalled, iter(done.results))


def batch_seconds(run_seconds: float) -> float:
    """How long a batch should take, in a run that has lasted so long."""
    return min(max(_BATCH_SHARE_OF_RUN * run_seconds, _LEAST_BATCH_SECONDS), _MOST_BATCH_SECONDS)


def _merged(
    recalled: list[tuple[Task, ProductResult | None]], fresh: Iterator[ProductResult | None]
) -> Iterator[TaskResult]:
    for task, result in recalled:
        yield TaskResult(task, result or next(fresh), result is not None)


def _collect(workers: Workers, job: ProductJob, batch: _TaskBatch) -> Done:
    if batch.wait is None:
        return Done([], 0)
    try:
        return batch.wait()
    except WorkerDiedError:
        return Done([_run_alone(workers, job, task) for task in batch.fresh], 0)


def _run_alone(workers: Workers, job: ProductJob, task: Task) -> ProductResult | None:
    try:
        return workers.submit(job, [task])().results[0]
    except WorkerDiedError as death:
        return failure(task, codes.WORKER_DIED, f"the worker for this product died ({death})")
