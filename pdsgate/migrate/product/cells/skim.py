"""Take in a whole run of delimited records at once, so that few cells need a look of their own."""

from collections.abc import Mapping

import numpy as np

from pdsgate.migrate.product.cells.numerals import NumberSurvey
from pdsgate.migrate.product.cells.strings import StringSurvey
from pdsgate.migrate.product.cells.survey import Survey, cells_of
from pdsgate.model.layout import Column
from pdsgate.model.objects import Table
from pdsgate.model.types import Kind
from pdsgate.records.delimited import Run, count_fields, field_numbers
from pdsgate.records.numerals import Flags
from pdsgate.records.rows import DelimitedBatch
from pdsgate.records.streams import NumberFields, flags_of, stream_of


class Skim:
    """Tells the surveys all that they would learn from every cell."""

    def __init__(self, table: Table, surveys: Mapping[Column, Survey]) -> None:
        self.count = count_fields(table.layout.members)
        self.numbers = field_numbers(table.layout)
        self.surveys = list(surveys.items())
        self.owners = np.full(self.count, -1)  # the survey of each field
        self.is_integer, self.is_real, self.is_string = np.zeros((3, self.count), np.bool_)
        self.widest = np.zeros(self.count, np.intp)
        for owner, (column, survey) in enumerate(self.surveys):
            fields = self.numbers[column.name]
            self.owners[fields] = owner
            if isinstance(survey, NumberSurvey):
                (self.is_real if survey.kind is Kind.TEXT_REAL else self.is_integer)[fields] = True
            self.is_string[fields] = isinstance(survey, StringSurvey) and survey.is_utf8

    def feed(self, run: Run, batch: DelimitedBatch, *, spans_lines: bool) -> None:
        fields = batch.fields
        if spans_lines or not run.all_have(self.count):
            for column, survey in self.surveys:
                survey.feed(cells_of(batch, column))
            return
        # A field's longest cell so far must reach its survey, which sets the column's width.
        lengths = (fields.stops - fields.starts).T.copy()
        widest = lengths.max(axis=1)
        is_ascii = self.is_string if run.data.max() < 128 else False
        is_whole = (widest > self.widest) | ~(self.is_integer | self.is_real | is_ascii)
        np.maximum(self.widest, widest, out=self.widest)
        doubts = self._doubtful_numbers(run)
        for owner in set(self.owners[is_whole | doubts.any(axis=1)].tolist()) - {-1}:
            column, survey = self.surveys[owner]
            numbers = self.numbers[column.name].ravel()
            if is_whole[numbers].any() or not run.has_plain_quotes:
                survey.feed(cells_of(batch, column))
            else:
                which, rows = np.nonzero(doubts[numbers])
                places = rows, numbers[which]
                survey.feed(fields.padded(fields.starts[places], fields.stops[places]))

    def _doubtful_numbers(self, run: Run) -> Flags:
        """``[fields, records]``: the cells of numeric columns that may hold something else."""
        doubts = np.zeros((self.count, len(run)), np.bool_)
        if not (self.is_integer.any() or self.is_real.any()):
            return doubts
        ends = run.separators.reshape(-1, self.count).T
        found = NumberFields(run.data, stream_of(run.separates), allows_blank=False)
        if self.is_integer.any():
            doubts[self.is_integer] = flags_of(~found.integers(signed=True)).take(ends[self.is_integer])
        if self.is_real.any():
            reals = found.reals(plain=True, scientific=True, decimals=None, thirties=True)
            doubts[self.is_real] = flags_of(~reals).take(ends[self.is_real])
        return doubts
