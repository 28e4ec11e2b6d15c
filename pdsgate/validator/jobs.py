"""The work done on one product. The same functions run here, in a pool and on a cluster."""

import os
import sys
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from pdsgate.labels.loading import recognise_product
from pdsgate.model.errors import LimitError, RunError, UsageError, one_line
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.names import LABEL_SUFFIXES, PDS3_LABEL, PDS4_LABELS, plain_name
from pdsgate.model.options import Options, Reading
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family, Product
from pdsgate.model.results import ProductResult
from pdsgate.rules.codes import general as codes
from pdsgate.rules.plugins import load_plugin
from pdsgate.rules.registry import Problem, Rule
from pdsgate.storage import Location, StorageError
from pdsgate.storage.backend import PackedListing
from pdsgate.storage.location import fetching_ahead, take_listings
from pdsgate.storage.s3.access import run_scope, take_failed_read

if TYPE_CHECKING:
    from pdsgate.rules.product import Checked

_READ_AHEAD = 64
_READ_AHEAD_SECONDS = 0.05  # which bounds the memory that large labels can take together


class Task(NamedTuple):
    """A file that may describe a product."""

    path: Location
    root: Location  # the folder that the user gave
    hash_files: bool = False
    labelled_only: bool = False  # do not try the formats that have no label
    name: str = ""  # chosen for the product by a migration
    check_values: bool = True  # False where NASA's --everyN passes over the product


@dataclass(frozen=True)
class ProductJob(ABC):
    """What is done with each task of a run. Its repr is part of the ledger's key."""

    options: Options

    @abstractmethod
    def __call__(self, task: Task) -> ProductResult | None:
        """Work on one task. Return None if its file describes no product."""

    def run_all(self, tasks: Sequence[Task]) -> Iterator[ProductResult | None]:
        return (run_task(self, task) for task in with_files_ahead(tasks))

    def expect(self, results: Sequence[ProductResult | None]) -> None:  # noqa: B027
        """Get ready, in the main process, to deal with the results that a worker has sent."""

    def reading(self, task: Task) -> Reading:
        return Reading(task.root, self.options)

    def load(self, task: Task, reading: Reading) -> Product | None:
        return recognise_product(task.path, reading, labelled_only=task.labelled_only)


class CheckingJob(ProductJob):
    """A job that only loads each product and checks it, so that it can load several ahead."""

    @abstractmethod
    def check(self, product: Product, task: Task) -> "Checked": ...

    def __call__(self, task: Task, loaded: Product | None = None) -> ProductResult | None:
        product = loaded or self.load(task, self.reading(task))
        return result_of(self.check(product, task)) if product else None

    def run_all(self, tasks: Sequence[Task]) -> Iterator[ProductResult | None]:
        ready: deque[Product | None] = deque()
        for position, task in enumerate(with_files_ahead(tasks)):
            if not ready and len(tasks) > 1:
                ready += self._read_ahead(tasks[position : position + _READ_AHEAD])
            yield run_task(partial(self, loaded=ready.popleft() if ready else None), task)

    def _read_ahead(self, tasks: Sequence[Task]) -> list[Product | None]:
        """Load the first few tasks and validate them against their schemas; None for one that is left.

        They share the search for format files, and each step of the schemas is taken for all at once.
        """
        products: list[Product | None] = []
        reading, deadline = self.reading(tasks[0]), time.perf_counter() + _READ_AHEAD_SECONDS
        with suppress(Exception):  # whatever it was comes again in its product's turn, and is reported
            for task in takewhile(lambda task: task.root == tasks[0].root, tasks):
                products.append(None)
                if plain_name(task.path).endswith(LABEL_SUFFIXES):
                    products[-1] = self.load(task, reading)
                if time.perf_counter() > deadline:
                    break
            if pds4 := [product for product in products if product and product.family is Family.PDS4]:
                from pdsgate.rules.pds4.schemas import hold_ahead

                hold_ahead(pds4, self.options)
        return [] if take_failed_read() else products


def with_files_ahead(tasks: Sequence[Task]) -> Iterator[Task]:
    return fetching_ahead(tasks, lambda task: task.path, namesakes=True)


class Validation(CheckingJob):
    def check(self, product: Product, task: Task) -> "Checked":
        from pdsgate.rules.product import check_product

        checked = check_product(product, self.options, hash_files=task.hash_files)
        if product.family is not Family.PDS3 or not any(finding.fix for finding in checked.findings):
            return checked
        from pdsgate.validator.repair import with_sure_fixes

        return with_sure_fixes(checked, self.reading(task))


def result_of(checked: "Checked") -> ProductResult:
    product = checked.product
    return ProductResult(
        str(product.path),
        product.standard,
        checked.findings,
        files=checked.digests,
        includes=tuple(map(str, product.includes)),
        absent=tuple(map(str, product.absent)),
        volume_facts=product.volume_facts,
        identifiers=product.identifiers,
    )


class Done(NamedTuple):
    results: list[ProductResult | None]
    seconds: float


def run_batch(job: ProductJob, tasks: Sequence[Task], listed: Sequence[PackedListing] = ()) -> Done:
    """Do a worker's share. ``listed`` are folders that the main process has listed."""
    with in_worker(job):
        start = time.perf_counter()
        take_listings(listed)
        return Done(list(job.run_all(tasks)), time.perf_counter() - start)


@contextmanager
def in_worker(job: ProductJob) -> Iterator[None]:
    """Join the job's run. A plug-in that this process cannot load stops it."""
    try:
        for plugin in job.options.plugins:
            load_plugin(plugin)
    except UsageError as error:
        raise RunError(f"a worker {error}") from None
    with run_scope(job.options.s3):
        yield


def run_task(job: Callable[[Task], ProductResult | None], task: Task) -> ProductResult | None:
    """One product's trouble, a bug of ours included, becomes its finding."""
    take_failed_read()
    try:
        result = job(task)
        if swallowed := take_failed_read():
            raise swallowed
        return result
    except RunError:
        raise
    except StorageError as error:
        name = Location(error.path or task.path).name
        return failure(task, codes.UNREADABLE, f"{name} could not be transferred: {error.cause}")
    except LimitError as error:
        finding = Finding("input.limit", Severity.ERROR, str(error), task.path, unchecked=True)
        return ProductResult(task.path, _standard(task), (finding,))
    except OSError as error:
        name = Location(error.filename if isinstance(error.filename, str) else task.path).name
        return failure(task, codes.UNREADABLE, f"{name} cannot be read: {error.strerror or error}")
    except Exception as error:
        if os.environ.get("PDSGATE_DEBUG"):
            sys.excepthook(type(error), error, error.__traceback__)
        return failure(task, codes.INTERNAL, f"pdsgate failed on this product ({one_line(error)})")


def failure(task: Task, rule: Rule, message: str) -> ProductResult:
    finding = rule.finding(Problem(message, at=Origin(task.path), unchecked=True))
    return ProductResult(task.path, _standard(task), (finding,))


def _standard(task: Task) -> str:
    name = plain_name(task.path)
    return "pds4" if name.endswith(PDS4_LABELS) else "pds3" if name.endswith(PDS3_LABEL) else "unknown"
