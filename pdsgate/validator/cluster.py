"""Workers on a Dask cluster that shares the file system."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

from pdsgate import __version__
from pdsgate.model.errors import UsageError
from pdsgate.validator.execution import WorkerDiedError
from pdsgate.validator.tasks import Done, RunError, Task, Validation, run_batch

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask: install pdsgate with the extra 'cluster'") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._threads = 1
        self._counted_at = -float("inf")

    def count(self) -> int:
        """Asked again now and then, since a cluster may grow during a run."""
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                self._threads = max(1, sum(self._client.nthreads().values()))
            except OSError as error:
                raise RunError(f"the Dask scheduler was lost: {error}") from None
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, job: Validation, tasks: list[Task]) -> Callable[[], Done]:
        from distributed import KilledWorker

        if self._client.status != "running":
            raise RunError("the Dask scheduler was lost")
        # Dask would look inside a list or a tuple for tasks of its own, so the batch travels in an object.
        future = self._client.submit(_Parcel(job, tasks), pure=False)

        def wait() -> Done:
            try:
                done: Done = future.result()
            except KilledWorker:
                raise WorkerDiedError("Dask gave up on it") from None
            except CancelledError:
                raise RunError("the Dask scheduler was lost, or cancelled the work") from None
            return done

        return wait

    def close(self) -> None:
        self._client.close()


class _Parcel:
    def __init__(self, job: Validation, tasks: list[Task]) -> None:
        self.job = job
        self.tasks = tasks
        self.version = __version__

    def __call__(self) -> Done:
        if self.version != __version__:
            raise RunError(f"a worker has pdsgate {__version__}, and this is {self.version}")
        with _ONE_AT_A_TIME:
            return run_batch(self.job, self.tasks)


# Compiled schemas and layouts are shared within a process, and are not safe across threads.
_ONE_AT_A_TIME = threading.Lock()
