"""Publish into the source itself. Files are only added, and each is recorded before it arrives."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from pdsgate.labels.folders import spellings
from pdsgate.labels.loading import recognise_product
from pdsgate.migrate.publish.journal import Journal
from pdsgate.migrate.publish.output import (
    BUNDLE_FILES,
    BUNDLE_LABEL,
    ForeignFileError,
    OutputFolder,
    PublishingError,
)
from pdsgate.model.errors import PdsgateError, UsageError
from pdsgate.model.options import Reading
from pdsgate.model.product import Family
from pdsgate.model.results import StagedProduct, StoredFile
from pdsgate.storage import FileKind, Location
from pdsgate.storage.added_files import (
    RECORD_ADDITIONS,
    RECORD_HEADING,
    RECORD_NAME,
    SUPERSEDED_FOLDER,
    RecordEntry,
    RecordError,
    extend_record,
    read_record,
)
from pdsgate.storage.checksums import md5_of
from pdsgate.validator.walking import Additions

_NOT_WRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EXDEV)


def recorded(volume: Location) -> Iterator[RecordEntry]:
    try:
        yield from read_record(volume)
    except RecordError as error:
        raise UsageError(f"{error}; it was left as it is") from None


def replace_record(volume: Location, entries: Iterable[RecordEntry], work: Location) -> None:
    """Write the record anew, in one step."""
    draft = work / RECORD_NAME
    with draft.create() as stream:
        stream.write(RECORD_HEADING)
        stream.writelines(entry.line for entry in entries)
    draft.move_to(volume / RECORD_NAME)
    (volume / RECORD_ADDITIONS).remove_tree()


def remove_empty_record(volume: Location) -> None:
    if next(recorded(volume), None) is None:
        (volume / RECORD_NAME).remove()


@contextmanager
def demanding_write_access(volume: Location, advice: str = "") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NOT_WRITABLE:
            raise
        raise UsageError(f"cannot write in {volume} ({error.strerror}){advice}") from None


class VolumeNames:
    """Knows which names in a volume are free. By itself it is the publisher of a dry run."""

    def __init__(self, root: Location, journal: Journal, *, is_bundle: bool) -> None:
        self._root, self._journal, self._is_bundle = root, journal, is_bundle

    def read_record(self) -> None:
        """Take the record's word for what is ours, and refuse a run that could not be finished."""
        self._journal.disown_all()
        self._journal.own(entry for entry in recorded(self._root) if entry.md5)
        if not self._is_bundle and self._journal.owns_name(BUNDLE_LABEL):
            raise UsageError(
                f"{self._root} was migrated in place as a whole; give that folder, not one product"
            )
        for name in BUNDLE_FILES if self._is_bundle else ():
            self.demand_free(name)

    def taken(self, staged: StagedProduct) -> frozenset[str]:
        added = {file.name for file in staged.new_files}
        return frozenset(
            Location(file.name).name.lower()
            for file in staged.files
            if self._journal.is_current(file.name) or (file.name in added and self._is_held(file, staged))
        )

    def _is_held(self, file: StoredFile, staged: StagedProduct) -> bool:
        """Whether another file has the name. A product must not get a second PDS4 label, though."""
        own = {each.source.name.lower() for each in staged.unstaged}
        if other := self._foreign_namesake(file.name):
            if own & self._described_by(other):
                if self._root / other in Additions():
                    state = "is from a migration in place of another folder, which `pdsgate added` can undo"
                    raise ForeignFileError(other, state)
                raise ForeignFileError(
                    other, f"is a PDS4 label of this product, and {RECORD_NAME} does not list it"
                )
            return True
        # Products that are migrated one by one know nothing of each other.
        described = set() if self._is_bundle else self._described_by(file.name)
        return bool(own and described and own.isdisjoint(described))

    def _foreign_namesake(self, name: str) -> str | None:
        """What has the name, in any letter case, unless it is the very file that pdsgate added."""
        path = self._root / name
        for spelling in spellings(path):
            if spelling != path.name or not self._journal.owns_name(name):
                return str(Location(name).with_name(spelling))
        return None

    def _described_by(self, name: str) -> set[str]:
        path = self._root / name
        if not (name.lower().endswith(".xml") and path.is_file() and path.is_inside(self._root)):
            return set()
        try:
            product = recognise_product(path, Reading(self._root), labelled_only=True)
        except (OSError, PdsgateError):
            return set()
        is_label = product and product.family is Family.PDS4
        return {file.name.lower() for file in product.files} if product and is_label else set()

    def demand_free(self, name: str) -> str | None:
        """Return the MD5 of the file that pdsgate added under this name, or None if nothing is there."""
        if other := self._foreign_namesake(name):
            raise ForeignFileError(other, "is in the volume already, and pdsgate did not add it")
        path = self._root / name
        if (kind := path.kind(follow_links=False)) is None:
            return None
        md5 = md5_of(path) if kind is FileKind.FILE else ""
        if not md5 or not self._journal.is_ours(name, md5):
            raise ForeignFileError(name, "is not as pdsgate wrote it")
        return md5

    def publish(self, staged: StagedProduct) -> None:
        for file in staged.new_files:
            self.demand_free(file.name)
        self.keep(staged.files)

    def keep(self, files: Sequence[StoredFile]) -> None:
        self._journal.use([(file.name, file.md5) for file in files])


class InPlaceVolume(OutputFolder):
    """The source as its own output folder. Only the record says what is ours, never the manifest."""

    def __init__(self, root: Location, source: Location, *, is_bundle: bool) -> None:
        with demanding_write_access(root, "; give an output folder instead of --in-place"):
            super().__init__(root, source, is_bundle=is_bundle)
        self._is_bundle = self.keeps_reports = is_bundle
        self._marks = self._marks if is_bundle else ()
        self._names = VolumeNames(root, self.journal, is_bundle=is_bundle)

    def begin(self) -> None:
        self.staging.remove_tree()
        self.staging.make_folder()
        self._names.read_record()
        replace_record(self.root, recorded(self.root), self.staging)  # without any line that was cut short

    def collection_folder(self, name: str) -> str:
        return next((each for each in spellings(self.root / name) if (self.root / each).is_dir()), name)

    def taken(self, staged: StagedProduct) -> frozenset[str]:
        return self._names.taken(staged)

    def keep(self, files: Sequence[StoredFile]) -> None:
        self._names.keep(files)

    def publish(self, staged: StagedProduct) -> None:
        present = {file.name: self._names.demand_free(file.name) for file in staged.new_files}
        self.remove_marks()
        if any(present[file.name] != file.md5 for file in staged.new_files):
            folder = Location(staged.files[0].name).parent
            try:
                self._make_folder(folder)
                self._keep_replaced(staged, present)
                self._add(staged, [name for name, md5 in present.items() if md5])
            except FileExistsError as error:
                raise ForeignFileError(Location(error.filename).name, "appeared during the run") from None
            except OSError as error:
                if error.errno not in _NOT_WRITABLE:
                    raise
                message = f"no file can be added to the folder {folder} ({error.strerror})"
                raise PublishingError(message) from None
        self.keep(staged.files)

    def _add(self, staged: StagedProduct, earlier: Sequence[str]) -> None:
        """Labels leave first and arrive last, so that none stands beside other data than its own."""
        self._record([RecordEntry(file.name, file.md5) for file in staged.new_files])
        for name in sorted(earlier, key=lambda name: not name.endswith(".xml")):
            (self.root / name).remove()
        for file in sorted(staged.new_files, key=lambda file: file.name.endswith(".xml")):
            (staged.folder / Location(file.name).name).move_to_free(self.root / file.name)

    def _record(self, entries: Sequence[RecordEntry]) -> None:
        extend_record(self.root, entries)
        self.journal.own(entry for entry in entries if entry.md5)

    def _make_folder(self, relative: Location) -> None:
        for each in reversed([relative, *relative.parents]):
            kind = (self.root / each).kind(follow_links=False)
            if kind is None and not spellings(self.root / each):
                self._record([RecordEntry(each, "")])
                (self.root / each).make_folder()
            elif kind is not FileKind.FOLDER:
                raise ForeignFileError(each, "is in the volume already, and is no folder")

    def set_aside(self, files: Sequence[StoredFile]) -> None:
        self.remove_marks()
        for file in files:
            name = Location(SUPERSEDED_FOLDER) / file.name
            if (self.root / name).exists():
                name = name.with_name(f"{file.md5}_{name.name}")
            self._make_folder(name.parent)
            self._record([RecordEntry(name, file.md5)])
            if self._names.demand_free(name):  # the same bytes, set aside before
                (self.root / name).remove()
            (self.root / file.name).move_to_free(self.root / name)

    def earlier_files(self) -> list[StoredFile]:
        return [file for file in super().earlier_files() if not file.name.startswith(SUPERSEDED_FOLDER)]

    def seal(self, last: Sequence[StoredFile]) -> None:
        """A single product adds no report and no manifest to the folder that it lies in."""
        if self._is_bundle:
            super().seal(last)
        else:
            self._clear_work()

    def _clear_work(self) -> None:
        replace_record(self.root, self._lasting_entries(), self.staging)
        super()._clear_work()
        remove_empty_record(self.root)

    def abandon(self) -> None:
        super().abandon()
        if not self.work.exists():
            remove_empty_record(self.root)

    def _lasting_entries(self) -> Iterator[RecordEntry]:
        yield from sorted({entry for entry in recorded(self.root) if not entry.md5})
        for name, md5 in self.journal.not_replaced():
            if (self.root / name).state(follow_links=False):
                yield RecordEntry(name, md5)
