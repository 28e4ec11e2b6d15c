"""What a survey remembers about files, kept on disk once it outgrows a small cache."""

import sqlite3
from enum import IntEnum

_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE marks (key BLOB, mark INTEGER, PRIMARY KEY (key, mark)) WITHOUT ROWID;
    CREATE TABLE identifiers (identifier BLOB PRIMARY KEY, name BLOB) WITHOUT ROWID;
    CREATE TABLE sums (key BLOB, name BLOB, digest TEXT, list INT, line INT);
    CREATE INDEX sums_by_key ON sums (key);
    CREATE TABLE rows (stem BLOB, name BLOB, cells BLOB, source INT, row INT);
    CREATE INDEX rows_by_stem ON rows (stem);
"""


class Mark(IntEnum):
    PDS4 = 1  # a PDS4 label, or a file that one describes
    REPORTED_ABSENT = 2
    FAILED_STEM = 3  # of a label that has errors, and so may not have claimed its files


def stored(text: str) -> bytes:
    """File names need not be valid Unicode, which SQLite's text must be."""
    return text.encode("utf-8", "surrogatepass")


def restored(blob: bytes) -> str:
    return blob.decode("utf-8", "surrogatepass")


class RowSet:
    """Row numbers, at a byte each: far cheaper than updating the rows themselves."""

    def __init__(self) -> None:
        self._flags = bytearray()

    def add(self, row: int) -> None:
        if row >= len(self._flags):
            self._flags += bytes(row + 1 - len(self._flags))
        self._flags[row] = 1

    def __contains__(self, row: int) -> bool:
        return row < len(self._flags) and self._flags[row] == 1


class Memory:
    def __init__(self) -> None:
        self.database = sqlite3.connect("")  # private, and deleted on closing
        self.database.executescript(_SCHEMA)
        self._marks_used: set[Mark] = set()

    def mark(self, key: str, mark: Mark) -> None:
        self._marks_used.add(mark)
        self.database.execute("INSERT OR IGNORE INTO marks VALUES (?, ?)", (stored(key), int(mark)))

    def is_marked(self, key: str, mark: Mark) -> bool:
        if mark not in self._marks_used:
            return False
        query = "SELECT 1 FROM marks WHERE key = ? AND mark = ?"
        return self.database.execute(query, (stored(key), int(mark))).fetchone() is not None

    def first_bearer(self, identifier: str, name: str) -> str | None:
        """The product that had this identifier before, if one had."""
        values = (stored(identifier), stored(name))
        if self.database.execute("INSERT OR IGNORE INTO identifiers VALUES (?, ?)", values).rowcount:
            return None
        query = "SELECT name FROM identifiers WHERE identifier = ?"
        return restored(self.database.execute(query, values[:1]).fetchone()[0])

    def close(self) -> None:
        self.database.close()
