"""Check a list of labels that the caller has chosen."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from pdsgate.model.options import Options
from pdsgate.model.results import ProductResult
from pdsgate.validator.execution import Execution
from pdsgate.validator.settings import available_cores
from pdsgate.validator.tasks import Task, Validation


def check_paths(
    paths: Iterable[Path], root: Path, options: Options, jobs: int | None = None, hash_files: bool = False
) -> Iterator[ProductResult]:
    """In order, with absolute paths. A file that is no label gives no result."""
    tasks = (Task(str(path), str(root), hash_files, labelled_only=True) for path in paths)
    with closing(Execution(jobs or available_cores())) as execution:
        yield from (outcome.result for outcome in execution.map(Validation(options), tasks) if outcome.result)
