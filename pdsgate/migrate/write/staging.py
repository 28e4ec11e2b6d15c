"""Write a product's files into its staging folder, and take the checksums of sources and outputs."""

from collections.abc import Container, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Event
from types import TracebackType
from typing import BinaryIO, Self

from pdsgate.decoding.blocks import Block, read_blocks
from pdsgate.labels.odl.parser import parse_file
from pdsgate.labels.odl.source import MAX_LABEL_BYTES, decode
from pdsgate.labels.pds3.product import Pds3Label
from pdsgate.migrate.names import UniqueNames, data_name, legal_name, marked_as_added
from pdsgate.migrate.parts import RefusalError
from pdsgate.migrate.request import CopyMethod, ProductRequest
from pdsgate.model.errors import RunError
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import Product
from pdsgate.model.results import (
    Digest,
    StoredFile,
    UnstagedFile,
)
from pdsgate.storage import Location, Version
from pdsgate.storage.checksums import new_md5
from pdsgate.storage.location import fetch_ahead
from pdsgate.storage.transfers import Transfers

LEAST_BYTES = 32 << 20
_LEAST_FOR_THREAD = 256 << 10  # fewer bytes are hashed sooner than they are handed over
_THREADS = ThreadPoolExecutor(2, "pdsgate-output")  # one hashes a large block, and one writes it


def worth_copying_early(product: Product) -> Location | None:
    """A large text table mostly stays as it is, and takes long to plan."""
    for file, item in product.objects():
        is_text = isinstance(item, Table) and item.storage is not Storage.BINARY
        if is_text and file.path and file.path.size() >= LEAST_BYTES:
            return file.path
    return None


class EarlyCopy:
    def __init__(self, source: Location, folder: Location) -> None:
        self.source = source
        self._path = folder / ".pdsgate-copy"
        self._stopped = Event()
        self._thread = ThreadPoolExecutor(1)
        self._copied = self._thread.submit(self._copy)

    def _copy(self) -> None:
        with self._path.create("x") as stream:
            for _, block in read_blocks(self.source):
                if self._stopped.is_set():
                    return
                stream.write(block.data)

    def move_to(self, path: Location) -> None:
        self._copied.result()
        self._path.move_to(path)

    def discard(self) -> None:
        """Take back whatever has not been moved."""
        self._stopped.set()
        self._thread.shutdown()
        self._path.remove()


def _finished(file: StoredFile) -> Future[StoredFile]:
    future = Future[StoredFile]()
    future.set_result(file)
    return future


class Sources:
    """Hashes the source files on a thread, while the rest of the migration goes on."""

    def __init__(
        self,
        paths: Sequence[Location],
        earlier: Mapping[Location, Version | None],
        begun: Mapping[Location, Future[StoredFile]] = {},
    ) -> None:
        self._stamps = {path: earlier.get(path) or path.version() for path in paths}
        self._stopped = Event()
        self._pool = ThreadPoolExecutor(1)
        self.hashes = {path: begun.get(path) or self._begin(path) for path in self._stamps}

    def _begin(self, path: Location) -> Future[StoredFile]:
        state = path.state()
        if state and state.size < _LEAST_FOR_THREAD:
            return _finished(self._hash(path))
        return self._pool.submit(self._hash, path)

    def begin_large(self, product: Product) -> None:
        """Start on the product's large files, except those that its check will hash."""
        for file in product.files:
            if (
                file.path
                and not file.md5
                and file.path not in self.hashes
                and file.path.size() >= LEAST_BYTES
            ):
                self.hashes[file.path] = self._pool.submit(self._hash, file.path)

    def adopt(self, digests: Iterable[Digest]) -> None:
        """Take the checksums that the check has made. The files' versions show any later change."""
        for path, size, md5 in digests:
            if md5 and path not in self.hashes:
                self.hashes[Location(path)] = _finished(StoredFile(path, size, md5))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)

    def _hash(self, path: Location) -> StoredFile:
        md5, size = new_md5(), 0
        for _, block in read_blocks(path):
            if self._stopped.is_set():
                break
            md5.update(block.data)
            size += len(block)
        return StoredFile(str(path), size, md5.hexdigest())

    def digest(self, path: Location) -> StoredFile:
        """Return a file's size and checksum. An expanded file is no source, and is hashed only now."""
        return self.hashes[path].result() if path in self.hashes else self._hash(path)

    def unaltered(self) -> tuple[StoredFile, ...]:
        """Every source's checksum, provided that none was written to meanwhile."""
        digests = tuple(map(self.digest, self._stamps))
        for path, first in self._stamps.items():
            if path.version() != first:
                raise RefusalError(f"{path.name} changed while it was being migrated")
        return digests


def require_as_read(product: Product) -> None:
    """Refuse a product whose label or format files no longer have the text that was parsed."""
    label = product.source
    if not isinstance(label, Pds3Label):
        return
    for document in (label.document, *label.formats):
        path = document.source.file
        if path in label.patched:
            continue
        # Of a large file with an attached label, only the parser knows how much it read.
        now = parse_file(path).source if document.truncated else decode(path.read(MAX_LABEL_BYTES), path)
        if now != document.source:
            raise RefusalError(f"{path.name} has changed since it was read")


class NewFile:
    """A file that grows block by block. It stays open, since an object in a bucket cannot be appended to."""

    def __init__(self, path: Location) -> None:
        self.path = path
        self._md5 = new_md5()
        self._size = 0
        self._stream: BinaryIO | None = None
        self._under_way: list[Future[object]] = []

    def extend(self, blocks: Iterable[Block | bytes]) -> Self:
        self._opened()
        for block in blocks:
            self.add(block)
        return self

    def add(self, block: Block | bytes) -> None:
        """A large block is written and hashed while the next is made, so it must not change any more."""
        stream, data = self._opened(), memoryview(block if isinstance(block, bytes) else block.data)
        self._finish_block()
        self._size += data.nbytes
        for store in (stream.write, self._md5.update):
            if data.nbytes < _LEAST_FOR_THREAD:
                store(data)
            else:
                self._under_way.append(_THREADS.submit(store, data))

    def _opened(self) -> BinaryIO:
        self._stream = self._stream or self.path.create("x")
        return self._stream

    def _finish_block(self) -> None:
        under_way, self._under_way = self._under_way, []
        if under_way:
            wait(under_way)
        for each in under_way:
            each.result()

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with stream:
                self._finish_block()

    @property
    def stored(self) -> StoredFile:
        """Finish the file."""
        self.close()
        return StoredFile(self.path.name, self._size, self._md5.hexdigest())


class _UnwrittenFile(NewFile):
    """Counts its bytes, and keeps none."""

    def __init__(self, path: Location, *, is_hashed: bool) -> None:
        super().__init__(path)
        self._is_hashed = is_hashed

    def extend(self, blocks: Iterable[Block | bytes]) -> Self:
        for block in blocks:
            self.add(block)
        return self

    def add(self, block: Block | bytes) -> None:
        self._size += len(block) if isinstance(block, bytes) else block.nbytes
        if self._is_hashed:
            self._md5.update(block if isinstance(block, bytes) else block.data)


class Staging:
    """Gives out the names in the product's folder, and can take back all that was written."""

    def __init__(self, request: ProductRequest) -> None:
        self._request = request
        self._names = UniqueNames()
        self._names.take(request.stem, ".xml")
        self._created: list[NewFile] = []
        self._early: EarlyCopy | None = None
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

    def copy_early(self, source: Location) -> None:
        """Begin to copy a file on a thread, if it is large, and no other is being copied."""
        is_plain_copy = self._request.copy_method is CopyMethod.COPY and not self._request.folder.bucket
        if is_plain_copy and not self._early and source.size() >= LEAST_BYTES:
            self._early = EarlyCopy(source, self._request.folder)

    def copy_only(self, sources: Container[Location | None]) -> None:
        """Give up an early copy of any other file, before its disk space is needed."""
        if self._early and self._early.source not in sources:
            self._end_early_copy()

    def _end_early_copy(self) -> None:
        if self._early:
            self._early.discard()
            self._early = None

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
        if self._early and self._early.source == source:
            self._early.move_to(path)
            self._end_early_copy()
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
        self._end_early_copy()
        self._transfers.abandon()
        for file in self._created:
            with suppress(OSError):  # on a full disk, its last block cannot be written
                file.close()
            file.path.remove()


class DryStaging(Staging):
    """For a dry run: gives out the same names and sizes, and writes only the labels."""

    def new_file(self, wanted: str) -> NewFile:
        return _UnwrittenFile(self._request.folder / self._name(wanted), is_hashed=self._request.is_compared)

    def copy_early(self, source: Location) -> None:
        pass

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
