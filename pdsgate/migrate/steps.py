"""Take several small products through each step of their migration together.

The code of a step then stays in the processor's cache, and the schemas see all the new labels in one call.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple, TypeVar

from pdsgate.labels.pds4.document import Pds4Label
from pdsgate.labels.schemas.validation import hold
from pdsgate.model.options import Options
from pdsgate.model.results import ProductResult
from pdsgate.validator.jobs import Task, run_task

T = TypeVar("T")

# A group is closed at any of these. Its products are in memory together, and a kill loses them all.
GROUP_PRODUCTS = 32
GROUP_BYTES = 4 << 20
_GROUP_SECONDS = 0.1  # for its first steps, which bounds the size of its labels


class Pause(NamedTuple):
    """The end of a step."""

    data_bytes: int = 0  # that the later steps will work on
    labels: Sequence[Pds4Label] = ()  # that the next step will check against their schemas


Steps = Generator[Pause, None, T]


def to_the_end(steps: Steps[T]) -> T:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result


class _ProductInProgress:
    def __init__(self, task: Task, steps: Steps[ProductResult | None]) -> None:
        self._task, self._steps = task, steps
        self.pause: Pause | None = None  # None once it has ended
        self.result: ProductResult | None = None

    def take_step(self) -> None:
        self.pause = None
        self.result = run_task(self._next, self._task)
        if self.result:  # also if the step went well, and a library swallowed a read that failed
            self.pause = None

    def _next(self, _: Task) -> ProductResult | None:
        try:
            self.pause = next(self._steps)
        except StopIteration as end:
            result: ProductResult | None = end.value
            return result
        return None


def next_group(
    tasks: Iterator[Task], steps_of: Callable[[Task], Steps[ProductResult | None]], options: Options
) -> list[ProductResult | None]:
    """Migrate the next few tasks. There are no results when no task is left."""
    group: list[_ProductInProgress] = []
    size, deadline = 0, time.perf_counter() + _GROUP_SECONDS
    with ExitStack() as unfinished:
        for task in tasks:
            group.append(
                product := _ProductInProgress(task, unfinished.enter_context(closing(steps_of(task))))
            )
            product.take_step()
            size += product.pause.data_bytes if product.pause else 0
            if len(group) >= GROUP_PRODUCTS or size >= GROUP_BYTES or time.perf_counter() > deadline:
                break
        while waiting := [product for product in group if product.pause]:
            _hold_together((product.pause for product in waiting if product.pause), options)
            for product in waiting:
                product.take_step()
    return [product.result for product in group]


def _hold_together(pauses: Iterable[Pause], options: Options) -> None:
    if labels := [label for pause in pauses for label in pause.labels]:
        with suppress(Exception):  # whatever it was comes again in its product's turn, and is reported
            hold(labels, options)
