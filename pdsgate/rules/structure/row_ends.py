"""The terminator of every row of a fixed-width text table."""

from collections.abc import Iterator

import numpy as np

from pdsgate.model.findings import Severity
from pdsgate.model.objects import Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family
from pdsgate.records.blocks import Block
from pdsgate.rules.registry import Context, Problem, also
from pdsgate.rules.structure import codes
from pdsgate.rules.structure.wording import shown


class RowEnds:
    def __init__(self, table: Table, terminator_end: int) -> None:
        self.table = table
        self.start, self.unit = table.offset, table.stride
        self.stop: int | None = table.offset + (table.length or 0)
        self.terminator = table.row_end or b""
        self.last = terminator_end - 1
        self.first_bad: int | None = None  # the first row, from 0, whose last byte is wrong
        self.bare_rows = 0  # rows that end in LF without the CR
        self.first_bare = (0, b"")

    def feed(self, block: Block, offset: int) -> None:
        if self.first_bad is not None:
            return
        first_row = (offset - self.start) // self.unit
        feeds = block[self.last :: self.unit].tobytes()
        if (sound := len(feeds) - len(feeds.lstrip(self.terminator[-1:]))) < len(feeds):
            self.first_bad = first_row + sound
        returns = block[self.last - 1 :: self.unit][:sound]
        if len(self.terminator) == 2 and returns.tobytes().strip(b"\r"):
            bare = np.flatnonzero(returns != 13)
            if not self.bare_rows:
                self.first_bare = first_row + int(bare[0]), bytes([returns[bare[0]], 10])
            self.bare_rows += len(bare)


@also(codes.ROW_TERMINATOR.code)
def rows_without_return(ends: RowEnds, context: Context) -> Iterator[Problem]:
    if ends.bare_rows and context.file and context.file.path:
        row, found = ends.first_bare
        is_harmless = found == b" \n" and context.product.family is Family.PDS3
        yield Problem(
            f"row {row + 1} of {context.file.path.name} ends in {shown(found)}, not CR LF",
            Origin(context.file.path),
            Severity.WARNING if is_harmless else Severity.ERROR,
            offset=ends.start + row * ends.unit + ends.last - 1,
            object=ends.table.name,
            row=row + 1,
            count=ends.bare_rows,
            details={"expected": "CRLF"},
        )
