"""The output folder, or in place the source, as a worker sees it. It publishes one volume."""

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from pdsgate.migrate.publish.in_place import InPlaceVolume
from pdsgate.migrate.publish.journal import Journal, ScratchJournal
from pdsgate.migrate.publish.output import OutputFolder
from pdsgate.migrate.publish.worker_log import LogEntry, WorkerLog, read_logs
from pdsgate.model.results import StagedProduct, StoredFile
from pdsgate.storage import Location
from pdsgate.storage.added_files import RecordEntry, extend_record
from pdsgate.validator.ledger import BorrowedLedger, LedgerChanges, LedgerShare


class OutputShare(NamedTuple):
    """What a worker needs of the journal and the ledger."""

    ours: list[tuple[str, str]]  # in the volume's folders
    ledger: LedgerShare
    log_folder: Location
    returns_results: bool  # for a ledger that outlasts the run; the run's own is served by the logs


class JournalChanges(NamedTuple):
    owned: list[tuple[str, str]]  # in place, or by an attempt at the same task whose worker was lost
    used: list[tuple[str, str]]
    members: list[tuple[str, str]]

    def enter_in(self, journal: Journal) -> None:
        journal.own(self.owned)
        journal.add_members(self.members)
        journal.use(self.used)  # the log says which of them are ours


class BorrowedJournal(ScratchJournal):
    """A worker's stand-in for the journal. It gathers the changes, and logs what a kill must not lose."""

    def __init__(self, share: OutputShare) -> None:
        super().__init__()
        self._returns_results = share.returns_results
        attempted = list(read_logs(share.log_folder))
        self.changes = JournalChanges([file for entry in attempted for file in entry.files], [], [])
        self.own([*share.ours, *self.changes.owned])
        results = [row for entry in attempted for row in entry.results]
        self.ledger = BorrowedLedger(share.ledger._replace(results=[*share.ledger.results, *results]))
        self.ledger.enter(results)
        self._log, self._results_logged = WorkerLog(share.log_folder), len(results)
        self._files_logged: list[tuple[str, str]] = []

    def add(self, files: list[tuple[str, str]]) -> None:
        if not all(self.is_ours(*file) for file in files):
            self._write_log(files)
        super().add(files)
        self.changes.used.extend(files)

    def own_recorded(self, files: list[tuple[str, str]]) -> None:
        """Take files for ours that a record of added files has. The products' own source files are not."""
        self._write_log(files)
        self.own(files)
        self.changes.owned.extend(files)

    def _write_log(self, files: list[tuple[str, str]]) -> None:
        results = self.ledger.changes().results
        self._log.write(LogEntry(files, results[self._results_logged :]))
        self._results_logged = len(results)
        self._files_logged += files

    def finish(self) -> LedgerChanges | None:
        """Complete the log, and return what the main process must enter in its ledger."""
        changes = self.ledger.changes()
        if len(changes.results) > self._results_logged:
            self._write_log([])
        results = (LogEntry((), [row]) for row in changes.results)
        self._log.join_pieces(chain([LogEntry(self._files_logged, ())], results))
        return changes if self._returns_results else None

    def add_members(self, members: Iterable[tuple[str, str]]) -> None:
        self.changes.members.extend(members)


class VolumeOutput(OutputFolder):
    journal: BorrowedJournal

    def __init__(
        self, root: Location, source: Location, share: OutputShare, check_wanted: Callable[[], None]
    ) -> None:
        self._share, self._check_wanted = share, check_wanted
        super().__init__(root, source, is_bundle=True)

    def _open_journal(self) -> BorrowedJournal:
        return BorrowedJournal(self._share)

    def remove_marks(self) -> None:
        """The main process has."""

    def publish(self, staged: StagedProduct) -> None:
        """A task of a run that was killed must not write beside the run that resumes it."""
        self._check_wanted()
        super().publish(staged)


class VolumeOutputInPlace(VolumeOutput, InPlaceVolume):
    def __init__(
        self, root: Location, source: Location, share: OutputShare, check_wanted: Callable[[], None]
    ) -> None:
        super().__init__(root, source, share, check_wanted)
        self._writer = os.urandom(8).hex()

    def keep(self, files: Sequence[StoredFile]) -> None:
        super().keep(files)
        self.journal.changes.used.extend((file.name, file.md5) for file in files)

    def _record(self, entries: Sequence[RecordEntry]) -> None:
        extend_record(self.root, entries, self._writer)
        self.journal.own_recorded([(path, md5) for path, md5 in entries if md5])
