"""Write a file that a spec describes as binary tables and arrays, each in a file of its own."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import prod

from pdsgate.decoding.binary import Values
from pdsgate.decoding.specs.tables import (
    OutputTable,
    decoded_batches,
    framing_guesses,
    output_tables,
    packed,
    packed_rows,
    table_guesses,
)
from pdsgate.migrate.parts import Notes, RefusalError, attribute_change
from pdsgate.migrate.plan.files import KEEP_ORIGINALS
from pdsgate.migrate.plan.meaning import with_matchable_reals
from pdsgate.migrate.request import ProductRequest
from pdsgate.migrate.write.label import Area
from pdsgate.migrate.write.new_file import NewFile
from pdsgate.migrate.write.staging import Staging
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.layout import Field, Group, Layout
from pdsgate.model.objects import Array, Axis, Table
from pdsgate.model.product import DataFile
from pdsgate.model.spec import RECORD_KEY, FramedRecords, Framing
from pdsgate.rules.codes.migration import DROPPED, INFERRED, REWRITTEN

REASON = "PDS4 cannot describe these records as they are; each kind is decoded into a table of its own"

_IMAGE_AXES = ("Band", "Line", "Sample")


class SpecTables:
    """The tables of one file. One pass writes them all, where a planned table has a pass of its own."""

    def __init__(self, file: DataFile, item: FramedRecords) -> None:
        self.file, self.item = file, item
        self.tables = {table.name: table for table in output_tables(item)}
        self.times: tuple[str | None, str | None] = (None, None)

    def write(self, staging: Staging, request: ProductRequest, notes: Notes) -> list[Area]:
        if self.item.form.framing is Framing.UNKNOWN:
            raise RefusalError(f"the form {self.item.form.name} is unsupported: most of it cannot be decoded")
        notes.about(None).add(
            REWRITTEN, REASON, Change(Aspect.LAYOUT, "records of a legacy format", "PDS4 tables")
        )
        files: dict[str, NewFile] = {}
        rows: Counter[str] = Counter()
        kinds: set[str] = set()
        parts = {name: _parts(table) for name, table in self.tables.items()}
        for name, columns in decoded_batches(self.file, self.item, kinds=kinds):
            for part, fields in parts[name].items():
                if part not in files:
                    files[part] = staging.new_file(f"{request.stem}_{part.replace('.', '_')}.dat")
                files[part].add(packed_rows(fields, columns).reshape(-1))
            rows[name] += len(columns[RECORD_KEY])
            self._widen_times(self.tables[name], columns)
        if not files:
            raise RefusalError(f"{self.file.name} holds no record")
        self._note_guesses(kinds, set(rows), notes)
        note_taker, unread = (
            notes.about(None),
            "record framing, and bytes to which the format gives no meaning,",
        )
        if request.keep_originals:
            note_taker.add(DROPPED, f"{unread} are only in the original file")
        else:
            note_taker.warn(DROPPED, f"{unread} are lost with the original file", fix=KEEP_ORIGINALS)
        if self.times[0]:
            note_taker.add(
                INFERRED,
                "the start and stop times are the records' earliest and latest",
                *map(attribute_change, ("start_date_time", "stop_date_time"), self.times),
            )
        present = [table for table in self.tables.values() if table.name in files]
        targets = (target for table in present for target in self._targets(table, rows[table.name]))
        return [Area(files[target.name].stored, (target,)) for target in targets]

    def _widen_times(self, table: OutputTable, columns: Mapping[str, Values]) -> None:
        if table.time_column is None:
            return
        field = next(field for field in table.fields if field.name == table.time_column)
        times = columns[field.name].ravel()
        for known in field.constants:
            times = times[times != known.text.encode()]
        if len(times):
            ends = [times[place].decode().strip() for place in (times.argmin(), times.argmax())]
            ends += filter(None, self.times)
            self.times = (min(ends), max(ends))

    def _note_guesses(self, kinds: set[str], written: set[str], notes: Notes) -> None:
        """Report the guesses that bear on a file with these kinds of record, and rows of these tables."""
        spec, form = self.item.spec, self.item.form
        for remark in framing_guesses(self.item, [kind for kind in form.kinds if kind in kinds]):
            notes.about(None).add(INFERRED, remark)
        for table in spec.tables_of(form):
            above = any(table in spec.tables[name].lineage for name in written)
            if not (above or (table.hidden and table.record in kinds)):
                continue
            note_taker = notes.about(table.name)
            for remark in table_guesses(table):
                note_taker.add(INFERRED, remark)
            for column in table.columns.values():
                if column.guess and not column.hidden:
                    remark = f"in the table {table.name}, this reading is a guess: {column.guess}"
                    note_taker.about(column.name).add(INFERRED, remark)

    def _targets(self, table: OutputTable, rows: int) -> Iterator[Table | Array]:
        parts = _parts(table)
        fields = parts.pop(table.name)
        yield replace(
            table,
            decoded_from=None,
            layout=Layout(tuple(_member(with_matchable_reals(field)) for field in fields)),
            rows=rows,
            row_bytes=fields[-1].end,
        )
        for name, (field,) in parts.items():
            yield _array(name, with_matchable_reals(field), table, rows)


def _parts(table: OutputTable) -> dict[str, tuple[Field, ...]]:
    """The fields of each new object, by its name: the table, and an array for each column with a shape."""
    arrays = [field for field in table.fields if field.name in table.shapes]
    return {
        table.name: packed(field for field in table.fields if field.name not in table.shapes),
        **{f"{table.name}.{field.name}": packed([field]) for field in arrays},
    }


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


def _array(name: str, field: Field, table: OutputTable, rows: int) -> Array:
    """Lines make an image. Several images lie one after the other along a first axis."""
    shape, link = table.shapes[field.name], None
    names = _IMAGE_AXES[-max(len(shape), 2) :]
    kind = f"Array_{len(names)}D_Image"
    if len(shape) == 1:
        shape, link = (rows, *shape), f"Line n belongs to row n of the table {table.name}."
    elif rows > 1:
        shape, link = (rows, *shape), f"Image n belongs to row n of the table {table.name}."
        names, kind = ("Image", *names), "Array_3D" if len(shape) == 3 else "Array"
    return Array(
        origin=field.origin,
        name=name,
        kind=kind,
        offset=0,
        description=" ".join(filter(None, (field.description, link, *table.guesses))) or None,
        element=replace(field, items=None),
        axes=tuple(
            Axis(axis, shape[at], prod(shape[at + 1 :]) * field.size) for at, axis in enumerate(names)
        ),
        extent=prod(shape) * field.size,
    )
