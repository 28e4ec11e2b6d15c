"""Write a product's files into its staging folder."""

from contextlib import suppress

from pdsgate.migrate.names import UniqueNames, data_name, legal_name, marked_as_added
from pdsgate.migrate.request import CopyMethod, ProductRequest
from pdsgate.migrate.write.new_file import NewFile, UnwrittenFile
from pdsgate.migrate.write.sources import Sources
from pdsgate.model.errors import RunError
from pdsgate.model.product import Product
from pdsgate.model.results import (
    StoredFile,
    UnstagedFile,
)
from pdsgate.storage import Location
from pdsgate.storage.checksums import new_md5
from pdsgate.storage.location import fetch_ahead
from pdsgate.storage.transfers import Transfers


class Staging:
    """Gives out the names in the product's folder, and can take back all that was written."""

    def __init__(self, request: ProductRequest) -> None:
        self._request = request
        self._names = UniqueNames()
        self._names.take(request.stem, ".xml")
        self._created: list[NewFile] = []
        self._early_copies = dict(request.copies)
        self._transfers = Transfers()
        self.unstaged: list[UnstagedFile] = []

    def new_label(self, stem: str) -> NewFile:
        return self._create(f"{stem}.xml")

    def new_file(self, wanted: str) -> NewFile:
        return self._create(self._name(wanted))

    def _name(self, wanted: str) -> str:
        legal = data_name(wanted)
        is_beside = self._request.copy_method is CopyMethod.IN_PLACE
        base, dot, extension = (marked_as_added(legal) if is_beside else legal).rpartition(".")
        name = self._names.take(base, dot + extension)
        if self._request.choose_name and (chosen := self._request.choose_name(name)) != name:
            base, dot, extension = chosen.rpartition(".")
            return self._names.take(base, dot + extension)
        return name

    def carry(self, source: Location, wanted: str, sources: Sources, product: Product) -> StoredFile:
        """Take a file of the source into the product. Labels and format files are small, and never linked."""
        copy_method, is_data = self._request.copy_method, any(source == f.stored_path for f in product.files)
        if copy_method is CopyMethod.IN_PLACE and self._can_stay(source, product.path.parent):
            name = self._names.take(source.name)
        elif copy_method is CopyMethod.HARD_LINK and is_data:
            name = self._name(wanted)
        elif copy_method is CopyMethod.REFLINK and is_data:
            return self._clone(source, wanted, sources)
        else:
            return self.copy(source, wanted, sources)
        self.unstaged.append(UnstagedFile(name, source))
        return self._digest(source, sources)._replace(name=name)

    def _can_stay(self, source: Location, folder: Location) -> bool:
        """A PDS4 label names only files beside it, by legal names, and shares none with another label."""
        name, choose = source.name, self._request.choose_name or str
        return (
            source.parent == folder and name == legal_name(name) == choose(name) and name not in self._names
        )

    def _digest(self, source: Location, sources: Sources) -> StoredFile:
        return sources.digest(source)

    def _clone(self, source: Location, wanted: str, sources: Sources) -> StoredFile:
        path = self.new_file(wanted).path
        try:
            source.clone_to(path)
        except OSError as error:
            raise RunError(
                f"cannot make a reflink to {source.name} ({error.strerror}): SOURCE and OUT must be on one "
                "file system that has reflinks, such as XFS or Btrfs"
            ) from None
        return sources.digest(source)._replace(name=path.name)

    def copy(self, source: Location, wanted: str, sources: Sources) -> StoredFile:
        """Copy a source file.

        The copy is given the source's checksum, which the proof confirms byte for byte.
        """
        path = self.new_file(wanted).path
        if early := self._early_copies.pop(source, None):
            sources.digest(source)
            early.move_to(path)
        else:
            self._transfers.copy(source, path)
        return sources.digest(source)._replace(name=path.name)

    def _create(self, name: str) -> NewFile:
        self._created.append(NewFile(self._request.folder / name))
        return self._created[-1]

    def finish(self) -> None:
        """Wait until every copy has arrived. The proof is to read them next."""
        self._transfers.finish()
        fetch_ahead(file.path for file in self._created)

    def discard(self) -> None:
        self._transfers.abandon()
        for file in self._created:
            with suppress(OSError):  # on a full disk, its last block cannot be written
                file.close()
            file.path.remove()


class DryStaging(Staging):
    """For a dry run: gives out the same names and sizes, and writes only the labels."""

    def new_file(self, wanted: str) -> NewFile:
        return UnwrittenFile(self._request.folder / self._name(wanted), is_hashed=self._request.is_compared)

    def _digest(self, source: Location, sources: Sources) -> StoredFile:
        if self._request.is_compared:
            return sources.digest(source)
        return StoredFile(source.name, source.size(), new_md5().hexdigest())

    def _clone(self, source: Location, wanted: str, sources: Sources) -> StoredFile:
        stored = self.copy(source, wanted, sources)
        self.unstaged.append(UnstagedFile(stored.name, source))  # it would need no disk space
        return stored

    def copy(self, source: Location, wanted: str, sources: Sources) -> StoredFile:
        return self._digest(source, sources)._replace(name=self._name(wanted))
