"""A list of results that is kept in path order and spills to disk."""

import json
import os
import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from typing import overload

from pdsgate.model.results import ProductResult


class Spool(Sequence[ProductResult]):
    def __init__(self) -> None:
        # An empty name gives a private database that touches the disk only when its cache is full.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.execute("CREATE TABLE results (path BLOB, record TEXT)")
        self._database.execute("CREATE INDEX by_path ON results (path)")
        self._length = 0

    def append(self, result: ProductResult) -> None:
        row = (os.fsencode(result.path), json.dumps(result.to_json()))
        self._database.execute("INSERT INTO results VALUES (?, ?)", row)
        self._length += 1

    def json_texts(self, skip: int = 0) -> Iterator[str]:
        query = "SELECT record FROM results ORDER BY path, rowid LIMIT -1 OFFSET ?"
        for (record,) in self._database.execute(query, (skip,)):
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
