"""Whether a delimited table keeps to PDS4's rules for one (Standards Reference 4C.1) as it lies."""

from typing import NamedTuple

import numpy as np

from pdsgate.labels.pds4.types import FIELD_DELIMITERS
from pdsgate.model.objects import Table
from pdsgate.model.product import DataFile
from pdsgate.records.blocks import content_blocks
from pdsgate.records.delimited import CR, LF, Run, count_fields
from pdsgate.records.rows import delimited_runs


class Dialect(NamedTuple):
    rows: int
    length: int
    row_end: bytes
    closed: bool  # a delimiter follows the last field of every record
    fault: str | None  # why PDS4 cannot describe it


def dialect_of(file: DataFile, table: Table) -> Dialect:
    rows = length = with_cr = closed = 0
    quoted_well = True
    fields = count_fields(table.layout.members)
    for whole in delimited_runs(file, table):
        run = whole if table.rows is None else whole.head(table.rows - rows)
        rows += len(run)
        length += len(run.data)
        with_cr += int(run.has_cr.sum())
        closed += int((run.field_counts > fields).sum())
        quoted_well = quoted_well and _quotes_enclose_fields(run)
        if rows == table.rows:
            break
    end = table.offset + length
    faults = {
        "PDS4 does not have its delimiter": table.delimiter not in FIELD_DELIMITERS.values(),
        "its last record has no line end": rows
        and b"".join(map(bytes, content_blocks(file, end - 1, end))) != b"\n",
        "its records end in both CR LF and LF": with_cr not in (0, rows),
        "only some of its records end in a delimiter": closed not in (0, rows),
        "it has quotes that are not at the very ends of a field": not quoted_well,
    }
    fault = next((words for words, found in faults.items() if found), None)
    return Dialect(rows, length, b"\r\n" if with_cr else b"\n", closed > 0, fault)


def _quotes_enclose_fields(run: Run) -> bool:
    if (run.quote_counts % 2).any():
        return False
    before, after = run.data[run.quotes[::2] - 1], run.data[run.quotes[1::2] + 1]
    # Index -1 is the run's closing line feed, which serves for the start of the first record.
    return bool(np.isin(before, (run.delimiter, LF)).all() and np.isin(after, (run.delimiter, CR, LF)).all())
