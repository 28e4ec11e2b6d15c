"""Turn targets into tasks: detached labels first, then the files that no label claimed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, Protocol

from pdsgate.labels.loading import descriptions_of
from pdsgate.model.findings import Finding
from pdsgate.model.names import LABEL_SUFFIXES, PDS4_LABELS, plain_name
from pdsgate.model.options import Options, Reading
from pdsgate.model.origin import Origin
from pdsgate.model.results import ProductResult
from pdsgate.reports.signatures import is_saved_report
from pdsgate.rules.codes import general as codes
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location, PathLike
from pdsgate.storage.location import list_ahead
from pdsgate.validator import volume
from pdsgate.validator.entanglement import EntangledVolumesError
from pdsgate.validator.jobs import Task
from pdsgate.validator.settings import RunSettings
from pdsgate.validator.targets import locate_targets
from pdsgate.validator.walking import Additions, FolderListing, KnownRecords, walk

if TYPE_CHECKING:
    from pdsgate.validator.bundle import BundlePart, BundleSurvey

BUNDLE_CLASS = "Product_Bundle"  # not from labels.pds4, whose import would slow the start of every run
_OUTPUT_MARKS = frozenset({"bundle.xml", "migration-report.xml"})
_NAMED_IN_A_MESSAGE = 5
_NAMED_IN_DETAILS = 1000


class Survey(Protocol):
    """Sees each result below its folder once, in one process. All paths are absolute."""

    @property
    def hash_files(self) -> bool:
        """Whether results should carry the MD5 of every data file."""

    def observe(self, result: ProductResult) -> Iterable[Finding]:
        """Findings to add to this product."""

    def finish(self, undescribed: Sequence[Location]) -> Iterable[Finding]:
        """Findings about the whole. ``undescribed`` are the files that belong to no product."""


def open_volume(folder: FolderListing, options: Options, added: Additions) -> Survey | None:
    return volume.open_survey(folder.path, [*folder.files, *folder.folders], options, added)


def open_bundle(folder: FolderListing, options: Options, added: Additions) -> "BundleSurvey":
    from pdsgate.validator.bundle import open_survey

    return open_survey(folder.path, [*folder.files, *folder.folders], options, added)


class FolderSurveys(NamedTuple):
    """The surveys that cover a folder."""

    volume: Survey | None = None
    bundle: Survey | None = None
    in_collection: bool = False
    in_output: bool = False  # of a migration: a PDS3 label there is an original that a product keeps

    @property
    def surveys(self) -> list[Survey]:
        return [survey for survey in (self.volume, self.bundle) if survey]

    @property
    def first_suffixes(self) -> tuple[str, ...]:
        """Those of the files that are labels, whether or not another label claims them."""
        return PDS4_LABELS if self.in_output else LABEL_SUFFIXES


class SurveyedVolume(NamedTuple):
    """What a walk of the whole target must know of a volume that another process has checked."""

    folder: Location
    volumes: frozenset[Location]  # it, and those inside it
    complaints: Sequence[Finding]  # of the walk
    findings: Sequence[Finding]
    outside_data: frozenset[str] = frozenset()  # the files beyond the folder that its labels name
    outside_includes: frozenset[str] = frozenset()
    # If it has a part in the PDS4 survey of a target: that target, and its findings after that survey's.
    target: Location | None = None
    later_findings: Sequence[Finding] = ()

    @property
    def hash_files(self) -> bool:
        return False

    def observe(self, result: ProductResult) -> Iterable[Finding]:
        return ()

    def finish(self, undescribed: Sequence[Location]) -> Iterable[Finding]:
        return self.findings


class Discovery:
    def __init__(self, targets: Sequence[PathLike], settings: RunSettings, *, bundles: bool = True) -> None:
        self._options = settings.options
        self._own_files = settings.own_files
        self._bundles = bundles
        self._added = Additions(settings.options.top_folder)
        paths = locate_targets(targets)
        self.root = Location.common_folder(path if path.is_dir() else path.parent for path in paths)
        folders = {path for path in paths if path.is_dir()}
        outermost = [path for path in paths if folders.isdisjoint(path.parents)]
        self.folders = [path for path in outermost if path in folders]
        self.files = [path for path in outermost if path not in folders]
        self.findings: list[Finding] = []
        self.volumes: set[Location] = set()  # the folders of the volumes and bundles met so far
        self._scopes: dict[str, FolderSurveys] = {}
        self.leftovers: dict[Location, Task] = {}  # the files that proved to be no product
        self._bundle_surveys: dict[Location, BundleSurvey] = {}
        # Hashes of paths: a million files must not cost a million strings.
        self._pds4_data: set[int] = set()
        self._other_data: set[int] = set()
        self._labelled_in_place: set[int] = set()
        self._includes: set[int] = set()
        self._adopted: dict[Location, SurveyedVolume] = {}
        self._apart: set[Location] = set()
        self._start: Location | None = None
        self._loose: list[Location] = []  # the undescribed files that no survey covers
        self._outside_data: set[str] = set()
        self._outside_includes: set[str] = set()

    def confine(self, volume: Location, root: Location, records: KnownRecords | None = None) -> None:
        """Find only the products of one volume, as a run over the whole target would find them."""
        self._start, self.root = volume, root
        self._added = Additions(self._options.top_folder, records)

    def surveyed(self) -> "tuple[SurveyedVolume, BundlePart | None]":
        """Finish the volume to which this was confined. A survey of a larger target is only handed on."""
        assert self._start is not None
        (target,) = self.folders
        shared = self._bundle_surveys.get(target) if target != self._start else None
        findings: list[Finding] = []
        later: list[Finding] = []
        part = None
        for survey, undescribed in self._shares():
            if shared and survey is shared:
                part = shared.as_part(self._start, undescribed)
            else:
                (later if part else findings).extend(survey.finish(undescribed))
        outside = frozenset(self._outside_data), frozenset(self._outside_includes)
        volume = SurveyedVolume(self._start, frozenset(self.volumes), self.findings, findings, *outside)
        return volume._replace(target=target if part else None, later_findings=later), part

    def bundle_survey(self, root: Location) -> "BundleSurvey":
        """One for a whole target: it finds the bundles itself, and sees identifiers repeated among them."""
        if root not in self._bundle_surveys:
            self._bundle_surveys[root] = open_bundle(next(walk(root)), self._options, self._added)
        return self._bundle_surveys[root]

    def pass_over(self, volume: SurveyedVolume) -> None:
        """Leave a volume to another process. Call it before ``labels``, and again if more is known later."""
        self._adopted[volume.folder] = volume
        self.volumes |= volume.volumes
        if volume.folder in self._scopes:
            self._scopes[volume.folder] = FolderSurveys(volume)

    def adopt(self, volume: SurveyedVolume) -> None:
        """Take a volume as done, by a process that knew nothing of the rest."""
        self.pass_over(volume)
        self._apart.add(volume.folder)
        self._other_data.update(map(hash, volume.outside_data))
        self._includes.update(map(hash, volume.outside_includes))

    def _demand_apart(self, named: Iterable[str]) -> None:
        if any(folder in self._apart for path in named for folder in Location(path).parents):
            raise EntangledVolumesError

    def _walk(self, root: Location) -> Iterator[FolderListing]:
        return walk(root, start=self._start, passes_over=self._adopted.__contains__)

    def list_ahead(self) -> None:
        """Have a bucket list the folders of ``listings`` together."""
        list_ahead([self._start] if self._start else self.folders, lambda each: each not in self._adopted)

    def listings(self) -> Iterator[FolderListing]:
        """The folders that are this process's to deal with."""
        return (folder for root in self.folders for folder in self._walk(root))

    def source_listings(self) -> Iterator[FolderListing]:
        """The same, without what has been added in place up to now."""
        self._added.refresh()
        return map(self._added.without, self.listings())

    def _enter_adopted(self, folder: Location) -> bool:
        """If the folder is done, give its findings the place that they would have had in this walk."""
        if volume := self._adopted.get(folder):
            self._demand_apart(volume.outside_data | volume.outside_includes)
            self.findings += volume.complaints
            self._scopes[folder] = FolderSurveys(
                volume, self.bundle_survey(volume.target) if volume.target else None
            )
            if volume.later_findings:  # under a key that is no folder's
                self._scopes[f"{folder}/"] = FolderSurveys(volume._replace(findings=volume.later_findings))
        return volume is not None

    def count_files(self) -> int:
        return len(self.files) + sum(len(self._files_of(folder)) for folder in self.listings())

    def _files_of(self, folder: FolderListing) -> list[str]:
        """A validation checks what was added in place too. A migration must not take it for source."""
        return folder.files if self._bundles else self._added.without(folder).files

    def has_labels(self, count: int) -> bool:
        """Whether the folders hold at least so many detached labels."""
        names = (name for folder in self.listings() for name in folder.files)
        labels = (name for name in names if plain_name(name).endswith(LABEL_SUFFIXES))
        return next(islice(labels, count - 1, None), None) is not None

    def labels(self) -> Iterator[Task]:
        named = dict.fromkeys(label for file in self.files for label in self._descriptions(file))
        yield from (Task(label, label.parent) for label in named)
        for root in self.folders:
            for folder in walk(
                root, self.findings.append, start=self._start, passes_over=self._enter_adopted
            ):
                scope = self._open_scope(folder, root)
                hashed = any(survey.hash_files for survey in scope.surveys)
                for name in self._files_of(folder):
                    if plain_name(name).endswith(scope.first_suffixes):
                        yield Task((folder.path / name), root, hashed, labelled_only=True)

    def unclaimed(self) -> Iterator[Task]:
        """Call once every label's result has been noted."""
        self._added.refresh()
        for root in self.folders:
            for folder in self._walk(root):
                scope = self._scopes.get(folder.path, FolderSurveys())
                for name in self._files_of(folder):
                    # Most files are claimed, so that is asked first.
                    if hash(path := folder.path / name) in self._other_data:
                        continue
                    if not plain_name(name).endswith(scope.first_suffixes):
                        yield from self._task_for(path, root, scope)

    def _task_for(self, path: Location, root: Location, scope: FolderSurveys) -> Iterator[Task]:
        in_pds4 = hash(path) in self._pds4_data
        # In a PDS3 volume an attached label counts even if a PDS4 label describes the same bytes.
        if in_pds4 and (not scope.volume or path in self._added):
            return
        if plain_name(path).endswith(".fmt"):
            self.leftovers[path] = Task(path, root)
        else:
            yield Task(path, root, any(survey.hash_files for survey in scope.surveys), labelled_only=in_pds4)

    def note(self, task: Task, result: ProductResult | None) -> None:
        if result is None:
            self.leftovers[task.path] = task
            return
        if self._apart:
            self._demand_apart([*_data_files(result), *result.includes])
        if self._start:
            inside = f"{self._start}/"
            self._outside_data.update(path for path in _data_files(result) if not path.startswith(inside))
            self._outside_includes.update(path for path in result.includes if not path.startswith(inside))
        if result.identifiers.product_class == BUNDLE_CLASS and task.path.parent in self._scopes:
            self.volumes.add(task.path.parent)
        if result.standard == "pds4" and task.path in self._added:
            # The source's files are checked as if this label were not there.
            for file in result.files:
                (self._pds4_data if file.path in self._added else self._labelled_in_place).add(
                    hash(file.path)
                )
            return
        data = self._pds4_data if result.standard == "pds4" else self._other_data
        data.update([hash(file.path) for file in result.files])
        self._includes.update(map(hash, result.includes))

    def is_claimed(self, path: str) -> bool:
        return hash(path) in self._other_data

    def surveys_of(self, path: str) -> list[Survey]:
        return self._scopes.get(Location(path).parent, FolderSurveys()).surveys

    def undescribed(self) -> list[Location]:
        described = (self._pds4_data, self._other_data, self._includes)
        return sorted(p for p in self.leftovers if not any(hash(p) in known for known in described))

    def finish(self) -> Iterator[Finding]:
        yield from self.findings
        for survey, undescribed in self._shares():
            yield from survey.finish(undescribed)
        if self._loose:
            yield _undescribed(self._loose)

    def _shares(self) -> Iterator[tuple[Survey, list[Location]]]:
        """Each survey, in the order of the walk, with its undescribed files."""
        self._added.refresh()
        shares: defaultdict[int, list[Location]] = defaultdict(list)
        for path in self.undescribed():
            if path in self._own_files or is_saved_report(path):
                continue
            surveys = self.surveys_of(path)
            if self._added.covers(path.parent):
                surveys = self._scopes.get(path.parent, FolderSurveys())._replace(bundle=None).surveys
            if surveys:
                shares[id(surveys[0])].append(path)
            elif hash(path) not in self._labelled_in_place:
                self._loose.append(path)
        opened = {id(survey): survey for scope in self._scopes.values() for survey in scope.surveys}
        for key, survey in opened.items():
            yield survey, shares[key]

    def _open_scope(self, folder: FolderListing, root: Location) -> FolderSurveys:
        outer = self._scopes.get(folder.path.parent, FolderSurveys())
        source = self._added.without(folder)
        names = list(map(plain_name, source.files))
        pds4_labels = [name for name in names if name.endswith(PDS4_LABELS)]
        # The release after one in place still has the volume's files where they were, and is no volume.
        is_output = self._bundles and _OUTPUT_MARKS.issubset(names) and not self._added.covers(folder.path)
        in_collection = (
            is_output or outer.in_collection or any(name.startswith("collection") for name in pds4_labels)
        )
        # A collection may keep a volume's description and lists as documents. That makes it no volume.
        is_keepsake = in_collection and any("voldesc" in name for name in pds4_labels)
        volume = outer.volume
        if ("voldesc.cat" in names and not is_keepsake) or not (volume or in_collection):
            volume = open_volume(source, self._options, self._added)
            if volume:
                self.volumes.add(folder.path)
        bundle = outer.bundle
        if bundle is None and self._bundles and (pds4_labels or len(source.files) < len(folder.files)):
            bundle = self.bundle_survey(root)
        self._scopes[folder.path] = FolderSurveys(
            volume, bundle, in_collection, (is_output or outer.in_output) and not volume
        )
        return self._scopes[folder.path]

    def _descriptions(self, file: Location) -> list[Location]:
        try:
            return descriptions_of(file, Reading(file.parent, self._options))
        except OSError:
            return [file]  # its task will say why it cannot be read


def _data_files(result: ProductResult) -> list[str]:
    """With those that a PDS4 label names in another folder, though they may be absent."""
    far = [file.name for file in result.identifiers.files if "/" in file.name]
    folder = Location(result.path).parent if far else None
    return [file.path for file in result.files] + [Location(f"{folder}/{name}").normalised() for name in far]


def _undescribed(paths: list[Location]) -> Finding:
    names = ", ".join(path.name for path in paths[:_NAMED_IN_A_MESSAGE])
    more = ", ..." if len(paths) > _NAMED_IN_A_MESSAGE else ""
    subject = "1 file, which was" if len(paths) == 1 else f"{len(paths):,} files, which were"
    message = f"nothing describes {subject} not checked: {names}{more}"
    details = {"names": [path.name for path in paths[:_NAMED_IN_DETAILS]]}
    return codes.UNRECOGNISED.finding(Problem(message, Origin(paths[0]), count=len(paths), details=details))
