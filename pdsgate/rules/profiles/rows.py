"""A scanner that sees whole rows of one table."""

from abc import ABC, abstractmethod
from pathlib import Path

from pdsgate.model.objects import Table
from pdsgate.records.blocks import Block


class RowScanner(ABC):
    def __init__(self, path: Path, table: Table) -> None:
        self.path = path
        self.table = table
        self.start = table.offset
        self.stop: int | None = table.offset + (table.length or 0)
        self.unit = table.stride

    def feed(self, block: Block, offset: int) -> None:
        if count := len(block) // self.unit:
            rows = block[: count * self.unit].reshape(count, self.unit)
            self.look(rows[:, self.table.prefix_bytes :], (offset - self.start) // self.unit)

    @abstractmethod
    def look(self, rows: Block, first_row: int) -> None:
        """Look at ``[rows, bytes]``, without their prefix. ``first_row`` counts from 0."""

    def offset_of(self, row: int, within: int) -> int:
        return self.start + row * self.unit + self.table.prefix_bytes + within
