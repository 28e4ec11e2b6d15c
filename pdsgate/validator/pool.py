"""A pool of worker processes on this machine.

``ProcessPoolExecutor`` loses every worker when one dies, and either forks (which Saxon does not
survive) or imports the caller's main script again. These are fresh interpreters that are
replaced one by one.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from pdsgate.model.errors import WorkerDiedError
from pdsgate.validator.workers import Answer, Workers


class Pool(Workers):
    """Each thread talks to one process."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._threads = ThreadPoolExecutor(size)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def count(self) -> int:
        return self._size

    def start(self, work: Callable[[], Answer]) -> Callable[[], Answer]:
        return self._threads.submit(self._exchange, work).result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def _exchange(self, work: Callable[[], Answer]) -> Answer:
        process = self._own_process()
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(work, process.stdin)
            process.stdin.flush()
            answer: Answer | Exception = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = _reap(process)
            raise WorkerDiedError(f"signal {-status}" if status < 0 else f"exit status {status}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerDiedError("the run was stopped")
            process = self._processes.get(threading.get_ident())
            if process is None or process.returncode is not None:
                process = self._processes[threading.get_ident()] = _start()
            return process


def _start() -> subprocess.Popen[bytes]:
    # Ctrl-C is the parent's to handle, from the worker's first instruction on.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
        "from pdsgate.validator.worker import serve; serve()"
    )
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(entry for entry in sys.path if entry),
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    )


def _reap(process: subprocess.Popen[bytes]) -> int:
    process.kill()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()
    return process.wait()
