"""Which bytes of a row its columns claim."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from pdsgate.model.layout import Column, Layout


def cell_view(row: NDArray[Any], column: Column) -> NDArray[Any]:
    """The entries of ``row``, one for each byte, that the column takes. It must lie inside the row."""
    if not column.shape:
        return row[column.offset : column.end]
    strides = [stride * row.itemsize for stride in (*column.strides, 1)]
    return as_strided(row[column.offset :], (*column.shape, column.field.size), strides)


def cell_starts(column: Column) -> NDArray[np.intp]:
    starts = np.array([column.offset])
    for count, stride in zip(column.shape, column.strides, strict=True):
        starts = (starts[:, None] + np.arange(count) * stride).ravel()
    return starts


def is_inside(column: Column, width: int) -> bool:
    return 0 <= column.offset < column.end <= width and 0 < column.cells * column.field.size <= width


def claimed(layout: Layout, width: int) -> NDArray[np.bool_]:
    bytes_claimed = np.zeros(width, bool)
    for column in layout.columns:
        if is_inside(column, width):
            cell_view(bytes_claimed, column)[...] = True
    return bytes_claimed


def runs(marks: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each run of true entries."""
    padded = np.zeros(len(marks) + 2, bool)
    padded[1:-1] = marks
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
