"""A profile over FITS files: a layout for each product code."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

from pdsgate.labels.fits.columns import binary_column
from pdsgate.labels.profiles.catalog import profile_data
from pdsgate.labels.profiles.comparison import Slot
from pdsgate.labels.profiles.notation import words


class ValueRule(NamedTuple):
    wording: str
    pattern: str = ".*"
    multiple: int = 1

    def allows(self, value: object) -> bool:
        whole = not isinstance(value, int) or value % self.multiple == 0
        return whole and re.fullmatch(self.pattern, str(value).strip()) is not None


class Keyword(NamedTuple):
    name: str  # in a family of keywords, # stands for a number and * for any ending
    letter: str  # Character, Integer, Real, Double or Logical
    required: bool
    values: ValueRule | None


class ColumnCard(NamedTuple):
    """A keyword that goes with a column: the TZERO of an unsigned one, say."""

    column: str
    stem: str
    value: float | None  # None: any


@dataclass(frozen=True)
class FitsLayout:
    """A table if it has columns, an array if it has axes, and otherwise a bare header."""

    code: str
    entry: Mapping[str, Any]
    profile: "FitsProfile"

    @property
    def title(self) -> str:
        return str(self.entry["title"])

    @property
    def kind(self) -> str | None:
        """As ``Unit.kind`` has it."""
        if "columns" in self.entry:
            return "TABLE" if self.entry.get("text") else "BINTABLE"
        return "IMAGE" if "axes" in self.entry else None

    @property
    def row_bytes(self) -> int | None:
        return self.entry.get("row_bytes")

    @property
    def bitpix(self) -> int | None:
        return self.entry.get("bitpix")

    @property
    def clock(self) -> str | None:
        """The column by which the rows are in order."""
        return self.entry.get("clock")

    @cached_property
    def axes(self) -> tuple[int | None, ...]:
        return tuple(None if size == "N" else int(size) for size in self.entry.get("axes", "").split())

    @cached_property
    def columns(self) -> tuple[Slot, ...]:
        listed = words(self.entry.get("columns", ""), self.profile.data["columns"])
        slots: list[Slot] = []
        offset = 0
        for word in listed:
            name, form, unit, *_ = f"{word}:".replace("%", self.code[:4]).split(":")
            names = tuple(name.split("|"))
            if name.endswith("*"):
                names = tuple(name[:-1] + suffix for suffix in words(self.entry["suffixes"]))
            form, _, start = form.partition("@")
            if start:
                slots.append(Slot(names, form, int(start) - 1, unit))
            elif form.startswith("N"):
                slots.append(Slot(names, form[1:], offset, unit, any_count=True))
            elif column := binary_column(len(slots) + 1, name, form, offset):
                slots.append(Slot(names, column.form, offset, unit))
                offset = column.end
        return tuple(slots)

    @cached_property
    def units(self) -> dict[str, str]:
        """By column name; an array's is under the empty name."""
        units = {slot.name: slot.unit for slot in self.columns if slot.unit}
        return units | ({"": self.entry["unit"]} if "unit" in self.entry else {})

    @cached_property
    def keywords(self) -> tuple[Keyword, ...]:
        by_name = {}
        for word in words(self.entry.get("keywords", ""), self.profile.data["keywords"]):
            name, letter, *values = re.split("[:=]", word.replace("?", ""))
            rule = ValueRule(**self.profile.data["values"][values[0]]) if values else None
            by_name[name] = Keyword(name, letter, not set("?#*") & set(word), rule)
        return tuple(by_name.values())

    @cached_property
    def cards(self) -> tuple[ColumnCard, ...]:
        parts = [re.split("[:=]", word) for word in words(self.entry.get("cards", ""))]
        return tuple(
            ColumnCard(name, stem, float(value[0]) if value else None) for name, stem, *value in parts
        )


class FitsProfile:
    def __init__(self, name: str, data: Mapping[str, Any]) -> None:
        self.name = name
        self.data = data
        self.keyword: str = data["keyword"]
        self.layouts: dict[str, list[FitsLayout]] = {}  # a few codes have more than one
        for entry in data["layout"]:
            for code in entry["codes"].split():
                self.layouts.setdefault(code, []).append(FitsLayout(code, entry, self))

    def code_of(self, value: str) -> str | None:
        """The longest code with which the keyword's value begins."""
        starts = (value[:length].upper() for length in range(min(len(value), self.data["longest"]), 0, -1))
        return next((start for start in starts if start in self.layouts), None)


@cache
def fits_profile(name: str) -> FitsProfile:
    return FitsProfile(name, profile_data(name))
