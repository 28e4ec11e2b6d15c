"""Time whole processes."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

PROJECT = Path(__file__).resolve().parents[1]
WORK = PROJECT / "build" / "bench"
Command = Sequence[object]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def given(name: str) -> Path:
    """The folder of a generated input. It is kept for the next run; ``make clean`` removes it."""
    folder = WORK / name
    if not folder.exists():
        partial = WORK / "partial"
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        subprocess.run([sys.executable, "-m", "benchmarks.inputs", name, partial], cwd=PROJECT, check=True)
        partial.rename(folder)
        os.sync()
    return folder


def run(command: Command) -> Cost:
    """A command that fails measures nothing, so it ends the benchmark."""
    errors = (WORK / "stderr.txt").open("w")  # progress lines would break up the table
    start = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, stderr=errors)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    errors.close()
    if process.returncode:
        sys.exit(f"exit status {process.returncode}: {' '.join(map(str, command))} (see {errors.name})")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def best(*commands: Command, rounds: int = 3, before: Callable[[], object] = lambda: None) -> list[Cost]:
    """The commands take turns, so that all meet the same machine."""
    costs: list[list[Cost]] = [[] for _ in commands]
    for _ in range(rounds):
        for command, seen in zip(commands, costs, strict=True):
            before()
            seen.append(run(command))
    return [Cost(min(c.seconds for c in seen), max(c.megabytes for c in seen)) for seen in costs]
