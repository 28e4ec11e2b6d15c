"""Write a table's rows anew, a bounded batch at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.decoding.binary import gathered
from pdsgate.decoding.blocks import BLOCK_BYTES, Block
from pdsgate.decoding.tables import FixedBatch, table_batches
from pdsgate.migrate.plan.fields import Recipe, padded
from pdsgate.migrate.plan.groups import Leaf, Node, Repeat
from pdsgate.migrate.plan.text_survey import Trim, trimmed
from pdsgate.model.layout import Column
from pdsgate.model.objects import Table
from pdsgate.model.product import DataFile


class PlacedField(NamedTuple):
    """A field's cells within the record."""

    leaf: Leaf
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    def cells(self, records: NDArray[np.generic]) -> Block:
        """A view of ``[rows, length]`` records."""
        shape = (len(records), *self.shape, self.leaf.size)
        strides = (records.shape[1], *self.strides, 1)
        return np.ndarray(shape, np.uint8, records.data, self.offset, strides)


def placed(nodes: Sequence[Node], base: int = 0, around: tuple[Repeat, ...] = ()) -> Iterator[PlacedField]:
    for node in nodes:
        if isinstance(node, Repeat):
            yield from placed(node.members, base + node.offset, (*around, node))
        else:
            shape, strides = tuple(g.count for g in around), tuple(g.stride for g in around)
            yield PlacedField(node, base + node.offset, shape, strides)


def outside(fields: Sequence[PlacedField], length: int) -> NDArray[np.bool_]:
    """Which bytes of a record belong to none of the fields."""
    free = np.ones((1, length), np.bool_)
    for field in fields:
        field.cells(free)[...] = 0
    return np.asarray(free[0])


class RowWriter(NamedTuple):
    blank: Block  # a new record before anything is put into it
    kept_from: NDArray[np.intp]  # the bytes of a source record that go over as they are,
    kept_to: NDArray[np.intp]  # and where
    fields: Sequence[PlacedField]  # those that are filled in cell by cell
    recipes: Mapping[Column, Recipe]
    trims: Mapping[Column, Trim]

    def blocks(self, file: DataFile, table: Table) -> Iterator[Block]:
        # New rows can be far wider than the old: a delimited field is padded to the table's longest.
        step = max(2 * BLOCK_BYTES // len(self.blank), 1)
        runs = self._kept_runs()
        for batch in table_batches(file, table):
            sources = [
                trimmed(batch, field.leaf.column, self.trims[field.leaf.column])[:, *field.leaf.index]
                for field in self.fields
            ]
            for start in range(0, batch.rows, step):
                rows = slice(start, min(start + step, batch.rows))
                records = np.tile(self.blank, (rows.stop - start, 1))
                if isinstance(batch, FixedBatch):
                    self._keep(batch.records[rows], records, runs)
                for field, cells in zip(self.fields, sources, strict=True):
                    target = field.cells(records)
                    new = gathered(self._converted(field.leaf, cells[rows])).reshape(target.shape)
                    whole = f"V{field.leaf.size}"  # a cell is copied far sooner than its bytes
                    target.view(whole)[...] = new.view(whole)
                yield records.reshape(-1)

    def _kept_runs(self) -> list[tuple[int, int, int]]:
        """Each run of kept bytes: where it begins in the source's record and in the new one, and its size."""
        starts = np.flatnonzero(
            (np.diff(self.kept_from, prepend=-2) != 1) | (np.diff(self.kept_to, prepend=-2) != 1)
        )
        sizes = np.diff(starts, append=len(self.kept_to))
        return list(
            zip(self.kept_from[starts].tolist(), self.kept_to[starts].tolist(), sizes.tolist(), strict=True)
        )

    def _keep(self, old: Block, new: Block, runs: Sequence[tuple[int, int, int]]) -> None:
        """A run is copied far sooner than its bytes, unless there are more runs than rows."""
        if len(runs) > len(new) or old.strides[1] != 1:
            new[:, self.kept_to] = old.take(self.kept_from, axis=1)
            return
        for source, target, size in runs:
            new[:, target : target + size].view(f"V{size}")[...] = old[:, source : source + size].view(
                f"V{size}"
            )

    def _converted(self, leaf: Leaf, cells: Block) -> Block:
        flat = cells.reshape(-1, cells.shape[-1])
        convert = self.recipes[leaf.column].convert
        return convert(flat) if convert else padded(flat, leaf.size)
