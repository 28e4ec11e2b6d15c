"""A file of legacy records becomes one binary table, in a file of its own, for each kind of row."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pdsgate.migrate.product.label import Area
from pdsgate.migrate.product.notes import Notes, RefusalError
from pdsgate.migrate.product.proof.meaning import compare_meaning
from pdsgate.migrate.product.proof.values import disproof, unequal
from pdsgate.migrate.product.staging import NewFile, Staging
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import DataFile, Product
from pdsgate.model.spec import FramedRecords
from pdsgate.records import legacy
from pdsgate.records.blocks import Block
from pdsgate.records.numbers import Values, stored_dtype
from pdsgate.records.rows import table_batches
from pdsgate.rules.migration import DROPPED, REWRITTEN

REASON = "PDS4 cannot describe these records as they lie; each kind is decoded into a table of its own"


class LegacyFile:
    def __init__(self, file: DataFile, item: FramedRecords) -> None:
        self.file, self.item = file, item
        self.tables = {table.name: table for table in legacy.output_tables(item)}
        self.times: tuple[str | None, str | None] = (None, None)

    def size(self) -> int:
        batches = legacy.decoded_batches(self.file, self.item)
        return sum(_rows(columns) * self.tables[name].fields[-1].end for name, columns in batches)

    def write(self, staging: Staging, stem: str, notes: Notes) -> list[Area]:
        notes.about(None).add(REWRITTEN, REASON)
        notes.about(None).add(
            DROPPED, "record framing, and bytes to which the format gives no meaning, are left out"
        )
        files: dict[str, NewFile] = {}
        rows: Counter[str] = Counter()
        for name, columns in legacy.decoded_batches(self.file, self.item):
            if name not in files:
                files[name] = staging.new_file(f"{stem}_{name}.dat")
            files[name].extend([_records(self.tables[name], columns)])
            rows[name] += _rows(columns)
            self._widen_times(self.tables[name], columns)
        if not files:
            raise RefusalError(f"{self.file.name} holds no record")
        present = [table for table in self.tables.values() if table.name in files]
        return [Area(files[table.name].stored, (self._target(table, rows[table.name]),)) for table in present]

    def _widen_times(self, table: legacy.OutputTable, columns: Mapping[str, Values]) -> None:
        if table.time_column is None:
            return
        field = next(field for field in table.fields if field.name == table.time_column)
        times = set(columns[field.name].ravel().tolist()) - {known.text.encode() for known in field.constants}
        if times:
            ends = [min(times).decode().strip(), max(times).decode().strip(), *filter(None, self.times)]
            self.times = (min(ends), max(ends))

    def _target(self, table: legacy.OutputTable, rows: int) -> Table:
        return Table(
            origin=self.item.origin,
            name=table.name,
            kind="Table_Binary",
            offset=0,
            description=table.description,
            storage=Storage.BINARY,
            layout=Layout(tuple(map(_member, table.fields))),
            rows=rows,
            row_bytes=table.fields[-1].end,
        )

    def prove(self, output: Product) -> int:
        """Decode the source once more, beside a reader for each new table."""
        readers = {
            item.name: _Reader(file, item, self.tables[item.name])
            for file, item in output.objects()
            if isinstance(item, Table) and item.name in self.tables
        }
        compared = 0
        for name, columns in legacy.decoded_batches(self.file, self.item):
            if name not in readers:
                raise disproof(f"there is no table {name}")
            readers[name].expect(columns)
            compared += sum(values.size for values in columns.values())
        for reader in readers.values():
            reader.expect_end()
        return compared


def _rows(columns: Mapping[str, Values]) -> int:
    return len(next(iter(columns.values())))


def _member(field: Field) -> Field | Group:
    if field.items is None:
        return field
    return Group(
        origin=field.origin,
        name=field.name,
        offset=field.offset,
        stride=field.size,
        repetitions=field.items,
        members=(replace(field, offset=0, items=None),),
    )


def _records(table: legacy.OutputTable, columns: Mapping[str, Values]) -> Block:
    rows = _rows(columns)
    records = np.empty((rows, table.fields[-1].end), np.uint8)
    for field in table.fields:
        dtype = stored_dtype(field.type, field.size) or np.dtype(f"S{field.size}")
        cells = np.ascontiguousarray(columns[field.name], dtype).view(np.uint8)
        records[:, field.offset : field.end] = cells.reshape(rows, -1)
    return records.reshape(-1)


class _Reader:
    """Reads a new table through its label, as many rows at a time as the source yields."""

    def __init__(self, file: DataFile, table: Table, source: legacy.OutputTable) -> None:
        self.name = table.name
        self.columns = table.layout.columns
        if [column.name for column in self.columns] != [field.name for field in source.fields]:
            raise disproof(f"{table.name} has other fields than its spec", object=table.name)
        for field, column in zip(source.fields, self.columns, strict=True):
            compare_meaning(field, column.field, field.name)
        self.file, self.table = file, table
        self.rows_read = 0

    def _take(self, rows: int) -> Iterator[list[Values]]:
        """Nothing is read ahead: a block held for each of a spec's tables would add up."""
        table, stop = self.table, self.rows_read + rows
        if stop <= (table.rows or 0):
            part = replace(table, offset=table.offset + self.rows_read * table.stride, rows=rows)
            for batch in table_batches(self.file, part):
                self.rows_read += batch.rows
                yield [batch.values(column) for column in self.columns]
        if self.rows_read != stop:
            raise disproof(f"{self.name} is shorter than in the source", object=self.name)

    def expect(self, columns: Mapping[str, Values]) -> None:
        start = 0
        for taken in self._take(_rows(columns)):
            for column, new in zip(self.columns, taken, strict=True):
                old = columns[column.name][start : start + len(new)]
                old = np.strings.strip(old, b" ") if old.dtype.kind == "S" else old
                if (
                    old.shape != new.shape
                    or (old.dtype.kind == "S") != (new.dtype.kind == "S")
                    or unequal(old, new).any()
                ):
                    raise disproof(
                        f"{column.name} differs from the source", object=self.name, column=column.name
                    )
            start += len(taken[0])

    def expect_end(self) -> None:
        if self.rows_read != self.table.rows:
            raise disproof(f"{self.name} is longer than in the source", object=self.name)
