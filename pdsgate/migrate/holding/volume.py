"""A worker's part: one stage of one volume, with the code of a local run.

A name depends on all that were given before it, in any volume. So the stages of a run take their turns
across the holding, and each tells the main process which files the next one needs names for.
"""

import pickle
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

from pdsgate.labels.folders import listings_kept
from pdsgate.migrate.holding.output import JournalChanges, OutputShare, VolumeOutput, VolumeOutputInPlace
from pdsgate.migrate.job import MigrationJob
from pdsgate.migrate.publish.assembly import Assembly
from pdsgate.migrate.publish.tally import MigrationTally
from pdsgate.migrate.release.identifiers import KeptShare
from pdsgate.migrate.run import DecidedFile, MigrationRun, MigrationSetup
from pdsgate.model.findings import Finding
from pdsgate.model.results import ProductResult
from pdsgate.reports.report import ReportPart
from pdsgate.storage import Location
from pdsgate.validator.cluster import cancellation_check, fellow_workers
from pdsgate.validator.discovery import SurveyedVolume
from pdsgate.validator.executors import Execution
from pdsgate.validator.gate import Gate
from pdsgate.validator.holding import size_of
from pdsgate.validator.jobs import Task, in_worker
from pdsgate.validator.ledger import LedgerChanges
from pdsgate.validator.release.withdrawals import Withdrawals
from pdsgate.validator.run import Found, Run
from pdsgate.validator.settings import RunSettings

_PACKED_TOGETHER = 1000


class Stage(IntEnum):
    LABELS = 1  # the products with a detached label
    UNCLAIMED = 2  # the files that no such label names
    OTHER_FILES = 3  # those of no product, and the checks of the volume as a whole


class SettledProduct(NamedTuple):
    """What later stages must know of a product."""

    task: Task
    checked: ProductResult  # as it came from its job
    settled: ProductResult  # what became of it

    @classmethod
    def of(cls, found: Found, settled: ProductResult) -> "SettledProduct":
        findings = tuple(replace(each, changes=()) for each in found.result.findings)
        checked = replace(found.result, findings=findings, migration=None, member=None, staged=None)
        return cls(found.task, checked, replace(settled, findings=()))

    def named_files(self) -> list[str]:
        kept = self.settled.member.kept if self.settled.member else ()
        results = self.checked, self.settled
        return [
            *kept,
            *(path for each in results for path in (*(f.path for f in each.files), *each.includes)),
        ]


class VolumePlace(NamedTuple):
    folder: Location
    source: Location
    settings: RunSettings

    def confined_run(self, added: Callable[[], Iterable[tuple[str, str]]] | None) -> Run:
        """In place, ``added`` gives this volume's part of the record, whose whole may be very long."""
        run = Run([self.source], self.settings, "migrate")
        run.discovery.confine(self.folder, self.source, {self.source: added} if added else {})
        run.discovery.list_ahead()
        return run


class ListedVolume(NamedTuple):
    labels: dict[str, str]  # see ``_names_of``
    complaints: list[Finding]
    files: int
    is_large: bool


def list_volume(place: VolumePlace, job: MigrationJob, ours: list[tuple[str, str]]) -> ListedVolume:
    with in_worker(job), closing(place.confined_run(ours.copy if job.in_place else None)) as run:
        labels = _names_of(run.discovery.labels())
        return ListedVolume(labels, run.discovery.findings, *size_of(place.folder, place.source))


class VolumeEnding(NamedTuple):
    surveyed: SurveyedVolume
    fates: list[DecidedFile | Location]  # a bare path has no name yet, so the main process carries it
    refused_files: list[str]


class StageResult(NamedTuple):
    products: ReportPart
    tally: MigrationTally
    withdrawals: Withdrawals
    migrated: list[str]  # LIDVIDs, if an earlier run gave out any
    journal: JournalChanges | None
    ledger: LedgerChanges | None
    replaced: list[str]
    history: list[bytes]  # for the next stages of this volume; the main process does not read it
    reaching_out: list[SettledProduct]  # those that name a file outside the volume
    next_files: dict[str, str]  # see ``_names_of``
    files_done: int
    ending: VolumeEnding | None


@dataclass(frozen=True)
class StageTask:
    stage: Stage
    place: VolumePlace
    job: MigrationJob
    out: Location
    gate: Gate
    names: Mapping[str, str]  # by the path below the source
    kept: KeptShare
    output: OutputShare | None  # None for a dry run
    history: Sequence[bytes]
    reaching_in: Sequence[SettledProduct]  # the products outside that name a file of this volume
    is_large: bool

    def __call__(self) -> StageResult:
        is_sliced = self.is_large and self.stage is not Stage.OTHER_FILES
        with in_worker(self.job):
            return self.carry_out(Execution(1, fellow_workers() if is_sliced else None), cancellation_check())

    def carry_out(self, execution: Execution, check_wanted: Callable[[], None]) -> StageResult:
        kind = VolumeOutputInPlace if self.job.in_place else VolumeOutput
        output = kind(self.out, self.place.source, self.output, check_wanted) if self.output else None
        added = output.journal.ours if output and self.job.in_place else None
        with listings_kept(self.job.run_token), closing(self.place.confined_run(added)) as run:
            run.execution, run.gate = execution, self.gate
            run.ledger = output.journal.ledger if output else None
            return VolumeMigration(self, run, output, check_wanted).do_stage()


class VolumeMigration(MigrationRun):
    def __init__(
        self, task: StageTask, run: Run, output: VolumeOutput | None, check_wanted: Callable[[], None]
    ) -> None:
        assembly = Assembly(output, task.job) if output else None
        super().__init__(
            run, MigrationSetup(task.job, task.place.source, task.out, task.kept, None, assembly)
        )
        self._task, self._output, self._check_wanted = task, output, check_wanted
        self._inside = f"{task.place.folder}/"
        self._history: list[bytes] = []
        self._unpacked: list[SettledProduct | Task] = []  # a bare task proved to be no product
        self._reaching_out: dict[object, SettledProduct] = {}
        self._files_done = 0

    def do_stage(self) -> StageResult:
        task, discovery, output = self._task, self._run.discovery, self._output
        with closing(self._claims):
            self._recall_history()
            next_files, ending = {}, None
            if task.stage is Stage.LABELS:
                self._migrate_phase(discovery.labels)
                next_files = _names_of(discovery.unclaimed())
            elif task.stage is Stage.UNCLAIMED:
                self._migrate_phase(discovery.unclaimed)
                next_files = _names_of(each for each in discovery.leftovers.values() if each.name)
            else:
                ending = self._ending()
        return StageResult(
            self._run.report.as_part(),
            self._tally,
            task.kept.withdrawals,
            task.kept.migrated,
            output.journal.changes if output else None,
            output.journal.finish() if output else None,
            output.replaced if output else [],
            self._history,
            list(self._reaching_out.values()),
            next_files,
            self._files_done,
            ending,
        )

    def _recall_history(self) -> None:
        """Bring the survey, the accounts and the journal to where the earlier stages left them."""
        discovery = self._run.discovery
        if self._task.stage is not Stage.LABELS:
            deque(discovery.labels(), maxlen=0)  # opens the surveys
        for each in chain.from_iterable(pickle.loads(zlib.decompress(lot)) for lot in self._task.history):
            if isinstance(each, Task):
                discovery.note(each, None)
                continue
            self._run.observations(each.checked)
            self._note_settled(each)
            if self._output and each.settled.staged:
                self._output.journal.use([(file.name, file.md5) for file in each.settled.staged.files])
        for each in self._task.reaching_in:
            self._note_settled(each)

    def _note_settled(self, product: SettledProduct) -> None:
        self._run.discovery.note(product.task, product.checked)
        self._accounts.note(product.settled)

    def _migrate_phase(self, phase: Callable[[], Iterable[Task]]) -> None:
        leftovers = self._run.discovery.leftovers
        known = len(leftovers)
        self._settle(self._run.outcomes(self._job, self._named, [phase]))
        self._unpacked += list(leftovers.values())[known:]
        self._files_done += len(leftovers) - known
        self._pack()

    def _named(self, tasks: Iterable[Task]) -> Iterator[Task]:
        """A file that has appeared since the last stage has no name, and is no product of this run."""
        for task in tasks:
            if name := self._task.names.get(task.path.relative_to(task.root)):
                yield task._replace(name=name)

    def _account_for(self, found: Found, settled: ProductResult) -> None:
        self._check_wanted()
        product = SettledProduct.of(found, settled)
        self._files_done += len({found.task.path, *(file.path for file in found.result.files)})
        if outside := tuple(path for path in product.named_files() if not path.startswith(self._inside)):
            # Every product may use one format file outside. The first of them says it all.
            self._reaching_out.setdefault((outside, len(settled.includes), settled.member is None), product)
        self._unpacked.append(product)
        if len(self._unpacked) >= _PACKED_TOGETHER:
            self._pack()

    def _pack(self) -> None:
        self._history.append(zlib.compress(pickle.dumps(self._unpacked), 1))
        self._unpacked = []

    def _ending(self) -> VolumeEnding:
        leftovers = self._run.discovery.leftovers
        fates = [
            self._carry(fate)
            if isinstance(fate, Location) and fate in leftovers and leftovers[fate].name
            else fate
            for fate in self._fates()
        ]
        refused = [path for path in self._refused_files() if path.startswith(self._inside)]
        surveyed, _ = self._run.discovery.surveyed()
        return VolumeEnding(surveyed, fates, refused)


def _names_of(tasks: Iterable[Task]) -> dict[str, str]:
    """For each path below the source, its name. That is empty until the main process has given one."""
    return {str(task.path.relative_to(task.root)): task.name for task in tasks}
