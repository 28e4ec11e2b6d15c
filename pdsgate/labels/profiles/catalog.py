"""The profiles that ship with pdsgate."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pdsgate.model.product import Family

_SHIPPED = Path(__file__).with_name("shipped")


class Entry(NamedTuple):
    title: str
    family: Family
    data_sets: tuple[str, ...]  # how the DATA_SET_IDs begin that call for it


@cache
def profiles() -> dict[str, Entry]:
    return {
        name: Entry(entry["title"], Family(entry["family"]), tuple(entry.get("data_sets", ())))
        for name, entry in profile_data("index")["profiles"].items()
    }


def profile_data(name: str) -> dict[str, Any]:
    return tomllib.loads((_SHIPPED / f"{name}.toml").read_text("utf-8"))
