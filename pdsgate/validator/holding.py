"""Validate each volume or bundle of a holding as one task of a Dask cluster, and merge what comes back.

A worker walks the volume, checks its products, surveys it and applies the gate, with the code of a
local run. A volume that is not checked in this way is left to the run, which takes it product by product.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from pdsgate.model.errors import WorkerDiedError
from pdsgate.model.names import PDS4_LABELS, plain_name
from pdsgate.reports.report import ReportPart
from pdsgate.storage import Location
from pdsgate.storage.added_files import RECORD_NAME
from pdsgate.storage.location import list_ahead
from pdsgate.validator.cluster import Cluster, fellow_workers
from pdsgate.validator.discovery import SurveyedVolume
from pdsgate.validator.executors import Execution
from pdsgate.validator.gate import Gate
from pdsgate.validator.jobs import ProductJob, in_worker
from pdsgate.validator.ledger import BorrowedLedger, LedgerChanges, LedgerShare
from pdsgate.validator.run import Run
from pdsgate.validator.settings import RunSettings
from pdsgate.validator.volume import may_be_volume
from pdsgate.validator.walking import Additions, FolderListing, walk

if TYPE_CHECKING:
    from pdsgate.validator.bundle import BundlePart

# Past either of these, one worker would need many seconds, so the volume is checked in slices by all.
LARGE_FROM_FILES = 10_000
LARGE_FROM_BYTES = 1 << 30
VOLUMES_PER_WORKER = 3  # in flight; spare ones keep workers busy behind a slow volume


class VolumeResult(NamedTuple):
    surveyed: SurveyedVolume
    products: ReportPart
    ledger: LedgerChanges | None
    files: int
    bundle: "BundlePart | None"  # if it has PDS4 labels, which must meet those of the whole target


@dataclass(frozen=True)
class VolumeTask:
    job: ProductJob
    folder: Location
    target: Location  # the folder that the user gave
    root: Location  # of the report
    settings: RunSettings
    gate: Gate
    ledger: LedgerShare | None

    def __call__(self) -> VolumeResult | None:
        """Return None for a volume that is left to the main process."""
        with in_worker(self.job):
            list_ahead([self.folder])
            return self._whole_or_sliced()

    def _whole_or_sliced(self) -> VolumeResult | None:
        has_pds4 = False
        for listing in walk(self.target, start=self.folder):
            if RECORD_NAME in listing.passed_over:  # it was migrated in place
                return None
            has_pds4 = has_pds4 or any(plain_name(name).endswith(PDS4_LABELS) for name in listing.files)
        if has_pds4 and self.folder != self.target and _has_manifest(self.target):
            return None
        files, is_large = size_of(self.folder, self.target)
        if not is_large:
            return self._validate(Execution(1), files, has_pds4)
        if self.ledger:  # it is written when a task ends, and a stopped run must not lose hours of work
            return None
        return self._validate(Execution(1, fellow_workers()), files, has_pds4)

    def _validate(self, execution: Execution, files: int, has_pds4: bool) -> VolumeResult | None:
        with closing(Run([self.target], self.settings, "validate")) as run:
            run.discovery.confine(self.folder, self.root)
            run.execution, run.gate = execution, self.gate
            run.ledger = ledger = BorrowedLedger(self.ledger) if self.ledger else None
            run.check_products(self.job)
            changes = ledger.changes() if ledger else None
            surveyed, bundle = run.discovery.surveyed()
            if has_pds4 and (surveyed.outside_data or surveyed.outside_includes):
                return None
            return VolumeResult(surveyed, run.report.as_part(), changes, files, bundle)


def _has_manifest(folder: Location) -> bool:
    from pdsgate.validator.bundle import MANIFEST_NAME  # slow to import, and PDS3 does without

    return (folder / MANIFEST_NAME).exists()


def size_of(volume: Location, target: Location) -> tuple[int, bool]:
    """The number of a volume's files, and whether it is large."""
    files = size = 0
    for listing in walk(target, start=volume):
        files += len(listing.files)
        if files < LARGE_FROM_FILES and size < LARGE_FROM_BYTES:
            size += _bytes_in(listing)
    return files, files >= LARGE_FROM_FILES or size >= LARGE_FROM_BYTES


def _bytes_in(listing: FolderListing) -> int:
    states = ((listing.path / name).state() for name in listing.files)
    return sum(state.size for state in states if state)


def volumes_below(target: Location, added: Additions, *, bundles: bool = True) -> Iterator[Location]:
    """The outermost volumes, and if asked bundles, that lie in no bundle, collection or PDS3 list."""
    listed: set[Location] = set()  # the folders that an index or a checksum list may cover
    for listing in walk(target):
        names = list(map(plain_name, listing.files))
        labels = [name for name in names if name.endswith(PDS4_LABELS)]
        is_collection = any(name.startswith("collection") for name in labels)
        is_volume = "voldesc.cat" in names and not is_collection
        is_bundle = bundles and any(name.startswith("bundle") for name in labels)
        if added.covers(listing.path):
            listing.folders.clear()
        elif is_volume or (is_bundle and listing.path.parent not in listed):
            listing.folders.clear()
            yield listing.path
        elif is_collection or (bundles and labels):
            listing.folders.clear()
        elif listing.path.parent in listed or may_be_volume([*listing.files, *listing.folders]):
            listed.add(listing.path)
        inside = [listing.path / name for name in listing.folders]
        list_ahead(inside, set(inside).__contains__)


def validate_volumes(run: Run, job: ProductJob, cluster: Cluster) -> None:
    """Add the products of each volume to the run, whose own walk will then pass over that volume."""
    added = Additions(job.options.top_folder)
    volumes = [(each, target) for target in run.discovery.folders for each in volumes_below(target, added)]
    if len(volumes) < 2:  # the survey of one is no faster on a worker
        return
    if run.ledger:
        run.ledger.begin(job)
    for finished, result in enumerate(_results(cluster, _tasks(run, job, volumes)), 1):
        if result is None or not _merge_bundle(run, result):
            continue
        run.discovery.adopt(result.surveyed)
        run.report.merge(result.products)
        if run.ledger and result.ledger:
            run.ledger.merge(result.ledger)
        run.files_done += result.files
        if run.settings.progress:  # to count the files ahead would be a walk of the whole holding
            run.settings.progress(run.files_done, run.files_done * len(volumes) // finished)


def _merge_bundle(run: Run, result: VolumeResult) -> bool:
    """Return False if it repeats an identifier of an earlier one. That is an error of its products."""
    target, part = result.surveyed.target, result.bundle
    return target is None or part is None or run.discovery.bundle_survey(target).merge(part)


def worker_settings(settings: RunSettings) -> RunSettings:
    return settings._replace(jobs=1, ledger=None, baseline=None, scheduler=None, progress=None)


def _tasks(run: Run, job: ProductJob, volumes: list[tuple[Location, Location]]) -> Iterator[VolumeTask]:
    settings = worker_settings(run.settings)
    for folder, target in volumes:
        share = run.ledger.share(folder, LARGE_FROM_FILES) if run.ledger else None
        gate = run.gate.for_folder(run.relative(folder))
        yield VolumeTask(job, folder, target, run.discovery.root, settings, gate, share)


def _results(cluster: Cluster, tasks: Iterator[VolumeTask]) -> Iterator[VolumeResult | None]:
    in_flight: deque[Callable[[], VolumeResult | None]] = deque()
    while True:
        room = max(0, VOLUMES_PER_WORKER * cluster.count() - len(in_flight))
        in_flight += map(cluster.start, islice(tasks, room))
        if not in_flight:
            return
        result = None
        with suppress(WorkerDiedError):  # product by product, the run will find the one that kills workers
            result = in_flight.popleft()()
        yield result
