"""A profile over PDS3 products: a table layout, a file name and keywords for each type."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from functools import cache, cached_property
from typing import Any, NamedTuple

from pdsgate.labels.profiles.catalog import profile_data
from pdsgate.labels.profiles.comparison import Slot
from pdsgate.labels.profiles.notation import words
from pdsgate.model.layout import Column
from pdsgate.model.types import Kind

_TYPE_NAMES = {Kind.UNSIGNED: "MSB_UNSIGNED_INTEGER", Kind.TEXT_INTEGER: "ASCII_INTEGER"}


class ClockRules(NamedTuple):
    """The first column of every table is the spacecraft clock, in seconds."""

    epoch: datetime
    drift: int
    slack: int


class TableType:
    """Its columns are all integers: unsigned and big-endian, or text."""

    def __init__(self, name: str, entry: Mapping[str, Any], keywords: dict[str, list[str]]) -> None:
        self.name = name
        self.listing: str = entry["columns"]
        self.gap: int = entry.get("gap", 0)  # bytes between one value and the next
        self.text: bool = entry.get("text", False)
        self.events: bool = entry.get("events", False)  # rows come when they come, and may share a count
        self.prefixes: list[str] = entry["prefixes"].split()
        self.row_bytes: list[int] = entry["row_bytes"]
        self.first_day: date = entry.get("from", date.min)
        self.last_day: date = entry.get("until", date.max)
        self.extension = "TAB" if self.text else "DAT"
        self.keywords = keywords

    @cached_property
    def columns(self) -> tuple[Slot, ...]:
        slots, offset = [], 0
        type_name = _TYPE_NAMES[Kind.TEXT_INTEGER if self.text else Kind.UNSIGNED]
        for word in words(self.listing):
            names, shape, *_ = word.split(":")
            items, size = map(int, shape.split("x")) if "x" in shape else (1, int(shape))
            slots.append(
                Slot(tuple(names.split("|")), _form(type_name, size, items, size + self.gap), offset)
            )
            offset += items * (size + self.gap)
        return tuple(slots)

    @cached_property
    def value_lists(self) -> dict[int, str]:
        """By the column's position."""
        parts = (word.split(":") for word in words(self.listing))
        return {position: part[2] for position, part in enumerate(parts) if len(part) > 2}


def _form(type_name: str, size: int, items: int, stride: int) -> str:
    form = f"{size}-byte {type_name}"
    return form if items == 1 else f"{items} items of {form}" + f", {stride} bytes apart" * (stride != size)


def slot_of(column: Column) -> Slot:
    field = column.field
    is_plain = field.type.kind in _TYPE_NAMES and not (field.type.little_endian and field.size > 1)
    type_name = _TYPE_NAMES[field.type.kind] if is_plain else field.type.name
    stride = column.strides[-1] if column.strides else field.size
    return Slot((field.name,), _form(type_name, field.size, column.cells, stride), column.offset)


class Pds3Profile:
    def __init__(self, name: str, data: Mapping[str, Any]) -> None:
        self.name = name
        self.keyword: str = data["keyword"]
        self.file_name = re.compile(data["file_name"])
        self.file_name_wording: str = data["file_name_wording"]
        self.not_products: list[str] = data["not_products"].split()
        self.clock = ClockRules(**data["clock"])
        self.types: dict[str, TableType] = {}
        for type_name, entry in data["types"].items():
            keywords = {self.keyword: [type_name], **data["keywords"]}
            for group in entry["groups"].split():
                for keyword, values in data["groups"][group].items():
                    keywords[keyword] = [*keywords.get(keyword, ()), *values]
            self.types[type_name] = TableType(type_name, entry, keywords)

    def type_named(self, stem: str) -> TableType | None:
        """The type whose prefix the file name has."""
        prefix = re.split(r"\d", stem, maxsplit=1)[0]
        return next((known for known in self.types.values() if prefix in known.prefixes), None)


@cache
def pds3_profile(name: str) -> Pds3Profile:
    return Pds3Profile(name, profile_data(name))
