"""Read a table's text columns, since only their values can tell their PDS4 types."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np

from pdsgate.migrate.product.cells.glance import Glance
from pdsgate.migrate.product.cells.numerals import NumberSurvey
from pdsgate.migrate.product.cells.recipe import Rewriting
from pdsgate.migrate.product.cells.strings import FormSurvey, StringSurvey
from pdsgate.model.layout import Column
from pdsgate.model.objects import Storage, Table
from pdsgate.model.product import DataFile
from pdsgate.model.types import Kind
from pdsgate.records.blocks import Block
from pdsgate.records.delimited import QUOTE
from pdsgate.records.rows import Batch, DelimitedBatch, FixedBatch, table_batches

Survey = NumberSurvey | FormSurvey | StringSurvey
Trim = tuple[int, int]  # bytes at the start and at the end of a cell that are no part of its value

_OPENING = re.compile(rb'(?: *,)?(?: *")?')
_CLOSING = re.compile(rb'\n?\r?(?: *,)?(?: *")?')  # matched from the end backwards
_LINE_END = re.compile(rb"\n?\r?")


def holds_text(column: Column) -> bool:
    return column.field.type.kind.is_text or column.field.type.kind is Kind.EBCDIC


def cells_of(batch: Batch, column: Column) -> Block:
    """As ``batch.raw``, but a quote that is doubled within a delimited field is one."""
    cells = batch.raw(column)
    if isinstance(batch, DelimitedBatch) and (cells == QUOTE).any():
        width = cells.shape[-1]
        texts = np.strings.ljust(batch.strings(column), width).astype(f"S{width}")
        return texts[..., None].view(np.uint8)
    return cells


def trimmed(batch: Batch, column: Column, trim: Trim) -> Block:
    cells = cells_of(batch, column)
    return cells[..., trim[0] : cells.shape[-1] - trim[1]]


def find_trims(file: DataFile, table: Table, columns: Iterable[Column]) -> dict[str, Trim]:
    """The quotes, commas and line ends that a column has caught in every row."""
    if table.storage is not Storage.TEXT:
        return {}
    suspects: dict[Column, tuple[Trim, Block]] | None = None
    for batch in table_batches(file, table):
        if suspects is None:
            firsts = ((column, batch.raw(column)[(0,) * (len(column.shape) + 1)]) for column in columns)
            suspects = {column: (trim, cell.copy()) for column, cell in firsts if any(trim := _trim(cell))}
        suspects = {
            column: ends for column, ends in suspects.items() if _ends_alike(batch.raw(column), *ends)
        }
        if not suspects:
            break
    return {column.name: trim for column, (trim, _) in (suspects or {}).items()}


def _trim(cell: Block) -> Trim:
    text = cell.tobytes()
    left, right = _length(_OPENING, text), _length(_CLOSING, text[::-1])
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
            surveys[column] = StringSurvey(column.field, width, policy)
        else:
            surveys[column] = FormSurvey(column.field, width, policy)
    return surveys


def survey_rows(
    file: DataFile, table: Table, trims: Mapping[Column, Trim], surveys: Mapping[Column, Survey]
) -> Glance:
    """Feed the surveys of a table of fixed width."""
    glance = Glance(table)
    for batch in table_batches(file, table) if surveys else ():
        assert isinstance(batch, FixedBatch)
        for column in glance.doubtful(batch, surveys):
            surveys[column].feed(trimmed(batch, column, trims[column]))
    return glance
