"""Words that stand in a cell for want of a value: a blank, UNK, N/A and the like."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from pdsgate.migrate.product.meaning import SPARE_ROLES
from pdsgate.model.layout import Field
from pdsgate.records.blocks import Block
from pdsgate.records.constants import stored_value
from pdsgate.records.text import as_bytes

MAX_WORDS = 64  # distinct ones in a column; with more it is a column of text

_ROLES = {
    b"UNK": "unknown_constant",
    b"UNKNOWN": "unknown_constant",
    b"N/A": "not_applicable_constant",
    b"NA": "not_applicable_constant",
    b"NAN": "invalid_constant",
    b"*": "invalid_constant",
    b"INF": "high_representation_saturation",
    b"+INF": "high_representation_saturation",
    b"INFINITY": "high_representation_saturation",
    b"-INF": "low_representation_saturation",
    b"-INFINITY": "low_representation_saturation",
}


def role_for(word: bytes, taken: Collection[str]) -> str | None:
    """The kind of special constant that suits the word, or else any that is free."""
    natural = _ROLES.get(word.upper() if word.strip(b"*") else word[:1], "missing_constant")
    return next((role for role in (natural, *SPARE_ROLES) if role not in taken), None)


class Words:
    """Counts the cells that have no digit, or that equal a constant declared as text."""

    def __init__(self, field: Field) -> None:
        values = ((stored_value(constant, field), constant.role) for constant in field.constants)
        self.declared = {text: role for text, role in values if isinstance(text, bytes) and text}
        self.counts: Counter[bytes] = Counter()

    def sift(self, cells: Block) -> Block:
        """Count the words among the cells, and return the other cells as ``[n, size]``."""
        cells = np.ascontiguousarray(cells).reshape(-1, cells.shape[-1])
        is_word = ~(cells - np.uint8(ord("0")) < 10).any(axis=-1)
        if self.declared:
            trimmed = np.strings.strip(cells.view(f"S{cells.shape[1]}")[:, 0], b" ")
            is_word |= np.isin(trimmed, list(self.declared))
        for text, count in Counter(as_bytes(cells[is_word])).items():
            if (word := text.strip(b" ")) in self.counts or len(self.counts) < MAX_WORDS:
                self.counts[word] += count
        return cells[~is_word]
