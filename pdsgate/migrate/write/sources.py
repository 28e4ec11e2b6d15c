"""Take the checksums of a product's source files, and show that none changed while it was migrated."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from threading import Event
from typing import Self

from pdsgate.decoding.blocks import Block, read_blocks
from pdsgate.labels.odl.parser import parse_file
from pdsgate.labels.odl.source import MAX_LABEL_BYTES, decode
from pdsgate.labels.pds3.product import Pds3Label
from pdsgate.migrate.parts import RefusalError
from pdsgate.migrate.write.new_file import LEAST_FOR_THREAD, NewFile
from pdsgate.model.product import Product
from pdsgate.model.results import Digest, StoredFile
from pdsgate.storage import Location, Version
from pdsgate.storage.checksums import new_md5

EARLY_FROM_BYTES = 32 << 20  # a smaller file is checked before an early start could gain much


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
        self.copies: dict[Location, Location] = {}  # each is whole once its source's hash is

    def _begin(self, path: Location) -> Future[StoredFile]:
        state = path.state()
        if state and state.size < LEAST_FOR_THREAD:
            return _finished(self._hash(path))
        return self._pool.submit(self._hash, path)

    def hash_large(self, product: Product) -> None:
        """Start on the product's large files, except those that its check will hash."""
        for path in self._large(file.path for file in product.files if not file.md5):
            self.hashes[path] = self._pool.submit(self._hash, path)

    def copy_large(self, product: Product, folder: Location) -> None:
        """Start to copy the product's large files. Their checksums are of the very bytes that are copied."""
        for path in self._large(file.path for file in product.files):
            self.copies[path] = folder / f"copy{os.urandom(8).hex()}"
            self.hashes[path] = self._pool.submit(self._copy, path)

    def _large(self, paths: Iterable[Location | None]) -> Iterator[Location]:
        return (
            path for path in paths if path and path not in self.hashes and path.size() >= EARLY_FROM_BYTES
        )

    def adopt(self, digests: Iterable[Digest]) -> None:
        """Take the checksums that the check has made. The files' versions show any later change."""
        for path, size, md5 in digests:
            if md5 and path not in self.hashes:
                self.hashes[Location(path)] = _finished(StoredFile(path, size, md5))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)
        for copy in self.copies.values():
            copy.remove()  # unless the product has taken it

    def _blocks(self, path: Location) -> Iterator[Block]:
        for _, block in read_blocks(path):
            if self._stopped.is_set():
                return
            yield block

    def _hash(self, path: Location) -> StoredFile:
        md5, size = new_md5(), 0
        for block in self._blocks(path):
            md5.update(block.data)
            size += len(block)
        return StoredFile(str(path), size, md5.hexdigest())

    def _copy(self, path: Location) -> StoredFile:
        copy = NewFile(self.copies[path])
        try:
            return copy.extend(self._blocks(path)).stored._replace(name=str(path))
        finally:
            with suppress(OSError):  # the first error says it all
                copy.close()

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
