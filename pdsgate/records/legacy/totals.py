"""Hold the counts in a header against the rows that follow it."""

from collections.abc import Sequence

import numpy as np

from pdsgate.model.spec import SpecTable, Total
from pdsgate.records.legacy.batch import Batch
from pdsgate.records.legacy.expressions import evaluate
from pdsgate.records.legacy.records import SHOWN_OFFSETS, Fault
from pdsgate.records.legacy.values import Array, integers

# The columns of an account, which has a line for each header row. The sums come last.
_SOUND, _STATED, _OFFSET, _ROW, _SUMS = range(5)


class Account:
    """One total, kept open from batch to batch until the next header or the end of the file."""

    def __init__(self, table: SpecTable, total: Total) -> None:
        self.table, self.total = table, total
        self.open: Array = np.zeros((1, _SUMS + len(total.terms)), np.int64)

    def add(self, batch: Batch, damaged: Sequence[int]) -> list[Fault]:
        """``damaged`` numbers the records after which some were lost: their sums mean nothing."""
        headers, members = batch.rows(self.table.name), batch.rows(self.total.over)
        stated = headers.value(self.total.column)
        lines = np.zeros((len(headers), self.open.shape[1]), np.int64)
        lines[:, _SOUND] = stated.known[:, 0] & headers.checked
        if self.total.when is not None:
            lines[:, _SOUND] &= evaluate(self.total.when, headers).true[:, 0]
        lines[:, _STATED] = integers(stated)[:, 0]
        lines[:, _OFFSET] = headers.offsets(self.total.column, np.arange(len(headers)))
        lines[:, _ROW] = np.arange(len(headers)) + batch.past.rows[self.table.name] + 1
        lines = np.concatenate([self.open, lines])

        lines[np.searchsorted(headers.numbers, damaged, "right"), _SOUND] = 0
        owners = np.searchsorted(headers.numbers, members.numbers, "right")
        combine = np.bitwise_or if self.total.bitwise else np.add
        for place, term in enumerate(self.total.terms, _SUMS):
            values = evaluate(term, members)
            combine.at(lines[:, place], owners, integers(values)[:, 0])
            lines[owners[~values.known[:, 0]], _SOUND] = 0
        self.open = lines[-1:]
        return self._faults(lines[:-1])

    def close(self) -> list[Fault]:
        return self._faults(self.open)

    def _faults(self, lines: Array) -> list[Fault]:
        wrong = lines[(lines[:, _SOUND] == 1) & (lines[:, _SUMS:] != lines[:, _STATED, None]).all(axis=1)]
        if not len(wrong):
            return []
        total, first = self.total, wrong[0].tolist()
        message = f"{total.column} is {first[_STATED]}, but {total.what} come to {first[_SUMS]}"
        offsets = tuple(wrong[:SHOWN_OFFSETS, _OFFSET].tolist())
        place = (first[_OFFSET], self.table.name, first[_ROW], total.column)
        return [Fault(total.code, total.severity, message, *place, len(wrong), offsets, total)]
