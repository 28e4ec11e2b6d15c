"""The screen for binary numbers, which can be wrong only by their size."""

from typing import Any, NamedTuple

import numpy as np

from pdsgate.model.layout import BitField, Column
from pdsgate.records.blocks import at_every_byte
from pdsgate.records.delimited import Positions
from pdsgate.rules.content.examiner import Examiner
from pdsgate.rules.content.screens import inwards
from pdsgate.rules.content.windows import FixedWindow

_TILE_BYTES = 256 << 10  # of the rows


class Whole(NamedTuple):
    """A column or a bit field whose every cell goes straight to its examiner."""

    column: Column
    bit_field: BitField | None
    examiner: Examiner


class BinaryScreen:
    """Columns of one type that numpy can read as it is stored, each with the positions of its cells."""

    def __init__(self, dtype: np.dtype[Any], members: list[tuple[Whole, Positions]]) -> None:
        self.dtype, self.native = dtype, dtype.newbyteorder("=")
        self.wholes = [whole for whole, _ in members]
        self.positions = np.concatenate([positions for _, positions in members])
        counts = [len(positions) for _, positions in members]
        self.owners = np.repeat(np.arange(len(members)), counts)
        self.low = np.repeat([inwards(whole.examiner.low, 1) for whole in self.wholes], counts)
        self.high = np.repeat([inwards(whole.examiner.high, -1) for whole in self.wholes], counts)
        self.common_low, self.common_high = float(self.low.max()), float(self.high.min())
        self.can_be_low = dtype.kind != "u" or self.common_low > 0

    def troubled(self, window: FixedWindow) -> list[Whole]:
        """The columns that have a value outside their limits."""
        stored = at_every_byte(window.records, self.dtype)
        step = max(_TILE_BYTES // window.records.shape[1], 64)
        found: set[int] = set()
        for row in range(0, window.rows, step):
            values = stored[self.positions, row : row + step].astype(self.native, copy=False)
            if np.fmax.reduce(values, None).item() > self.common_high or (
                self.can_be_low and np.fmin.reduce(values, None).item() < self.common_low
            ):
                outside = (np.fmin.reduce(values, 1) < self.low) | (np.fmax.reduce(values, 1) > self.high)
                found.update(self.owners[outside].tolist())
        return [self.wholes[owner] for owner in sorted(found)]
