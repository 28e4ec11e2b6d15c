"""Read a file in bounded blocks."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.uint8]
BLOCK_BYTES = 4 << 20


def read_blocks(path: Path) -> Iterator[tuple[int, Block]]:
    """Yield each block with its offset."""
    with path.open("rb", buffering=0) as stream:
        offset = 0
        while data := stream.read(BLOCK_BYTES):
            yield offset, np.frombuffer(data, np.uint8)
            offset += len(data)
