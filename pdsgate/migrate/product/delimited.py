"""Whether a delimited table keeps to PDS4's rules for one (Standards Reference 4C.1) as it lies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdsgate.labels.pds4.types import FIELD_DELIMITERS
from pdsgate.migrate.product.cells.skim import Skim
from pdsgate.model.objects import Table
from pdsgate.model.product import DataFile
from pdsgate.records.blocks import content_blocks
from pdsgate.records.delimited import CR, LF, Run, count_fields
from pdsgate.records.lines import Splitter
from pdsgate.records.rows import delimited_batch, delimited_stop


class Dialect(NamedTuple):
    rows: int
    start: int  # past any byte order mark
    length: int
    row_end: bytes
    closed: bool  # a delimiter follows the last field of every record
    spans_lines: bool  # a field holds a line break
    fault: str | None  # why PDS4 cannot describe it


def dialect_of(file: DataFile, table: Table, skim: Skim) -> Dialect:
    """The same pass surveys the cells, since cutting the records is most of the work of both."""
    rows = length = with_cr = closed = 0
    start = table.offset
    quoted_well = ended = True
    spans_lines = False
    fields = count_fields(table.layout.members)
    splitter = Splitter(table.delimiter or b",", table.offset)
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
        skim.feed(run, batch, spans_lines=spans_lines)
        ended = whole.ended
        if rows == table.rows:
            break
    faults = {
        "PDS4 does not have its delimiter": table.delimiter not in FIELD_DELIMITERS.values(),
        "its last record has no line end": not ended,
        "its records end in CR alone": splitter.cr_alone,
        "its records end in both CR LF and LF": with_cr not in (0, rows),
        "only some of its records end in a delimiter": closed not in (0, rows),
        "a field holds a line break": spans_lines,
        "it has quotes that are not at the very ends of a field": not quoted_well,
    }
    fault = next((words for words, found in faults.items() if found), None)
    return Dialect(rows, start, length, b"\r\n" if with_cr else b"\n", closed > 0, spans_lines, fault)


def _runs(file: DataFile, table: Table, splitter: Splitter) -> Iterator[Run]:
    for block in content_blocks(file, table.offset, delimited_stop(file, table)):
        yield from splitter.runs(block)
    yield from splitter.runs(None)


def _quotes_enclose_fields(run: Run) -> bool:
    if (run.quote_counts % 2).any():
        return False
    before, after = run.data[run.quotes[::2] - 1], run.data[run.quotes[1::2] + 1]
    # Index -1 is the run's closing line feed, which serves for the start of the first record.
    return bool(
        np.isin(before, (run.delimiter[0], LF)).all() and np.isin(after, (run.delimiter[0], CR, LF)).all()
    )
