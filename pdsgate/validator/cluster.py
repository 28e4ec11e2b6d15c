"""The workers of a Dask cluster."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Generic

from pdsgate.model.errors import RunError, UsageError, WorkerDiedError
from pdsgate.validator.workers import Answer, Workers
from pdsgate.version import __version__

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


class Cluster(Workers):
    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 1
        self._counted_at = -float("inf")

    @classmethod
    def at(cls, address: str) -> "Cluster":
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask: install pdsgate with the extra 'cluster'") from None
        try:
            return cls(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def count(self) -> int:
        """Asked again now and then, since a cluster may grow during a run."""
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                self._threads = max(1, sum(self._client.nthreads().values()))
            except OSError as error:
                raise RunError(f"the Dask scheduler was lost: {error}") from None
            self._counted_at = time.monotonic()
        return self._threads

    def start(self, work: Callable[[], Answer]) -> Callable[[], Answer]:
        from distributed import KilledWorker

        if self._client.status != "running":
            raise RunError("the Dask scheduler was lost")
        # Dask would look inside a list or a tuple for tasks of its own, so the work travels in an object.
        future = self._client.submit(_Parcel(work), pure=False)

        def wait() -> Answer:
            try:
                done: Answer = future.result()
            except KilledWorker:
                raise WorkerDiedError("Dask gave up on it") from None
            except CancelledError:
                raise RunError("the Dask scheduler was lost, or cancelled the work") from None
            return done

        return wait

    def close(self) -> None:
        self._client.close()


class _ClusterFromWithin(Cluster):
    """The cluster as one of its tasks uses it. While that task waits, its process takes other work."""

    def start(self, work: Callable[[], Answer]) -> Callable[[], Answer]:
        wait = super().start(work)

        def wait_aside() -> Answer:
            _ONE_AT_A_TIME.release()
            try:
                return wait()
            finally:
                _ONE_AT_A_TIME.acquire()

        return wait_aside


def fellow_workers() -> Cluster:
    """Let a task that runs on a Dask worker share out its work."""
    from distributed import get_client, secede

    secede()  # it does not rejoin: that waits for a free thread, whose task may be waiting for our lock
    return _ClusterFromWithin(get_client())


def cancellation_check() -> Callable[[], None]:
    """Return a function that raises once nobody waits for this Dask task. Dask itself lets it run on."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def check() -> None:
        if task.state == "cancelled":
            raise RunError("the run was stopped")

    return check


class _Parcel(Generic[Answer]):
    def __init__(self, work: Callable[[], Answer]) -> None:
        self.work = work
        self.version = __version__

    def __call__(self) -> Answer:
        if self.version != __version__:
            raise RunError(f"a worker has pdsgate {__version__}, and this is {self.version}")
        with _ONE_AT_A_TIME:
            return self.work()


# Compiled schemas and layouts are shared within a process, and are not safe across threads.
_ONE_AT_A_TIME = threading.Lock()
