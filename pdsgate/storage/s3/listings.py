"""What a bucket holds, as this run sees it: each folder is listed once, and our own writes are entered."""

import errno
import json
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from pdsgate.storage.backend import FileKind, FolderEntry
from pdsgate.storage.database import scratch_database
from pdsgate.storage.s3.client import REQUESTS, REQUESTS_IN_FLIGHT, BucketClient, StoredObject

# A holding is walked several times, and is too large for memory. A folder's entry has no ETag.
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE listed (folder TEXT PRIMARY KEY, changes INT, errno INT, cause TEXT) WITHOUT ROWID;
CREATE TABLE entries (
    folder TEXT, name TEXT, size INT, etag TEXT, changed INT, PRIMARY KEY (folder, name)
) WITHOUT ROWID;
"""
_ENTER = "INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?, ?)"
_LISTED = "INSERT INTO listed VALUES (?, 0, ?, ?)"
_MAX_NAMESAKES = 8
MOST_SENT_ENTRIES = 5000  # a worker that lists a larger folder itself shares the cost among many products

_Listed = tuple[list[StoredObject], list[str]]


def _split(key: str) -> tuple[str, str]:
    folder, _, name = key.rpartition("/")
    return folder, name


class BucketListings:
    def __init__(self, client: BucketClient) -> None:
        self._client = client
        self._database = scratch_database(_SCHEMA, self)
        self._lock = threading.RLock()
        self._answers = lru_cache(maxsize=4096)(self._rows)
        self.packed = lru_cache(maxsize=64)(self._pack)

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._database.execute(query, values).fetchall()

    def _row(self, query: str, *values: object) -> list[Any]:
        """For a query with one row at most. A product asks for the same few some dozens of times."""
        with self._lock:
            return self._answers(query, *values)

    def _change(self, statement: str, *rows: Iterable[object]) -> None:
        with self._lock:
            self._answers.cache_clear()
            self._database.executemany(statement, map(tuple, rows))

    def _is_listed(self, folder: str) -> bool:
        return bool(self._row("SELECT 1 FROM listed WHERE folder = ?", folder))

    def _demand_listing(self, folder: str) -> None:
        query = "SELECT errno, cause FROM listed WHERE folder = ?"
        while not (rows := self._row(query, folder)):
            self._list(folder, partial(self._client.list_folder, folder))
        if rows[0][0]:
            raise OSError(*rows[0], self._client.address(folder))

    def list_trees(self, folders: Iterable[str], is_wanted: Callable[[str], bool]) -> None:
        """List the folders and the wanted ones below them, with several requests in flight."""
        waiting, under_way = list(folders), deque[tuple[str, Future[_Listed] | None]]()
        query = "SELECT name FROM entries WHERE folder = ? AND etag IS NULL"
        while waiting or under_way:
            while waiting and len(under_way) < REQUESTS_IN_FLIGHT:
                is_new = not self._is_listed(folder := waiting.pop())
                under_way.append(
                    (folder, REQUESTS.submit(self._client.list_folder, folder) if is_new else None)
                )
            folder, request = under_way.popleft()
            if request:
                self._list(folder, request.result)
            inside = (f"{folder}/{name}".removeprefix("/") for (name,) in self._rows(query, folder))
            waiting += filter(is_wanted, inside)

    def _pack(self, folder: str) -> bytes | None:
        """None if the folder is not listed, or too large to be sent with each batch of its products."""
        if not self._rows("SELECT 1 FROM listed WHERE folder = ? AND errno IS NULL", folder):
            return None
        rows = self._rows("SELECT * FROM entries WHERE folder = ? LIMIT ?", folder, MOST_SENT_ENTRIES + 1)
        return json.dumps(rows).encode() if len(rows) <= MOST_SENT_ENTRIES else None

    def take_packed(self, folder: str, entries: bytes) -> None:
        """What this process has listed or written itself stays as it is."""
        with self._lock:
            if not self._is_listed(folder):
                self._change(_ENTER.replace("REPLACE", "IGNORE"), *json.loads(entries))
                self._change(_LISTED, (folder, None, None))

    def _list(self, folder: str, request: Callable[[], _Listed]) -> None:
        with self._lock:
            if not self._is_listed(folder):
                self._change(_LISTED, (folder, *self._enter_all(folder, request)))

    def _enter_all(self, folder: str, request: Callable[[], _Listed]) -> tuple[int | None, str | None]:
        """Return the number and the words of a lasting error, if there is one."""
        try:
            objects, prefixes = request()
        except OSError as error:
            return error.errno, error.strerror
        folders = set(prefixes)
        if both := next((each for each in objects if each.size and each.key in folders), None):
            return errno.EINVAL, f"{_split(both.key)[1]} is the name of both an object and a folder"
        self._change(_ENTER, *((*_split(each.key), *each[1:]) for each in objects))
        folders |= {folder} if folder and (objects or prefixes) else set()
        self._change(_ENTER, *((*_split(key), 0, None, 0) for key in folders))
        return None, None

    def _entry(self, key: str) -> StoredObject | FileKind | None:
        query = "SELECT size, etag, changed FROM entries WHERE folder = ? AND name = ?"
        for size, etag, changed in self._row(query, *_split(key)):
            return FileKind.FOLDER if etag is None else StoredObject(key, size, etag, changed)
        return None

    def find(self, key: str) -> StoredObject | FileKind | None:
        """Return the object, ``FileKind.FOLDER``, or None if nothing has the key."""
        if not key:
            self._demand_listing("")
            return FileKind.FOLDER
        if found := self._entry(key):
            return found
        try:
            self._demand_listing(_split(key)[0])
        except OSError:
            return self._find_alone(key)
        return self._entry(key)

    def _find_alone(self, key: str) -> StoredObject | FileKind | None:
        """A key often has the right to list only its own prefix, and not the folders above."""
        with suppress(PermissionError):
            if (found := self._client.head(key)) and found.size:
                self.enter(found)
                return found
        self._demand_listing(key)
        return self._entry(key)

    def entries(self, folder: str) -> list[FolderEntry]:
        self._demand_listing(folder)
        rows = self._rows("SELECT name, etag FROM entries WHERE folder = ?", folder)
        if not rows and (found := self.find(folder)) is not FileKind.FOLDER:
            cause = errno.ENOTDIR if found else errno.ENOENT
            raise OSError(cause, os.strerror(cause), self._client.address(folder))
        return [FolderEntry(name, FileKind.FOLDER if etag is None else FileKind.FILE) for name, etag in rows]

    def namesakes(self, key: str) -> list[StoredObject]:
        """Return the object, and those beside it whose names differ only in their extension."""
        folder, name = _split(key)
        self._demand_listing(folder)
        stem = name.rpartition(".")[0] or name
        rows = self._rows(
            """SELECT name, size, etag, changed FROM entries
            WHERE folder = ? AND name >= ? AND name < ? AND etag NOT NULL LIMIT ?""",
            *(folder, min(name, f"{stem}."), f"{stem}/", _MAX_NAMESAKES),
        )
        return [StoredObject(key.removesuffix(name) + other, *rest) for other, *rest in rows]

    def changes(self, folder: str) -> int:
        """Count this process's changes to a folder's names."""
        return sum(row[0] for row in self._row("SELECT changes FROM listed WHERE folder = ?", folder))

    def _count_change(self, key: str) -> None:
        self._change("UPDATE listed SET changes = changes + 1 WHERE folder = ?", _split(key)[:1])

    def enter(self, stored: StoredObject) -> None:
        self._change(_ENTER, (*_split(stored.key), *stored[1:]))
        self._count_change(stored.key)
        self.enter_folder(_split(stored.key)[0])

    def enter_folder(self, key: str) -> None:
        while key and not self._entry(key):
            self._change(_ENTER, (*_split(key), 0, None, 0))
            self._count_change(key)
            key = _split(key)[0]

    def forget(self, key: str) -> None:
        """Take out an object, or a folder with all below it."""
        self._change("DELETE FROM entries WHERE folder = ? AND name = ?", _split(key))
        self._count_change(key)
        below = (key, f"{key}\x01"), (f"{key}/", f"{key}0")  # 0 follows the slash
        self._change("DELETE FROM entries WHERE folder >= ? AND folder < ?", *below)
        self._change("UPDATE listed SET changes = changes + 1 WHERE folder >= ? AND folder < ?", *below)
