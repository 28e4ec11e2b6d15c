"""A list of results that is kept in path order and spills to disk."""

import json
import os
import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from typing import overload

from pdsgate.model.results import ProductResult

_ENTERED_TOGETHER = 128


class Spool(Sequence[ProductResult]):
    def __init__(self) -> None:
        # An empty name gives a private database that touches the disk only when its cache is full.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.execute("CREATE TABLE results (path BLOB, record TEXT, has_findings INT)")
        self._database.execute("CREATE INDEX by_path ON results (path)")
        self._length = 0
        self._waiting: list[tuple[bytes, str, bool]] = []

    def append(self, result: ProductResult) -> None:
        self._waiting.append((os.fsencode(result.path), json.dumps(result.to_json()), bool(result.findings)))
        self._length += 1
        # A result with findings may be large, so it does not wait.
        if result.findings or len(self._waiting) >= _ENTERED_TOGETHER:
            self._enter_waiting()

    def _enter_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._database.executemany("INSERT INTO results VALUES (?, ?, ?)", waiting)

    def json_texts(self, skip: int = 0) -> Iterator[str]:
        return self._records("ORDER BY path, rowid LIMIT -1 OFFSET ?", skip)

    def with_findings(self) -> Iterator[ProductResult]:
        texts = self._records("WHERE has_findings ORDER BY path, rowid")
        return (ProductResult.from_json(json.loads(text)) for text in texts)

    def _records(self, clauses: str, *values: int) -> Iterator[str]:
        if self._waiting:
            self._enter_waiting()
        for (record,) in self._database.execute(f"SELECT record FROM results {clauses}", values):
            yield record

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[ProductResult]:
        return (ProductResult.from_json(json.loads(text)) for text in self.json_texts())

    @overload
    def __getitem__(self, index: int) -> ProductResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[ProductResult]: ...
    def __getitem__(self, index: int | slice) -> ProductResult | list[ProductResult]:
        if isinstance(index, slice):
            return [self[position] for position in range(self._length)[index]]
        return ProductResult.from_json(json.loads(next(self.json_texts(range(self._length)[index]))))
