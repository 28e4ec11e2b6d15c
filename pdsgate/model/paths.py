"""Paths from text, for the code that runs for every product."""

import os
from functools import lru_cache
from pathlib import Path

shared_path = lru_cache(maxsize=256)(Path)  # for places that label after label looks in


def path_of(text: str) -> Path:
    """As ``Path(text)``, but the folders are parsed once for all their files."""
    folder, separator, name = text.rpartition(os.sep)
    return shared_path(folder + separator) / name
