"""Plan a table: describe its bytes as they are if PDS4 can, and else rewrite its rows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from pdsgate.decoding.binary import Values
from pdsgate.decoding.blocks import Block, content_blocks
from pdsgate.decoding.delimited import CR, LF, LineRun, Splitter, count_fields
from pdsgate.decoding.tables import delimited_batch, delimited_stop, table_batches
from pdsgate.labels.pds4.objects import FIELD_DELIMITERS, RECORD_DELIMITERS, TYPES
from pdsgate.migrate.parts import (
    Link,
    NoteTaker,
    Part,
    RefusalError,
    attribute_change,
)
from pdsgate.migrate.plan import groups as arrangement
from pdsgate.migrate.plan.fields import Recipe, Rewriting, binary_recipe, field_format
from pdsgate.migrate.plan.groups import Leaf, Node, closed
from pdsgate.migrate.plan.masks import recoded
from pdsgate.migrate.plan.meaning import IN_DESCRIPTION, KEPT_FIELDS, paragraphs
from pdsgate.migrate.plan.record import RecordMembers, record_shape
from pdsgate.migrate.plan.text_survey import (
    DelimitedSurveyor,
    FixedRowPrefilter,
    find_trims,
    new_surveys,
    note_respelling,
    summary_of,
    survey_rows,
    trimmed,
)
from pdsgate.migrate.write.elements import meaningful
from pdsgate.migrate.write.rows import RowWriter, outside, placed
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.datatypes import Kind
from pdsgate.model.layout import Column, Field, Layout
from pdsgate.model.objects import Sampling, Storage, Table
from pdsgate.model.product import DataFile
from pdsgate.rules.codes.migration import CONVERTED, DROPPED, INFERRED, REWRITTEN

_CLASSES = {
    Storage.TEXT: "Table_Character",
    Storage.BINARY: "Table_Binary",
    Storage.DELIMITED: "Table_Delimited",
}
_CRLF = b"\r\n"


class Dialect(NamedTuple):
    rows: int
    start: int  # past any byte order mark
    length: int
    row_end: bytes
    closed: bool  # a delimiter follows the last field of every record
    spans_lines: bool  # a field holds a line break
    fault: str | None  # why PDS4 cannot describe it


def dialect_of(file: DataFile, table: Table, surveyor: DelimitedSurveyor) -> Dialect:
    """The same pass surveys the cells, since cutting the records is most of the work of both."""
    rows = length = with_cr = closed = 0
    start = table.offset
    quoted_well = ended = True
    spans_lines = False
    fields = count_fields(table.layout.members)
    splitter = Splitter(table.delimiter or b",", table.offset)
    has_pds4_delimiter = table.delimiter in FIELD_DELIMITERS.values()
    summary = summary_of(file, table) if has_pds4_delimiter else None
    for whole in _runs(file, table, splitter):
        run = whole if table.rows is None else whole.part(0, table.rows - rows)
        start = start if rows else run.offset
        batch = delimited_batch(file, table, run, rows)
        rows += len(run)
        length += len(run.data)
        ends_in_cr = int(np.count_nonzero(run.has_cr))
        with_cr += ends_in_cr
        closed += 0 if run.all_have(fields) else int((run.field_counts > fields).sum())
        quoted_well = quoted_well and (run.has_plain_quotes or _quotes_enclose_fields(run))
        spans_lines |= run.is_joined and int(np.count_nonzero(run.data == LF)) > len(run)
        spans_lines |= int(np.count_nonzero(run.data == CR)) > ends_in_cr
        surveyor.feed(run, batch, spans_lines=spans_lines)
        if summary and surveyor.settle(summary):
            return Dialect(
                table.rows or 0, start, summary.length, _CRLF if with_cr else b"\n", False, False, None
            )
        ended = whole.ended
        if rows == table.rows:
            break
    faults = {
        "PDS4 does not have its delimiter": not has_pds4_delimiter,
        "its last record has no line end": not ended,
        "its records end in CR alone": splitter.cr_alone,
        "its records end in both CR LF and LF": with_cr not in (0, rows),
        "only some of its records end in a delimiter": closed not in (0, rows),
        "a field holds a line break": spans_lines,
        "it has quotes that are not at the very ends of a field": not quoted_well,
    }
    fault = next((words for words, found in faults.items() if found), None)
    return Dialect(rows, start, length, b"\r\n" if with_cr else b"\n", closed > 0, spans_lines, fault)


def _runs(file: DataFile, table: Table, splitter: Splitter) -> Iterator[LineRun]:
    for block in content_blocks(file, table.offset, delimited_stop(file, table)):
        yield from splitter.runs(block)
    yield from splitter.runs(None)


def _quotes_enclose_fields(run: LineRun) -> bool:
    if (run.quote_counts % 2).any():
        return False
    before, after = run.data[run.quotes[::2] - 1], run.data[run.quotes[1::2] + 1]
    # Index -1 is the run's closing line feed, which serves for the start of the first record.
    return bool(
        np.isin(before, (run.delimiter[0], LF)).all() and np.isin(after, (run.delimiter[0], CR, LF)).all()
    )


def _differences(*changes: Change) -> list[Change]:
    return [change for change in changes if change.before != change.after]


def _line_end(row_end: bytes | None) -> str | None:
    return " ".join({CR: "CR", LF: "LF"}.get(byte, f"{byte:02X}") for byte in row_end) if row_end else None


@lru_cache(maxsize=KEPT_FIELDS)
def _with_format(field: Field, form: str) -> Field:
    return replace(field, display_format=form)


class TablePlanner:
    def __init__(self, file: DataFile, table: Table, policy: Rewriting, note_taker: NoteTaker) -> None:
        self.file, self.table, self.note_taker = file, table, note_taker
        columns = self._described_columns()
        self.shape = record_shape(table, columns, find_trims(file, table, columns), note_taker)
        self.nodes, self.trims = self.shape.nodes, self.shape.trims
        self.remarks = list(self.shape.remarks)  # for the table's description
        self.links: tuple[Link, ...] = ()
        self.surveys = new_surveys(file, table, self.trims, policy)
        self.row_prefilter: FixedRowPrefilter | None = None
        self.recipes: dict[Column, Recipe] = {}

    def plan(self, *, alone: bool) -> Part:
        """Plan the table.

        With ``alone``, leave out the rows' prefix and suffix: they belong to another object.
        """
        if self.table.storage is Storage.DELIMITED:
            return self._delimited(
                dialect_of(self.file, self.table, DelimitedSurveyor(self.table, self.surveys))
            )
        self.row_prefilter = survey_rows(self.file, self.table, self.trims, self.surveys)
        self._choose_recipes(delimited=False)
        table = self.table
        obstacles = (
            (
                alone,
                "its rows share their records with another object",
                "shared records",
                "without prefix and suffix",
            ),
            (table.column_major, "PDS4 has no column-major table", "column by column", "row by row"),
            (
                table.ragged,
                "its rows differ in length",
                "rows of several lengths",
                "with blanks to one length",
            ),
            (
                self._is_cut_short(),
                "the file ends before the last row does",
                "a short last row",
                "with that row complete",
            ),
        )
        layouts = {reason: (before, after) for is_met, reason, before, after in obstacles if is_met}
        for reason, (before, after) in layouts.items():
            self.note_taker.add(
                REWRITTEN, f"{reason}; rewritten {after}", Change(Aspect.LAYOUT, before, after)
            )
        for column in filter(self.row_prefilter.respelled.__contains__, self.trims):
            note_respelling(column.field.type, self.note_taker.about(column.name))
        if self.row_prefilter.respelled or layouts or any(recipe.convert for recipe in self.recipes.values()):
            return self._rewritten(alone)
        nodes = arrangement.shifted(self.nodes, table.prefix_bytes)
        row_end = self._row_end(nodes, table.stride, table.row_end)
        return self._part(self._target(nodes, table.stride, row_end))

    def _described_columns(self) -> list[Column]:
        columns = [column for column in self.table.layout.columns if column.cells > 0]
        used = [c for c in columns if c.field.type.kind is not Kind.SPARE or c.field.bit_fields] or columns
        for column in columns:
            if column.field.type.kind is Kind.SPARE and column not in used:
                self.note_taker.about(column.name).add(
                    DROPPED,
                    "spare bytes stay in the record, but get no field",
                    Change(Aspect.NAME, column.field.name, None),
                )
        return used

    def _choose_recipes(self, *, delimited: bool) -> None:
        for column in self.trims:
            note_taker, survey = self.note_taker.about(column.name), self.surveys.get(column)
            if survey:
                recipe = survey.recipe(note_taker, delimited=delimited)
            else:
                recipe = binary_recipe(column.field, partial(self._values, column), note_taker)
            recipe = self._recoded(column, recipe, note_taker)
            self.recipes[column] = (
                self._formatted(column, recipe) if meaningful(column.field.display_format) else recipe
            )

    def _recoded(self, column: Column, recipe: Recipe, note_taker: NoteTaker) -> Recipe:
        def read() -> Iterator[Block]:
            return (
                trimmed(batch, column, self.trims[column]) for batch in table_batches(self.file, self.table)
            )

        new = recoded(recipe, column.field, read, note_taker)
        if new is not recipe and (inner := self.shape.hidden.get(column.name)):
            raise RefusalError(f"{column.name} must be rewritten, which would change {inner} within it")
        return new

    def _formatted(self, column: Column, recipe: Recipe) -> Recipe:
        is_seen = column in self.surveys and not recipe.convert
        bounds = (
            self.row_prefilter.bounds(column, self.trims[column]) if self.row_prefilter and is_seen else None
        )
        form = field_format(column.field, recipe.field, bounds)
        note_taker, change = (
            self.note_taker.about(column.name),
            Change(Aspect.DISPLAY_FORMAT, column.field.display_format, form),
        )
        if form:
            note_taker.add(CONVERTED, "the display format is spelled in PDS4's style", change)
            return recipe._replace(field=_with_format(recipe.field, form))
        words = (
            "the display format is left out, since PDS4 has no like one that every value is known to keep to"
        )
        note_taker.add(DROPPED, words, change)
        return recipe

    def _values(self, column: Column) -> Iterator[Values]:
        return (batch.values(column) for batch in table_batches(self.file, self.table))

    def _is_cut_short(self) -> bool:
        end = self.table.offset + (self.table.length or 0)
        return not self.table.ragged and not any(map(len, content_blocks(self.file, end - 1, end)))

    def _row_end(self, nodes: Sequence[Node], length: int, row_end: bytes | None) -> bytes | None:
        """The record delimiter of a Table_Character, or None if it must be a Table_Binary."""
        if self.table.storage is Storage.BINARY:
            return None
        is_text = all(recipe.field.type.kind.is_text for recipe in self.recipes.values())
        if (
            is_text
            and row_end in RECORD_DELIMITERS.values()
            and nodes[-1].end <= length - len(row_end or b"")
        ):
            return row_end
        self.note_taker.add(
            CONVERTED,
            "its rows are not lines of text as PDS4 has them, so it is a Table_Binary",
            Change(Aspect.LAYOUT, "text table", "Table_Binary"),
        )
        return None

    def _rewritten(self, alone: bool) -> Part:
        """Every byte that is not converted goes over, separators and spare bytes too."""
        table = self.table
        start = table.prefix_bytes if alone else 0
        stop = start + (table.row_bytes or 0) if alone else table.stride
        old = arrangement.shifted(self.nodes, table.prefix_bytes - start)
        ending = _CRLF if table.storage is Storage.TEXT and self._needs_ending(alone) else b""
        if ending and stop == table.stride:
            stop = max(stop - len(table.row_end or b""), start + old[-1].end)
        stop = max(stop, start + old[-1].used_end)
        nodes, growth = arrangement.resized(old, self._new_size)
        length = stop - start + growth
        converted = [field for field in placed(nodes) if self.recipes[field.leaf.column].convert]
        before = [field for field in placed(old) if self.recipes[field.leaf.column].convert]
        space = max(length, nodes[-1].end)
        writer = RowWriter(
            np.frombuffer(b" " * space + ending, np.uint8),
            start + np.flatnonzero(outside(before, stop - start)),
            np.flatnonzero(outside(converted, length)),
            converted,
            self.recipes,
            self.trims,
        )
        row_end = self._row_end(nodes, len(writer.blank), ending or table.row_end)
        self._note_places(nodes, len(writer.blank), ending or table.row_end)
        target = self._target(nodes, len(writer.blank), row_end)
        return self._part(target, partial(writer.blocks, self.file, table))

    def _note_places(self, nodes: Sequence[Node], length: int, row_end: bytes | None) -> None:
        """Say how the rewritten row differs from the source's. Delimited fields had no place."""
        table, is_fixed = self.table, self.table.storage is not Storage.DELIMITED
        for old, new in zip(placed(self.nodes), placed(nodes), strict=True):
            changes = _differences(
                Change(
                    Aspect.START_BYTE,
                    table.prefix_bytes + old.offset + 1 if is_fixed else None,
                    new.offset + 1,
                ),
                Change(Aspect.WIDTH, old.leaf.size if is_fixed else None, new.leaf.size),
            )
            if changes:
                words = "the field has another place or width in the rewritten row"
                self.note_taker.about(old.leaf.column.name).add(CONVERTED, words, *changes)
        if changes := _differences(
            Change(Aspect.ROW_BYTES, table.stride if is_fixed and not table.ragged else None, length),
            Change(Aspect.LINE_END, _line_end(table.row_end), _line_end(row_end)),
        ):
            self.note_taker.add(CONVERTED, "the rewritten row has another length or line end", *changes)

    def _needs_ending(self, alone: bool) -> bool:
        table = self.table
        return table.ragged or self._is_cut_short() or (alone and table.suffix_bytes > 0) or not table.row_end

    def _new_size(self, leaf: Leaf) -> int:
        return self.recipes[leaf.column].field.size

    def _delimited(self, dialect: Dialect) -> Part:
        self.table = replace(self.table, rows=dialect.rows)
        fault = dialect.fault
        if not fault and any(survey.must_rewrite(delimited=True) for survey in self.surveys.values()):
            fault = "some of its cells must change"
        self._choose_recipes(delimited=not fault)
        if fault:
            self.note_taker.add(
                REWRITTEN,
                f"{fault}; rewritten as a table of fixed width",
                Change(Aspect.LAYOUT, "delimited", "fixed width"),
            )
            return self._made_fixed(None if dialect.spans_lines else _CRLF)
        record = RecordMembers(self.shape, self._fields(), self.table.origin, self.note_taker)
        members, self.links = list(record.of(self.nodes, sized=False)), tuple(record.links)
        if dialect.closed:
            name = record.names.take("EMPTY")
            self.note_taker.add(
                INFERRED,
                "each record ends in a delimiter, so an empty last field is declared",
                Change(Aspect.NAME, None, name),
            )
            members.append(Field(origin=self.table.origin, name=name, type=TYPES["ASCII_String"], size=0))
        target = self._table(Storage.DELIMITED, Layout(tuple(members)), None, dialect.row_end)
        target = replace(target, offset=dialect.start, stated_length=dialect.length)
        return self._part(replace(target, delimiter=self.table.delimiter))

    def _made_fixed(self, row_end: bytes | None) -> Part:
        nodes, length = arrangement.packed(self.nodes, self._new_size, gap=1)
        nothing = np.empty(0, np.intp)
        blank = np.frombuffer(b" " * length + _CRLF, np.uint8)
        writer = RowWriter(blank, nothing, nothing, list(placed(nodes)), self.recipes, self.trims)
        self._note_places(nodes, len(blank), _CRLF)
        return self._part(
            self._target(nodes, len(blank), row_end), partial(writer.blocks, self.file, self.table)
        )

    def _target(self, nodes: Sequence[Node], length: int, row_end: bytes | None) -> Table:
        storage = Storage.TEXT if row_end else Storage.BINARY
        fields = self._fields()

        def members(note_taker: NoteTaker) -> tuple[Layout, tuple[Link, ...]]:
            record = RecordMembers(self.shape, fields, self.table.origin, note_taker)
            return Layout(closed(list(record.of(nodes)), storage, record.names, note_taker)), tuple(
                record.links
            )

        inputs = (nodes, self.trims, fields, storage)
        layout, self.links = self.note_taker.reusing(
            self.table.layout.compiled, RecordMembers, inputs, members
        )
        return self._table(storage, layout, length, row_end)

    def _fields(self) -> dict[Column, Field]:
        return {column: recipe.field for column, recipe in self.recipes.items()}

    def _table(self, storage: Storage, layout: Layout, length: int | None, row_end: bytes | None) -> Table:
        table = self.table
        sampling = self._sampling(storage)
        return Table(
            origin=table.origin,
            name=table.name,
            kind=_CLASSES[storage],
            offset=table.offset,
            description=paragraphs(table.description, *dict.fromkeys(self.remarks)),
            storage=storage,
            layout=layout,
            rows=table.rows,
            row_bytes=length,
            row_end=row_end,
            sampling=sampling,
        )

    def _sampling(self, storage: Storage) -> Sampling | None:
        stated = self.table.sampling
        if stated is None:
            return None
        name, unit, interval, first, last = stated
        if meaningful(name) and interval and first is not None and storage is not Storage.DELIMITED:
            reached = first + ((self.table.rows or 1) - 1) * interval
            if last is None:
                self.note_taker.add(
                    INFERRED,
                    "the last sampling value is worked out from the first and the interval",
                    attribute_change("sampling_parameter_last", str(reached)),
                )
            if last is None or math.isclose(reached, last, abs_tol=abs(interval) / 1000):
                return Sampling(name, meaningful(unit), interval, first, reached if last is None else last)
        facts = ", ".join(f"{key} {value}" for key, value in stated._asdict().items() if value is not None)
        words = "the sampling does not fix a value for each row, so it is in the description"
        self.note_taker.add(
            CONVERTED, words, Change(Aspect.KEYWORD, facts, IN_DESCRIPTION, "sampling parameter")
        )
        self.remarks.append(f"Sampling parameter: {facts}.")
        return None

    def _part(self, target: Table, rewritten: Callable[[], Iterable[Block]] | None = None) -> Part:
        size = target.length or 0
        return Part(
            file=self.file,
            source=self.table,
            target=target,
            in_place=rewritten is None,
            size=size,
            blocks=rewritten or partial(content_blocks, self.file, target.offset, target.offset + size),
            links=self.links,
        )
