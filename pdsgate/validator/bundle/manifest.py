"""A checksum manifest: on each line an MD5 and a path, as md5sum, md5deep and BSD md5 write them."""

import os
from collections.abc import Iterator

from pdsgate.model.errors import UsageError
from pdsgate.model.findings import Finding
from pdsgate.model.origin import Origin
from pdsgate.model.results import ProductResult
from pdsgate.rules.codes.diagnosis import LOST_RETURNS_SHOWN
from pdsgate.rules.codes.pds4 import MANIFEST
from pdsgate.rules.registry import Problem
from pdsgate.storage import Location
from pdsgate.storage.checksums import md5_of, md5_with_returns, read_checksum_list
from pdsgate.storage.database import scratch_database
from pdsgate.storage.location import fetching_ahead

_SCHEMA = "CREATE TABLE sums (path BLOB PRIMARY KEY, md5 TEXT, taken INTEGER) WITHOUT ROWID"


class Manifest:
    def __init__(self, path: Location, base: Location) -> None:
        """Paths in the manifest start at ``base``. One that cannot be read is a ``UsageError``."""
        self.path = path
        self._base = base
        self._database = scratch_database(_SCHEMA, self)
        try:
            self._database.executemany("INSERT OR REPLACE INTO sums VALUES (?, ?, 0)", _entries(path, base))
        except OSError as error:
            raise UsageError(f"the checksum manifest {path.name} cannot be read: {error.strerror}") from None

    def close(self) -> None:
        self._database.close()

    def check(self, result: ProductResult, *, needs_label: bool = False) -> Iterator[Finding]:
        """Check a product against the manifest.

        Every data file must be listed, and the label too if ``needs_label``.
        """
        if listed := self._take(result.path):
            yield from self._compare(Location(result.path), result.volume_facts.label_md5, listed)
        elif needs_label:
            yield self._unlisted(Location(result.path))
        for digest in result.files:
            path = Location(digest.path)
            if listed := self._take(digest.path):
                yield from self._compare(path, digest.md5, listed)
            elif path != self.path:
                yield self._unlisted(path)

    def _unlisted(self, path: Location) -> Finding:
        message = f"{self.path.name} does not list {path.name}"
        return MANIFEST.finding(Problem(message, Origin(path), details={"kind": "unlisted"}))

    def check_rest(self) -> Iterator[Finding]:
        """The entries that no product has asked for."""
        rows = self._database.execute("SELECT path, md5 FROM sums WHERE NOT taken")
        entries = ((Location(os.fsdecode(key)), listed) for key, listed in rows)
        for path, listed in fetching_ahead(entries, lambda entry: self._if_inside(entry[0])):
            if not (self._if_inside(path) and path.is_file()):
                message = f"{self.path.name} lists {path.name}, which is not in its folder"
                yield MANIFEST.finding(Problem(message, Origin(self.path), details={"kind": "absent"}))
            elif path != self.path:
                yield from self._compare(path, None, listed)

    def _if_inside(self, path: Location) -> Location | None:
        return path if "\0" not in path and path.is_inside(self._base) else None

    def _take(self, path: str) -> str | None:
        key = (os.fsencode(Location(path).normalised()),)
        self._database.execute("UPDATE sums SET taken = 1 WHERE path = ?", key)
        row = self._database.execute("SELECT md5 FROM sums WHERE path = ?", key).fetchone()
        return str(row[0]) if row else None

    def _compare(self, path: Location, md5: str | None, listed: str) -> Iterator[Finding]:
        try:
            md5 = md5 or md5_of(path)
        except OSError as error:
            yield MANIFEST.finding(
                Problem(f"{path.name} cannot be read: {error.strerror}", Origin(path), unchecked=True)
            )
            return
        if md5 != listed:
            message = f"the MD5 of {path.name} is {md5}, but {self.path.name} has {listed}"
            if md5_with_returns(path) == listed:
                message += f": {LOST_RETURNS_SHOWN}"
            yield MANIFEST.finding(Problem(message, Origin(path)))


def _entries(path: Location, base: Location) -> Iterator[tuple[bytes, str]]:
    for line, name, digest in read_checksum_list(path):
        if not digest:
            raise UsageError(f"line {line} of the checksum manifest {path.name} is not an MD5 and a path")
        yield os.fsencode((base / name.replace("\\", "/")).normalised()), digest
