"""The output folder. Files arrive by rename, each label after its data, and only ours are replaced."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from pdsgate.labels.pds3.lookup import volume_root
from pdsgate.labels.pds4.product import COLLECTION
from pdsgate.migrate.publish.journal import Journal
from pdsgate.migrate.release.revisions import changes_values
from pdsgate.model.errors import PdsgateError, UsageError
from pdsgate.model.names import version_key
from pdsgate.model.results import (
    StagedProduct,
    StoredFile,
)
from pdsgate.storage import Location
from pdsgate.storage.added_files import RECORD_NAME, SUPERSEDED_FOLDER, WORK_FOLDER
from pdsgate.storage.checksums import md5_of, new_md5, read_checksum_list
from pdsgate.storage.s3.access import current_access
from pdsgate.storage.transfers import Transfers
from pdsgate.validator.release.labels import read_label
from pdsgate.validator.targets import demand_access

BUNDLE_LABEL = "bundle.xml"
MANIFEST = "checksum-manifest.md5"
REPORTS = ("migration-report.html", "migration-report.json")
MANIFEST_LABEL = "checksum-manifest.xml"
REPORT_LABEL = "migration-report.xml"
BUNDLE_FILES = (BUNDLE_LABEL, MANIFEST, MANIFEST_LABEL, REPORT_LABEL, *REPORTS)
JOURNAL = "journal.sqlite"
OUR_PATH = re.compile(r"\w[\w.-]*(?:/\w[\w.-]*)*", re.ASCII)  # none that could lead out of the folder


class PublishingError(PdsgateError):
    """These files cannot be put in their place. Others may be."""


class ForeignFileError(PublishingError):
    def __init__(
        self, path: str, state: str = "is already in the output folder and is not as pdsgate wrote it"
    ) -> None:
        super().__init__(f"{path} {state}, so it was not overwritten; move it away")


def check_destination(source: Location, out: Location, top_folder: Location | None) -> None:
    demand_access(out)
    archive = source if source.is_dir() else volume_root(source.parent, top_folder)
    if (out == source.parent and source.is_file()) or (archive and out.is_relative_to(archive)):
        raise UsageError(f"the output folder {out} is inside the source, and sources are never written to")
    if out.exists() and not out.is_dir():
        raise UsageError(f"the output {out} is not a folder")
    if (out / RECORD_NAME).exists():  # its manifest lists source files, which would be mistaken for ours
        raise UsageError(f"the output folder {out} was migrated in place, and sources are never written to")


def database_folder(root: Location) -> Location:
    """Return the folder of an unfinished migration's journal and ledger. SQLite needs a local disk."""
    if not root.bucket:
        return root / WORK_FOLDER
    from platformdirs import user_state_dir

    name = new_md5(f"{current_access().endpoint} {root}".encode(errors="backslashreplace")).hexdigest()
    return Location.of(user_state_dir("pdsgate")) / "migrations" / name


class OutputFolder:
    keeps_reports = True

    def __init__(self, root: Location, source: Location, *, is_bundle: bool) -> None:
        self.root = root
        self.work = root / WORK_FOLDER
        self.staging = self.work / "staging"
        self._databases = database_folder(root)
        self.ledger = self._databases / "ledger.sqlite"  # unless the user names one
        self._source = source
        labels = (BUNDLE_LABEL, MANIFEST_LABEL, REPORT_LABEL) if is_bundle else ()
        self._marks = (*labels, *REPORTS)  # of a finished run
        self._marks_removed = False
        self.replaced: list[str] = []  # the labels whose data this run changed under the same version
        self._made_root = not root.exists()
        self._is_resumed = self.work.exists() or self._databases.exists()
        self._checked_folder: Location | None = None
        if self.work.is_symlink():
            raise ForeignFileError(WORK_FOLDER)
        self.journal = self._open_journal()

    def _open_journal(self) -> Journal:
        self._databases.make_folder()
        return Journal(self._databases / JOURNAL, self.root)

    def begin(self) -> None:
        self.staging.remove_tree()
        self.staging.make_folder()
        if any(name in REPORTS for name, _ in self._listed()):
            self.journal.own([*self._listed(), (MANIFEST, md5_of(self.root / MANIFEST))])
        for name in (*self._marks, MANIFEST):
            self._demand_free(name)

    def _listed(self) -> Iterator[tuple[str, str]]:
        if (self.root / MANIFEST).is_file():
            for _, name, digest in read_checksum_list(self.root / MANIFEST):
                if digest and OUR_PATH.fullmatch(name):
                    yield name, digest

    def collection_folder(self, name: str) -> str:
        return name

    def taken(self, staged: StagedProduct) -> frozenset[str]:
        """The names among its files that another product of this run already has."""
        names = (file.name for file in staged.files)
        return frozenset(Location(name).name.lower() for name in names if self.journal.is_current(name))

    def publish(self, staged: StagedProduct) -> None:
        files = staged.files
        self._check_folder(Location(files[0].name).parent)
        present = {file.name: self._demand_free(file.name, file.md5) for file in files}
        linked = self._stage_links(staged)
        self._keep_replaced(staged, present)
        self.remove_marks()
        self.keep(files)
        (self.root / files[0].name).parent.make_folder()
        labels = [file for file in files if file.name.endswith(".xml")]
        for label in labels:  # an old label must not stand beside new data
            (self.root / label.name).remove()
        for together in ([file for file in files if file not in labels], *([label] for label in labels)):
            with Transfers() as transfers:
                for name in (file.name for file in together if file.name not in linked):
                    transfers.deliver(staged.folder / Location(name).name, self.root / name)

    def _keep_replaced(self, staged: StagedProduct, present: Mapping[str, str | None]) -> None:
        """Set aside a label and its files before other data take their version. ``present`` has MD5s."""
        differing = {
            file.name: md5 for file in staged.files if (md5 := present.get(file.name)) and md5 != file.md5
        }
        labels = [
            name for name in differing if name.endswith(".xml") and self._has_new_data(Location(name), staged)
        ]
        if labels:
            self.replaced += labels
            names = sorted(differing, key=lambda name: not name.endswith(".xml"))
            self.set_aside([StoredFile(name, (self.root / name).size(), differing[name]) for name in names])

    def _has_new_data(self, label: Location, staged: StagedProduct) -> bool:
        if label in BUNDLE_FILES:
            return False
        old, old_tree = read_label(self.root, label)
        new, tree = read_label(staged.folder, Location(label.name))
        is_same_product = old.lid == new.lid and new.product_class != COLLECTION
        is_later = version_key(new.version) > version_key(old.version)
        return is_same_product and not is_later and changes_values(old, new, old_tree, tree)

    def _stage_links(self, staged: StagedProduct) -> set[str]:
        """Make the hard links, and return the names that are such links already.

        A link changes the source's version, so it is made only after the proof, and only once.
        """
        linked = set()
        for name, source in staged.unstaged:
            if (self.root / name).exists() and source.samefile(self.root / name):
                linked.add(name)
                continue
            try:
                source.link_to(staged.folder / Location(name).name)
            except OSError as error:
                raise UsageError(
                    f"cannot make a hard link to {source.name} ({error.strerror}): SOURCE and OUT must be "
                    "on one file system, and you may need to own the file"
                ) from None
        return linked

    def keep(self, files: Sequence[StoredFile]) -> None:
        self.journal.add([(file.name, file.md5) for file in files])

    def stage(self, name: str, chunks: Iterable[bytes]) -> StoredFile:
        with (self.staging / Location(name).name).create() as stream:
            stream.writelines(chunks)
        return self.staged(name)

    def staged(self, name: str) -> StoredFile:
        path = self.staging / Location(name).name
        return StoredFile(name, path.size(), md5_of(path))

    def earlier_files(self) -> list[StoredFile]:
        """What earlier runs wrote, still as they wrote it, and this run did not."""
        return [
            StoredFile(name, path.size(), md5)
            for name, md5 in self.journal.earlier()
            if name not in (*self._marks, MANIFEST)
            and (path := self.root / name).is_file()
            and path.resolve() == path
            and md5_of(path) == md5
        ]

    def set_aside(self, files: Sequence[StoredFile]) -> None:
        self.remove_marks()
        for file in files:
            destination = self.root / SUPERSEDED_FOLDER / file.name
            if destination.exists():
                destination = destination.with_name(f"{file.md5}_{destination.name}")
            destination.parent.make_folder()
            (self.root / file.name).move_to(destination)
            with suppress(OSError):  # a folder that is not empty stays
                for folder in (self.root / file.name).parents:
                    folder.remove()

    def seal(self, last: Sequence[StoredFile]) -> None:
        """Publish the manifest and the staged marks of a finished run, and clear the work away."""
        self.remove_marks()
        self.keep(last)
        manifest = self.stage(MANIFEST, (f"{md5}  {name}\n".encode() for name, md5 in self.journal.current()))
        self.publish(StagedProduct(self.staging, (manifest, *last)))
        self._clear_work()

    def _clear_work(self) -> None:
        self.journal.close()
        self._remove_work()

    def _remove_work(self) -> None:
        self.work.remove_tree()
        self._databases.remove_tree()

    def abandon(self) -> None:
        """Leave no trace of a run that could not start."""
        self.journal.close()
        if not (self._marks_removed or self._is_resumed):
            self._remove_work()
            if self._made_root:
                self.root.remove()

    def remove_marks(self) -> None:
        """Make the bundle an unfinished one, before any of its files changes."""
        if not self._marks_removed:
            self._marks_removed = True
            for name in self._marks:
                (self.root / name).remove()

    def _demand_free(self, name: str, new_md5: str | None = None) -> str | None:
        """Return the MD5 of our file of this name, or None if nothing is there."""
        path = self.root / name
        if path.state(follow_links=False) is None:
            return None
        md5 = md5_of(path) if path.is_file() and not path.is_symlink() else None
        if md5 is None or not (md5 == new_md5 or self.journal.is_ours(name, md5)):
            raise ForeignFileError(name)
        return md5

    def _check_folder(self, relative: Location) -> None:
        folder = self.root / relative
        if folder == self._checked_folder:
            return
        if folder.resolve() != folder or any(p.is_file() for p in (folder, *folder.parents)):
            raise ForeignFileError(str(relative))
        if folder.is_relative_to(self._source) or (folder == self._source.parent and self._source.is_file()):
            raise UsageError(f"the bundle's folder {relative} would lie inside the source")
        self._checked_folder = folder
