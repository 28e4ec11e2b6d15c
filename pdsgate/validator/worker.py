"""The main loop of a pool's process."""

import os
import pickle
import threading
from collections.abc import Callable
from importlib import import_module
from queue import SimpleQueue
from typing import BinaryIO

from pdsgate.model.errors import RunError
from pdsgate.process import collect_less_often


def serve() -> None:
    collect_less_often()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not garble the answers
    requests: SimpleQueue[Callable[[], object]] = SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(0, "rb"), requests), daemon=True).start()
    import_module("pdsgate.rules.product")  # ahead of the first product, which may be a while in coming
    while True:
        try:
            answer = requests.get()()
        except RunError as error:
            answer = error
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(pipe: BinaryIO, requests: "SimpleQueue[Callable[[], object]]") -> None:
    """The pipe closes however the parent ends, and then so does this process, even in mid-product."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)
