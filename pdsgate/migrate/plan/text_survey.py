"""Read a table's text columns, a batch at a time, since only their values show their PDS4 types."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from pdsgate.decoding.bit_streams import NumberForm, suspect_numbers
from pdsgate.decoding.blocks import Block
from pdsgate.decoding.delimited import QUOTE, LineRun, count_fields, field_numbers
from pdsgate.decoding.tables import DelimitedBatch, FixedBatch, RowBatch, table_batches
from pdsgate.decoding.text import Flags
from pdsgate.decoding.text_types import DECIMAL_KINDS, STRING_KINDS
from pdsgate.migrate.parts import NoteTaker
from pdsgate.migrate.plan.fields import Rewriting
from pdsgate.migrate.plan.text_fields import FormSurvey, NumberSurvey, StringSurvey, implies_point
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.datatypes import DataType, Kind
from pdsgate.model.layout import Column
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import DataFile, Family
from pdsgate.model.text_summary import TextSummary, summary_key
from pdsgate.rules.codes.migration import REWRITTEN
from pdsgate.rules.values.row_template import Template, plan_for

_FOLD_BYTES = 4096  # numpy finds extremes down a few long rows far sooner than down many short ones
_BLANK_TO_ZERO = Change(Aspect.CELLS, "", "0")

Survey = NumberSurvey | FormSurvey | StringSurvey
Trim = tuple[int, int]  # bytes at the start and at the end of a cell that are no part of its value

_OPENING = re.compile(rb'(?: *,)?(?: *")?')
_CLOSING = re.compile(rb'\n?\r?(?: *,)?(?: *")?')  # matched from the end backwards
_LINE_END = re.compile(rb"\n?\r?")
_OPENED = re.compile(rb'(?:^|[\s,;|])" *\Z')  # in the bytes before a cell
_CLOSED = re.compile(rb' *"(?:[\s,;|]|\Z)')  # and in those after it
_REACH = 8  # how far from its cell such a quote may stand


class FixedRowPrefilter:
    """Clears whole columns of fixed-length rows, so that their cells need no survey."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.has_formats = any(column.field.display_format for column in table.layout.columns)
        self.respelled: set[Column] = set()  # the columns whose text PDS4 would misread as it lies
        self.template: Template | None = None
        self.extremes = np.empty((0, table.stride), np.uint8)  # then each byte's least and greatest

    def suspects(self, batch: FixedBatch, columns: Collection[Column]) -> list[Column]:
        """The columns that are not shown to hold only plain ASCII, or only numbers as PDS4 writes them."""
        if self.has_formats:
            self._widen(batch.records)
        if not columns:
            return []
        misfits = self._misfits(batch.records)
        suspect_flags = b"" if misfits is None else misfits.tobytes()
        start = self.table.prefix_bytes
        return [
            column
            for column in columns
            if column.field.type.kind not in (*DECIMAL_KINDS, *STRING_KINDS)
            or implies_point(column.field)
            or suspect_flags.find(1, start + column.offset, start + column.end) >= 0
        ]

    def _misfits(self, records: Block) -> Flags | None:
        """The template of an earlier product mostly fits, and a small table is not worth one of its own."""
        plan = plan_for(self.table, Family.PDS3)
        if self.template is None and plan.template and len(records) == self.table.rows:
            misfits = plan.template.misfits(records)
            if misfits is None or misfits is plan.template.uncovered:
                return misfits
        self.template = plan.template = self.template or Template(plan.text_prefilters, records[0])
        return self.template.misfits(records)

    def _widen(self, records: Block) -> None:
        stride = records.shape[1]
        fold = max(_FOLD_BYTES // stride, 1)
        whole = len(records) - len(records) % fold
        low, high = [self.extremes[:1], records[whole:]], [self.extremes[1:], records[whole:]]
        if whole:
            folded = records[:whole].reshape(-1, fold * stride)
            low.append(folded.min(axis=0).reshape(fold, stride))
            high.append(folded.max(axis=0).reshape(fold, stride))
        self.extremes = np.stack([np.concatenate(low).min(axis=0), np.concatenate(high).max(axis=0)])

    def bounds(self, column: Column, trim: tuple[int, int]) -> list[bytes]:
        """The least and the greatest byte that was seen at each place of the column's cells."""
        cells = FixedBatch(self.table, 0, self.extremes).raw(column).reshape(2, -1, column.field.size)
        within = slice(trim[0], column.field.size - trim[1])
        return [cells[0].min(axis=0)[within].tobytes(), cells[1].max(axis=0)[within].tobytes()]


def holds_text(column: Column) -> bool:
    return column.field.type.kind.is_text or column.field.type.kind is Kind.EBCDIC


def cells_of(batch: RowBatch, column: Column) -> Block:
    """Return a column's cells as ``batch.raw`` does, but a doubled quote within a delimited field is one."""
    cells = batch.raw(column)
    if isinstance(batch, DelimitedBatch) and (cells == QUOTE).any():
        width = cells.shape[-1]
        texts = np.strings.ljust(batch.strings(column), width).astype(f"S{width}")
        return texts[..., None].view(np.uint8)
    return cells


def trimmed(batch: RowBatch, column: Column, trim: Trim) -> Block:
    cells = cells_of(batch, column)
    return cells[..., trim[0] : cells.shape[-1] - trim[1]]


def find_trims(file: DataFile, table: Table, columns: Iterable[Column]) -> dict[str, Trim]:
    """The quotes, commas and line ends that a column has caught in every row."""
    if table.storage is not Storage.TEXT:
        return {}
    suspects: dict[Column, tuple[Trim, Block]] | None = None
    for batch in table_batches(file, table):
        if suspects is None:
            assert isinstance(batch, FixedBatch)
            firsts = ((column, batch.raw(column)[(0,) * (len(column.shape) + 1)]) for column in columns)
            suspects = {
                column: (trim, cell.copy())
                for column, cell in firsts
                if any(trim := _trim(cell, *_neighbours(batch, column)))
            }
        suspects = {
            column: ends for column, ends in suspects.items() if _ends_alike(batch.raw(column), *ends)
        }
        if not suspects:
            break
    return {column.name: trim for column, (trim, _) in (suspects or {}).items()}


def _neighbours(batch: FixedBatch, column: Column) -> tuple[bytes, bytes] | tuple[()]:
    """What lies before and after the first cell of a column of words. Nothing for any other column."""
    if column.field.type.kind is not Kind.STRING:
        return ()
    row, start = batch.records[0].tobytes(), batch.table.prefix_bytes + column.offset
    return row[:start], row[start + column.field.size :]


def _trim(cell: Block, before: bytes | None = None, after: bytes = b"") -> Trim:
    text = cell.tobytes()
    left, right = _length(_OPENING, text), _length(_CLOSING, text[::-1])
    if before is not None:
        # A quote is a letter of the value, as in 12'34", unless it is one of a pair around the value.
        opens, closes = b'"' in text[:left], b'"' in text[len(text) - right :]
        is_opened, is_closed = bool(_OPENED.search(before[-_REACH:])), bool(_CLOSED.match(after[:_REACH]))
        if (is_opened and is_closed) or (opens != closes and not (is_closed if opens else is_opened)):
            left, right = 0, _length(_LINE_END, text[::-1])
    if left + right >= len(text) or b'"' in text[left : len(text) - right]:
        left, right = 0, _length(_LINE_END, text[::-1])
    return (left, right) if right < len(text) else (0, 0)


def _length(pattern: re.Pattern[bytes], text: bytes) -> int:
    match = pattern.match(text)
    return match.end() if match else 0


def _ends_alike(cells: Block, trim: Trim, first: Block) -> bool:
    ends = np.r_[: trim[0], len(first) - trim[1] : len(first)]
    return bool((cells[..., ends] == first[ends]).all())


def new_surveys(
    file: DataFile, table: Table, trims: Mapping[Column, Trim], policy: Rewriting
) -> dict[Column, Survey]:
    def reread(column: Column) -> Iterator[Block]:
        return (trimmed(batch, column, trims[column]) for batch in table_batches(file, table))

    surveys: dict[Column, Survey] = {}
    for column in filter(holds_text, trims):
        kind = column.field.type.kind
        width = 1 if table.storage is Storage.DELIMITED else column.field.size - sum(trims[column])
        if kind.is_text_number and kind is not Kind.TEXT_COMPLEX:
            surveys[column] = NumberSurvey(column.field, width, policy, partial(reread, column))
        elif kind in (Kind.STRING, Kind.UTF8_STRING, Kind.EBCDIC):
            surveys[column] = StringSurvey(column.field, width)
        else:
            surveys[column] = FormSurvey(column.field, width)
    return surveys


def note_respelling(stored: DataType, note_taker: NoteTaker) -> None:
    """Note why a column's text is rewritten as the reader of the rows has respelled it."""
    if stored.ebcdic:
        note_taker.add(
            REWRITTEN,
            "EBCDIC text (taken as code page 037) is rewritten as ASCII",
            Change(Aspect.ENCODING, "EBCDIC", "ASCII"),
        )
    elif stored.ends_at_nul:
        note_taker.add(
            REWRITTEN,
            "a NUL ends FITS text, so what follows one is rewritten as blanks",
            Change(Aspect.CELLS, "a NUL and what follows it", "blanks"),
        )
    elif stored.bare_exponents:
        note_taker.add(
            REWRITTEN,
            "in FITS a blank number is 0, and an exponent needs no E; rewritten as PDS4 has them",
            _BLANK_TO_ZERO,
            Change(Aspect.CELLS, "exponents with no letter", "exponents with E"),
        )
    elif stored.blank_is_zero:
        note_taker.add(REWRITTEN, "a blank number is 0 in FITS, and is rewritten as 0", _BLANK_TO_ZERO)
    else:
        words = "it and the next column are digits of one number, so its blank cells are leading zeros"
        note_taker.warn(REWRITTEN, f"{words}; rewritten as 0", _BLANK_TO_ZERO)


def summary_of(file: DataFile, table: Table) -> TextSummary | None:
    return file.text_summaries.get(summary_key(file.path, table)) if file.text_summaries else None


def _is_settled(column: Column, survey: Survey, summary: TextSummary | None) -> bool:
    """Whether the check has shown that every cell has the type which the survey has come to."""
    kind = Kind.STRING if isinstance(survey, StringSurvey) else survey.kind
    return (
        summary is not None and kind in summary.kinds.get(column.name, ()) and not implies_point(column.field)
    )


def survey_rows(
    file: DataFile, table: Table, trims: Mapping[Column, Trim], surveys: Mapping[Column, Survey]
) -> FixedRowPrefilter:
    """Feed the surveys of a table of fixed width."""
    row_prefilter, summary = FixedRowPrefilter(table), summary_of(file, table)
    unsettled = list(surveys)
    for batch in table_batches(file, table) if surveys else ():
        assert isinstance(batch, FixedBatch)
        row_prefilter.respelled |= batch.respelled
        for column in row_prefilter.suspects(batch, unsettled):
            surveys[column].feed(trimmed(batch, column, trims[column]))
        unsettled = [column for column in unsettled if not _is_settled(column, surveys[column], summary)]
        if not (unsettled or row_prefilter.has_formats):
            break
    return row_prefilter


class DelimitedSurveyor:
    """Feeds the surveys of a delimited table, without cutting out the cells that are plainly valid."""

    def __init__(self, table: Table, surveys: Mapping[Column, Survey]) -> None:
        self.count = count_fields(table.layout.members)
        self.numbers = field_numbers(table.layout)
        self.surveys = list(surveys.items())
        self.owners = np.full(self.count, -1)  # the survey of each field
        is_integer, is_real, self.is_string = np.zeros((3, self.count), np.bool_)
        self.widest = np.zeros(self.count, np.intp)
        for owner, (column, survey) in enumerate(self.surveys):
            fields = self.numbers[column.name]
            self.owners[fields] = owner
            if isinstance(survey, NumberSurvey):
                (is_real if survey.kind is Kind.TEXT_REAL else is_integer)[fields] = True
            self.is_string[fields] = isinstance(survey, StringSurvey) and survey.is_utf8
        self.is_number = is_integer | is_real
        kinds = ((Kind.TEXT_INTEGER, is_integer), (Kind.TEXT_REAL, is_real))
        self.forms = [(NumberForm(kind), np.flatnonzero(which)) for kind, which in kinds if which.any()]

    def feed(self, run: LineRun, batch: DelimitedBatch, *, spans_lines: bool) -> None:
        fields = batch.fields
        if spans_lines or not run.all_have(self.count):
            for column, survey in self.surveys:
                survey.feed(cells_of(batch, column))
            return
        # A field's longest cell so far must reach its survey, which sets the column's width.
        lengths = (fields.stops - fields.starts).T.copy()
        widest = lengths.max(axis=1)
        is_ascii = self.is_string if run.data.max() < 128 else False
        is_whole = (widest > self.widest) | ~(self.is_number | is_ascii)
        np.maximum(self.widest, widest, out=self.widest)
        suspect_flags = self._suspect_numbers(run)
        for owner in set(self.owners[is_whole | suspect_flags.any(axis=1)].tolist()) - {-1}:
            column, survey = self.surveys[owner]
            numbers = self.numbers[column.name].ravel()
            if is_whole[numbers].any() or not run.has_plain_quotes:
                survey.feed(cells_of(batch, column))
            else:
                which, rows = np.nonzero(suspect_flags[numbers])
                places = rows, numbers[which]
                survey.feed(fields.padded(fields.starts[places], fields.stops[places]))

    def settle(self, summary: TextSummary) -> bool:
        """Take the columns' widths from the check, if it shows that the other records add nothing else."""
        if not all(_is_settled(column, survey, summary) for column, survey in self.surveys):
            return False
        for column, survey in self.surveys:
            text = survey if isinstance(survey, StringSurvey) else survey.text
            text.width = max(text.width, summary.widths[column.name])
        return True

    def _suspect_numbers(self, run: LineRun) -> Flags:
        """``[fields, records]``: the cells of numeric columns that may hold something else."""
        suspect_flags = np.zeros((self.count, len(run)), np.bool_)
        suspects = suspect_numbers(run, self.forms, allows_blank=False)
        for (_, fields), flags in zip(self.forms, suspects, strict=True):
            suspect_flags[fields] = flags
        return suspect_flags
