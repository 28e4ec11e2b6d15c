"""Work out the LIDs of a source's documents ahead of the run, so that products can refer to them.

Documents are migrated among the products, or after them. So each is rehearsed first, under the name that
the run will give it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

from pdsgate.migrate.bundle.naming import legal_stem, suggested_collection
from pdsgate.migrate.job import MigrationJob
from pdsgate.migrate.release.identifiers import KeptIdentifiers
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.names import LABEL_SUFFIXES, plain_name, plain_stem
from pdsgate.model.results import ProductResult
from pdsgate.rules.codes.migration import DROPPED
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location
from pdsgate.storage.location import fetching_ahead
from pdsgate.validator.jobs import Task, run_task
from pdsgate.validator.walking import walk_source

# One process rehearses them all, in some tens of seconds. Past this, labels name documents by file name.
MAX_DOCUMENTS = 2000

_TEXTS = (".txt", ".asc", ".pdf", ".cat")  # outside a document folder, and without a label


class CitedDocuments:
    """Checks that the documents which labels cite got the LIDs that were foreseen."""

    def __init__(self) -> None:
        self._cited: dict[str, str] = {}  # for each LID, a file's name
        self._met: set[str] = set()
        self._foreseen: set[str] | None = None

    def note(self, result: ProductResult, lids: Mapping[Location, str]) -> None:
        if not (result.member and lids):
            return
        self._foreseen = self._foreseen or set(lids.values())
        self._met |= self._foreseen.intersection(map(_lid, result.member.lidvids))
        self._cite((lids[path], path.name) for path in map(Location, result.includes) if path in lids)

    def _cite(self, citations: Iterable[tuple[str, str]]) -> None:
        for lid, name in citations:
            self._cited[lid] = max(name, self._cited.get(lid, ""))  # whichever product comes first

    def merge(self, other: "CitedDocuments") -> None:
        self._met |= other._met
        self._cite(other._cited.items())

    def findings(self) -> Iterator[Finding]:
        for lid in sorted(self._cited.keys() - self._met):
            message = f"labels refer to {self._cited[lid]} as {lid}, but it was not migrated under that LID"
            yield DROPPED.finding(Problem(message, severity=Severity.WARNING))


def _lid(lidvid: str) -> str:
    return lidvid.partition("::")[0]


def _is_label(name: str) -> bool:
    return plain_name(name).endswith(LABEL_SUFFIXES)


def _sorted_out(source: Location) -> Iterator[tuple[Location, list[str], list[str]]]:
    """Each folder in the order of the run, with the names that may be of documents, and the others."""
    for folder in walk_source(source):
        if suggested_collection(folder.path.relative_to(source).parts) == "document":
            yield folder.path, folder.files, []
            continue
        texts = [name for name in folder.files if plain_name(name).endswith(_TEXTS)]
        labelled = {plain_stem(name) for name in folder.files if _is_label(name)} if texts else set()
        documents = dict.fromkeys(name for name in texts if plain_stem(name) not in labelled)
        yield folder.path, list(documents), [name for name in folder.files if name not in documents]


def with_document_lids(job: MigrationJob, source: Location, kept: KeptIdentifiers) -> MigrationJob:
    """The job, with the LID that each document's files will have."""
    return (
        replace(job, documents={**job.documents, **dict(_foreseen(source, job, kept))})
        if job.in_bundle
        else job
    )


def _foreseen(source: Location, job: MigrationJob, kept: KeptIdentifiers) -> Iterator[tuple[Location, str]]:
    """A document that shares its name with another file gets none: only the run tells which keeps it."""
    documents = (folder / name for folder, names, _ in _sorted_out(source) for name in names)
    candidates = list(islice(documents, MAX_DOCUMENTS + 1))
    if not 0 < len(candidates) <= MAX_DOCUMENTS:
        return
    namer, claimed = kept.namer(), set[str]()
    tasks: list[tuple[Task, ProductResult]] = []
    dry = replace(job, staging=None, cross_check=False)
    for path in fetching_ahead(sorted(candidates, key=lambda path: not _is_label(path.name)), Location):
        if path in claimed or plain_name(path).endswith(".fmt"):
            continue
        task = Task(
            path, source, labelled_only=_is_label(path.name), name=namer.name(path.relative_to(source))
        )
        if result := run_task(dry, task) or run_task(replace(dry, plain_files=True), task):
            claimed.update(file.path for file in result.files)
            tasks.append((task, result))
    wanted = {name for task, _ in tasks for name in _spellings(task)}
    others = (
        legal_stem(stem).lower()
        for *_, names in _sorted_out(source)
        for stem in {Location(name).stem for name in names}
    )
    contested = wanted.intersection(others)
    for task, result in tasks:
        is_withdrawn = kept.withdrawal(task.path.relative_to(source), result.member)
        if result.member and not is_withdrawn and contested.isdisjoint(_spellings(task)):
            lid = _lid(result.member.lidvids[0])
            yield from ((path, lid) for path in (task.path, *(Location(file.path) for file in result.files)))


def _spellings(task: Task) -> tuple[str, str]:
    return task.name.lower(), legal_stem(task.path.stem).lower()
