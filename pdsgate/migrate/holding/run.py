"""The main process's part: give the names, start each stage of each volume, and merge the results."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple

from pdsgate.migrate.holding.output import OutputShare
from pdsgate.migrate.holding.places import private_folders
from pdsgate.migrate.holding.volume import (
    ListedVolume,
    SettledProduct,
    Stage,
    StageResult,
    StageTask,
    VolumeEnding,
    VolumePlace,
    list_volume,
)
from pdsgate.migrate.job import MigrationJob
from pdsgate.migrate.publish.worker_log import WORKER_LOGS
from pdsgate.migrate.run import DecidedFile, MigrationRun, MigrationSetup
from pdsgate.model.errors import WorkerDiedError
from pdsgate.model.results import ProductResult
from pdsgate.storage import Location
from pdsgate.storage.added_files import SUPERSEDED_FOLDER
from pdsgate.storage.database import scratch_database
from pdsgate.storage.s3.access import forget_listings
from pdsgate.validator.cluster import Cluster
from pdsgate.validator.discovery import SurveyedVolume
from pdsgate.validator.executors import Execution
from pdsgate.validator.holding import VOLUMES_PER_WORKER, volumes_below, worker_settings
from pdsgate.validator.jobs import Task
from pdsgate.validator.run import Found, Run
from pdsgate.validator.walking import Additions, FolderListing
from pdsgate.validator.workers import Answer


def volumes_for_workers(job: MigrationJob, source: Location) -> Mapping[Location, set[str]]:
    """Those that a worker can migrate by itself, each with its folders in the bundle."""
    has_id_pattern = any(entry.id for entry in job.product_entries)  # its LIDs are known only afterwards
    if not job.in_bundle or job.previous or has_id_pattern or (job.in_place and job.staging is None):
        return {}
    added = Additions(job.options.top_folder, {source: list} if job.in_place else {})
    volumes = list(volumes_below(source, added, bundles=False))
    if len(volumes) < 2:
        return {}
    if not job.in_place:
        return private_folders(source, volumes, job.config)
    return {
        volume: {folder, f"{SUPERSEDED_FOLDER}/{folder}"}
        for volume in volumes
        if (folder := volume.relative_to(source))
    }


@dataclass
class _HeldVolume:
    number: int
    place: VolumePlace
    folders: set[str]  # in the bundle
    is_large: bool = False
    reaching_in: list[SettledProduct] = field(default_factory=list)
    ending: VolumeEnding | None = None


class _StageInput(NamedTuple):
    files: dict[str, str]  # by the path below the source, with its name if it has one yet
    history: list[bytes]


class _StageInputs:
    """What each volume's next stage needs, kept on disk."""

    def __init__(self) -> None:
        self._run = scratch_database("CREATE TABLE kept (volume INT PRIMARY KEY, value BLOB)", self).execute

    def __setitem__(self, volume: _HeldVolume, value: _StageInput) -> None:
        self._run("INSERT OR REPLACE INTO kept VALUES (?, ?)", (volume.number, pickle.dumps(value)))

    def __getitem__(self, volume: _HeldVolume) -> _StageInput:
        (packed,) = self._run("SELECT value FROM kept WHERE volume = ?", (volume.number,)).fetchone()
        value: _StageInput = pickle.loads(packed)
        return value


class HoldingMigration(MigrationRun):
    """Deals with what lies outside the volumes as any run does, and with each volume in its turn."""

    def __init__(
        self, run: Run, setup: MigrationSetup, cluster: Cluster, volumes: Mapping[Location, set[str]]
    ) -> None:
        super().__init__(run, setup)
        self._cluster, settings = cluster, worker_settings(run.settings)
        self._volumes = {
            folder: _HeldVolume(number, VolumePlace(folder, setup.source, settings), folders)
            for number, (folder, folders) in enumerate(volumes.items())
        }
        self._inputs = _StageInputs()
        self._in_flight: deque[Callable[[], None]] = deque()  # each waits for a result, and merges it
        self._ended = deque(self._volumes.values())  # whose other files are yet to take their place
        journal = setup.assembly.output.journal if setup.assembly else None
        # In place, a stage must also know what the earlier stages have added.
        self._sends_ours = journal is not None and (setup.job.in_place or not journal.is_empty())
        self._progress, run.settings = run.settings.progress, run.settings._replace(progress=None)
        self._files = 0

    def _migrate_products(self) -> None:
        for volume in self._volumes.values():
            listing = partial(
                list_volume, volume.place, self._job, self._ours(volume) if self._job.in_place else []
            )
            self._start(listing, listing, partial(self._merge_listing, volume))
        self._wait_for_all()
        if self._assembly:
            self._assembly.output.remove_marks()
        discovery = self._run.discovery
        for stage, phase in ((Stage.LABELS, discovery.labels), (Stage.UNCLAIMED, discovery.unclaimed)):
            self._settle(self._run.outcomes(self._job, partial(self._between_volumes, stage), [phase]))
        self._finish_stage(Stage.OTHER_FILES, self._volumes.values())
        if self._progress:
            self._progress(self._files, self._files)

    def _between_volumes(self, stage: Stage, outside: Iterable[Task]) -> Iterator[Task]:
        """Name the tasks outside the volumes, and start each volume's stage in a local run's order."""
        waiting = deque(self._volumes.values())
        for task in outside:
            while waiting and waiting[0].place.folder < task.path.parent:
                self._start_stage(stage, waiting.popleft())
            yield from self._named([task])
        self._finish_stage(stage, waiting)

    def _finish_stage(self, stage: Stage, waiting: Iterable[_HeldVolume]) -> None:
        for volume in waiting:
            self._start_stage(stage, volume)
        self._wait_for_all()

    def _ours(self, volume: _HeldVolume) -> list[tuple[str, str]]:
        if not (self._assembly and self._sends_ours):
            return []
        return [
            file for folder in volume.folders for file in self._assembly.output.journal.ours_below(folder)
        ]

    def _start_stage(self, stage: Stage, volume: _HeldVolume) -> None:
        (files, history), is_claimed = self._inputs[volume], self._run.discovery.is_claimed
        names = {
            path: name or self._new_name(Location(path))
            for path, name in files.items()
            if stage is not Stage.UNCLAIMED or not is_claimed(f"{self._source}/{path}")
        }
        task = StageTask(
            stage,
            volume.place,
            self._job,
            self._out,
            self._run.gate.for_folder(self._run.relative(volume.place.folder)),
            names,
            self._kept.share(names),
            self._output_share(stage, volume, names),
            history,
            tuple(volume.reaching_in),
            volume.is_large,
        )
        self._start(task, partial(self._in_batches, task), partial(self._merge_stage, volume, history))

    def _output_share(self, stage: Stage, volume: _HeldVolume, paths: Iterable[str]) -> OutputShare | None:
        if not (self._assembly and self._run.ledger):
            return None
        journal, ledger = self._assembly.output.journal, self._run.ledger
        journal.commit()  # the names, before any file has one
        return OutputShare(
            self._ours(volume),
            ledger.share_of(volume.place.folder, (f"{self._source}/{path}" for path in paths)),
            self._out / f"{WORKER_LOGS}/{volume.number}-{stage.value}",
            returns_results=self._run.settings.ledger is not None,
        )

    def _start(
        self, work: Callable[[], Answer], instead: Callable[[], Answer], merge: Callable[[Answer], None]
    ) -> None:
        """``instead`` is called in this process, if the work keeps killing workers."""
        while len(self._in_flight) >= VOLUMES_PER_WORKER * self._cluster.count():
            self._in_flight.popleft()()
        wait = self._cluster.start(work)

        def finish() -> None:
            try:
                answer = wait()
            except WorkerDiedError:
                forget_listings()
                answer = instead()
            merge(answer)

        self._in_flight.append(finish)

    def _in_batches(self, task: StageTask) -> StageResult:
        """Only the products go to the workers, so the one that kills them is found."""
        return task.carry_out(Execution(1, self._cluster), lambda: None)

    def _wait_for_all(self) -> None:
        while self._in_flight:
            self._in_flight.popleft()()
        forget_listings()

    def _merge_listing(self, volume: _HeldVolume, listed: ListedVolume) -> None:
        volume.is_large = listed.is_large
        self._files += listed.files
        self._inputs[volume] = _StageInput(listed.labels, [])
        self._run.discovery.pass_over(SurveyedVolume(volume.place.folder, frozenset(), listed.complaints, ()))

    def _merge_stage(self, volume: _HeldVolume, history: list[bytes], result: StageResult) -> None:
        run = self._run
        if self._assembly and result.journal:
            result.journal.enter_in(self._assembly.output.journal)
            self._assembly.output.replaced += result.replaced
        if run.ledger and result.ledger:
            run.ledger.merge(result.ledger)
        run.report.merge(result.products)
        self._tally.merge(result.tally)
        self._kept.withdrawals.merge(result.withdrawals)
        self._kept.note(result.migrated)
        for product in result.reaching_out:
            run.discovery.note(product.task, product.checked)
            self._accounts.note(product.settled)
            self._tell_volumes(product, but=volume)
        if ending := result.ending:
            volume.ending = ending
            run.discovery.pass_over(
                ending.surveyed._replace(outside_data=frozenset(), outside_includes=frozenset())
            )
        else:
            self._inputs[volume] = _StageInput(result.next_files, history + result.history)
        run.files_done += result.files_done
        if self._progress:
            self._progress(min(run.files_done, self._files), self._files)

    def _account_for(self, found: Found, settled: ProductResult) -> None:
        super()._account_for(found, settled)
        self._tell_volumes(SettledProduct.of(found, settled))

    def _tell_volumes(self, product: SettledProduct, but: _HeldVolume | None = None) -> None:
        """Tell each volume in which the product names a file."""
        for folder in {self._volume_of(path) for path in product.named_files()}:
            if folder and (volume := self._volumes[folder]) is not but:
                volume.reaching_in.append(product)

    def _volume_of(self, path: str) -> Location | None:
        return next((folder for folder in Location(path).parents if folder in self._volumes), None)

    def _fates(self) -> Iterator[DecidedFile | Location]:
        yield from super()._fates()
        yield from self._fates_before(None)

    def _fates_in(self, folder: FolderListing) -> Iterator[DecidedFile | Location]:
        return chain(self._fates_before(folder.path), super()._fates_in(folder))

    def _fates_before(self, folder: Location | None) -> Iterator[DecidedFile | Location]:
        while self._ended and (folder is None or self._ended[0].place.folder < folder):
            if ending := self._ended.popleft().ending:
                yield from ending.fates

    def _refused_files(self) -> Iterable[str]:
        outside = (path for path in super()._refused_files() if self._volume_of(path) is None)
        return chain(outside, *(each.ending.refused_files for each in self._volumes.values() if each.ending))
