"""Scan a delimited table: its records, their ends, fields and quotes, and then their cells."""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial

import numpy as np

from pdsgate.model.objects import Storage, Table
from pdsgate.records.blocks import Block
from pdsgate.records.conformance import Flaw
from pdsgate.records.delimited import CR, LF, QUOTE, Fields, Positions, Run, count_fields, field_numbers
from pdsgate.records.lines import Splitter
from pdsgate.records.numerals import Flags
from pdsgate.records.rows import delimited_stop
from pdsgate.rules.content.cells import TableScanner
from pdsgate.rules.content.plain import delimited_doubts
from pdsgate.rules.content.tally import Fault, Hit, Spot, Subject, Tally
from pdsgate.rules.content.values import LENGTH
from pdsgate.rules.content.windows import DelimitedWindow
from pdsgate.rules.registry import Context
from pdsgate.rules.scanning import Scanner, scans

INNER_QUOTE, UNCLOSED, LINE_BREAK = "inner-quote", "unclosed", "line-break"
_MAX_HEADING_LINES = 200
_GARBAGE = Fault("field.value", Flaw.GARBAGE)


class Trouble(Enum):
    """What can be wrong with a record as a whole."""

    OTHER_END = auto()
    NO_END = auto()
    WRONG_COUNT = auto()
    SPARE_DELIMITER = auto()
    OPEN_QUOTE = auto()
    TOO_LONG = auto()


class DelimitedScanner(TableScanner):
    unit = 1

    def __init__(self, table: Table, context: Context) -> None:
        super().__init__(table, context)
        self.start, self.stop = table.offset, delimited_stop(self.file, table)
        self.splitter = Splitter(table.delimiter or b",", table.offset)
        self.fields = count_fields(table.layout.members)
        self.owners = np.zeros(self.fields, np.intp)  # the column of each field
        self.longest = np.zeros(self.fields, np.intp)
        for number, column in enumerate(table.layout.columns):
            fields = field_numbers(table.layout)[column.name]
            self.owners[fields], self.longest[fields] = number, max(column.field.size, 0)
        self.limited = np.flatnonzero(self.longest)
        self.lines = 0
        self.records = 0  # the lines up to the last that is not empty
        self.longest_record = 0
        self.troubles: dict[Trouble, Tally] = {}
        self.first_miscounted = b""
        self.heading_bytes = 0  # of lines before the first record that the label does not mention
        self.is_cut = False  # the text ends inside a record
        self._line_starts = np.zeros(0, np.intp)

    def feed(self, block: Block, offset: int) -> None:
        for run in self.splitter.runs(block):
            self._check(run)

    def finish(self) -> None:
        for run in self.splitter.runs(None):
            self._check(run)
        self._hold_back()

    def _hold_back(self) -> None:
        """Drop the tallies that a wrong number of records explains."""
        surplus = 0 if self.table.rows is None else self.records - self.table.rows
        if surplus < 0 and Trouble.NO_END in self.troubles:
            self.is_cut = True
            self._drop(lambda tally: tally.first.row == self.records - 1)
        elif 0 < surplus < len(self._line_starts):
            unreadable = [
                self.troubles.get(Trouble.WRONG_COUNT),
                *(f.get(_GARBAGE) for f in self.found.values()),
            ]
            if any(tally and tally.last_row < surplus and tally.first.row == 0 for tally in unreadable):
                self.heading_bytes = int(self._line_starts[surplus]) - self.start
                self._drop(lambda tally: tally.last_row < surplus)

    def _drop(self, explained: Callable[[Tally], bool]) -> None:
        self.troubles = {key: tally for key, tally in self.troubles.items() if not explained(tally)}
        for subject, faults in self.found.items():
            self.found[subject] = {key: tally for key, tally in faults.items() if not explained(tally)}

    def _check(self, run: Run) -> None:
        stated = len(run) if self.table.rows is None else min(max(self.table.rows - self.lines, 0), len(run))
        # Empty lines and padding after the last record are no records.
        filled = np.flatnonzero(run.filled)
        if len(filled) or (stated and self.fields == 1):
            self.records = self.lines + max(int(filled.max(initial=-1)) + 1, stated * (self.fields == 1))
        if not self.lines:
            self._line_starts = run.starts[: _MAX_HEADING_LINES + 1] + run.offset
        if stated:
            self._check_records(run.part(0, stated))
        self.lines += len(run)

    def _note(self, trouble: Trouble, run: Run, records: Positions, sample: str = "") -> None:
        if len(records):
            at = run.stops if trouble in (Trouble.OTHER_END, Trouble.NO_END) else run.starts
            first = Spot(self.lines + int(records[0]), run.offset + int(at[records[0]]))
            self.troubles.setdefault(trouble, Tally(first, sample)).add(self.lines + records)

    def _check_records(self, run: Run) -> None:
        table = self.table
        if not run.ended:
            self._note(Trouble.NO_END, run, np.array([len(run) - 1]))
        else:
            self._note(
                Trouble.OTHER_END,
                run,
                np.flatnonzero((run.has_cr != (table.row_end != b"\n")) | self.splitter.cr_alone),
            )
        if table.row_bytes:
            lengths = run.line_feeds + 1 - run.starts
            self.longest_record = max(self.longest_record, int(lengths.max()))
            self._note(Trouble.TOO_LONG, run, np.flatnonzero(lengths > table.row_bytes))
        if not self.fields:
            return
        records = None
        if not run.all_have(self.fields):
            wrong = run.field_counts != self.fields
            spare = run.ends_in_spare_delimiter(self.fields)
            self._note(Trouble.SPARE_DELIMITER, run, np.flatnonzero(spare))
            self._note_miscounted(run, wrong & ~spare)
            records = np.flatnonzero(spare | ~wrong)
        if self.every > 1:
            records = np.arange(len(run)) if records is None else records
            records = records[(self.lines + records) % self.every == 0]
        if records is None or len(records):
            self._check_cells(DelimitedWindow(run, self.fields, records, self.lines))

    def _note_miscounted(self, run: Run, wrong: Flags) -> None:
        unpaired = run.quote_counts % 2 == 1
        self._note(Trouble.OPEN_QUOTE, run, np.flatnonzero(wrong & unpaired))
        if len(records := np.flatnonzero(wrong & ~unpaired)):
            if Trouble.WRONG_COUNT not in self.troubles:
                self.first_miscounted = run.line(records[0])
            self._note(Trouble.WRONG_COUNT, run, records, str(run.field_counts[records[0]]))

    def _check_cells(self, window: DelimitedWindow) -> None:
        self._check_quoting(window)
        if len(self.limited) and len(
            near := self.limited[window.widest[self.limited] > self.longest[self.limited]]
        ):
            rows, which = np.nonzero((window.lengths(near) > self.longest[near, None]).T)
            self._enter_fields(
                window, Fault("field.format", f"{LENGTH} too-long"), rows * self.fields + near[which]
            )
        for screen in self.plan.text_screens:
            if len(chosen := delimited_doubts(screen, window)):
                self.run_screen(screen, window, chosen)

    def _check_quoting(self, window: DelimitedWindow) -> None:
        run, data = window.run, window.run.data
        if not run.has_plain_quotes:
            holders = _fields_holding(window.fields, run.quotes)
            starts = window.fields.starts.ravel()[holders]
            enclosed = data[starts - 1] == QUOTE
            unclosed = ~enclosed & (data[starts] == QUOTE)
            self._enter_fields(window, Fault("field.quoting", INNER_QUOTE), holders[enclosed])
            self._enter_fields(window, Fault("field.quoting", UNCLOSED), holders[unclosed])
        if run.is_joined or np.count_nonzero(data == CR) > np.count_nonzero(run.has_cr):
            broken = _fields_holding(window.fields, np.flatnonzero((data == CR) | (data == LF)))
            self._enter_fields(window, Fault("field.quoting", LINE_BREAK), broken)

    def _enter_fields(self, window: DelimitedWindow, fault: Fault, places: Positions) -> None:
        """Tally fields that are given as ``row * fields + field``."""
        rows, numbers = np.divmod(places, self.fields)
        owners = self.owners[numbers]
        for owner in sorted(set(owners.tolist())):
            column, own = self.table.layout.columns[owner], np.flatnonzero(owners == owner)
            row, number = int(rows[own[0]]), int(numbers[own[0]])
            cell = int(np.searchsorted(field_numbers(self.table.layout)[column.name].ravel(), number))
            self.enter(
                Subject(column.name, column.field),
                Hit(fault, own),
                window.row_numbers(rows[own]),
                partial(self.spot, window, column, row, cell, number),
                window.cells(numbers[own[:1]], 0, rows[own[:1]])[0],
            )


def _fields_holding(fields: Fields, positions: Positions) -> Positions:
    holders = fields.holding(positions)
    return holders[np.diff(holders, prepend=-1) > 0]


@scans
def delimited_cells(table: Table, context: Context) -> Iterator[Scanner]:
    if table.storage is Storage.DELIMITED and context.options.check_content:
        yield DelimitedScanner(table, context)
