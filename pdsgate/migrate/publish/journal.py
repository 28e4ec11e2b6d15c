"""Which files in the output folder are ours, kept so that it survives a kill."""

import os
import sqlite3
from collections.abc import Iterable, Iterator

from pdsgate.model.errors import PdsgateError
from pdsgate.storage import Location
from pdsgate.storage.database import UnknownVersionError, known_version, opening, scratch_database

JOURNAL_VERSION = 1
_SCHEMA = f"""
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS ours (path TEXT, md5 TEXT, PRIMARY KEY (path, md5)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS names (source BLOB PRIMARY KEY, name TEXT) WITHOUT ROWID;
DROP TABLE IF EXISTS current;
DROP TABLE IF EXISTS members;
CREATE TABLE current (path TEXT PRIMARY KEY COLLATE NOCASE, md5 TEXT) WITHOUT ROWID;
CREATE TABLE members (collection TEXT, lidvid TEXT, PRIMARY KEY (collection, lidvid)) WITHOUT ROWID;
PRAGMA user_version = {JOURNAL_VERSION};
COMMIT;
"""


class Journal:
    """The record of the output's files.

    ``ours`` is whatever any run meant to write; ``current`` and ``members`` are this run's. ``names`` are
    those that any run gave to a product, unless its source's own name says as much.
    """

    def __init__(self, path: Location, out: Location) -> None:
        try:
            with opening(path, wait_seconds=0) as self._database:
                known_version(self._database, JOURNAL_VERSION)
                self._database.executescript(_SCHEMA)
        except UnknownVersionError:
            raise PdsgateError(f"a newer pdsgate began the migration in {out}; resume with it") from None
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise PdsgateError(f"another migration is writing to {out}") from None
            raise

    def close(self) -> None:
        self._database.close()

    def own(self, files: Iterable[tuple[str, str]]) -> None:
        with self._database:
            self._database.executemany("INSERT OR IGNORE INTO ours VALUES (?, ?)", files)

    def disown_all(self) -> None:
        self._database.execute("DELETE FROM ours")

    def use(self, files: list[tuple[str, str]]) -> None:
        """Count files as this run's, whoever wrote them."""
        self._database.executemany("INSERT OR REPLACE INTO current VALUES (?, ?)", files)

    def add(self, files: list[tuple[str, str]]) -> None:
        self.use(files)
        self.own(files)

    def is_ours(self, path: str, md5: str) -> bool:
        return bool(
            self._database.execute("SELECT 1 FROM ours WHERE (path, md5) = (?, ?)", (path, md5)).fetchone()
        )

    def owns_name(self, path: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM ours WHERE path = ?", (path,)).fetchone())

    def ours(self) -> Iterator[tuple[str, str]]:
        return self._database.execute("SELECT path, md5 FROM ours")

    def ours_below(self, folder: str) -> list[tuple[str, str]]:
        query = "SELECT path, md5 FROM ours WHERE path > ? AND path < ?"
        return self._database.execute(query, (f"{folder}/", f"{folder}0")).fetchall()  # 0 follows the slash

    def is_empty(self) -> bool:
        return not self._database.execute("SELECT 1 FROM ours LIMIT 1").fetchone()

    def is_current(self, path: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM current WHERE path = ?", (path,)).fetchone())

    def current(self) -> Iterator[tuple[str, str]]:
        return self._database.execute("SELECT path, md5 FROM current ORDER BY path")

    def earlier(self) -> list[tuple[str, str]]:
        query = "SELECT path, md5 FROM ours WHERE (path COLLATE BINARY) NOT IN (SELECT path FROM current)"
        return self._database.execute(query).fetchall()

    def not_replaced(self) -> Iterator[tuple[str, str]]:
        """What is ours, in path order, unless this run has other bytes under the same name."""
        return self._database.execute(
            """SELECT path, md5 FROM ours WHERE NOT EXISTS (
                SELECT 1 FROM current WHERE current.path = ours.path
                AND current.path = ours.path COLLATE BINARY AND current.md5 != ours.md5
            ) ORDER BY path, md5"""
        )

    def add_name(self, source: str, name: str) -> None:
        """It is stored with the next files, and so before its own."""
        self._database.execute("INSERT OR REPLACE INTO names VALUES (?, ?)", (os.fsencode(source), name))

    def name_of(self, source: str) -> str | None:
        query = "SELECT name FROM names WHERE source = ?"
        return next((name for (name,) in self._database.execute(query, (os.fsencode(source),))), None)

    def commit(self) -> None:
        self._database.commit()

    def add_members(self, members: Iterable[tuple[str, str]]) -> None:
        self._database.executemany("INSERT INTO members VALUES (?, ?)", members)

    def add_member(self, collection: str, lidvid: str) -> None:
        self.add_members([(collection, lidvid)])

    def members(self, collection: str) -> Iterator[str]:
        query = "SELECT lidvid FROM members WHERE collection = ? ORDER BY lidvid"
        return (lidvid for (lidvid,) in self._database.execute(query, (collection,)))


class ScratchJournal(Journal):
    """One that ends with its process."""

    def __init__(self) -> None:
        self._database = scratch_database(_SCHEMA, self)
