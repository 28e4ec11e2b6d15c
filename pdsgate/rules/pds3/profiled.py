"""Find the profile, and the type within it, that a PDS3 product answers to."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from pdsgate.labels.odl.tree import Block, Statement
from pdsgate.labels.pds3 import Pds3Label
from pdsgate.labels.profiles.catalog import profiles
from pdsgate.labels.profiles.pds3_layouts import Pds3Profile, TableType, pds3_profile
from pdsgate.model.objects import Table
from pdsgate.model.product import DataFile, Family, Product
from pdsgate.records.times import parse_time

_COUNT = re.compile(r"(?:(\d)/)?(\d{1,18})(?:[.:]\d*)?")


class Count(NamedTuple):
    """A reading of the spacecraft clock, which starts again in each partition."""

    partition: int
    seconds: int
    statement: Statement


class Profiled(NamedTuple):
    profile: Pds3Profile
    type: TableType | None
    root: Block
    file: DataFile
    table: Table
    name_parts: dict[str, str] | None  # in capitals; None if the data file's name breaks the pattern
    counts: list[Count | None]  # start and stop
    times: list[datetime | None]


@lru_cache(maxsize=1)  # every check of one product asks in turn
def profiled(product: Product, spec: str | None) -> Profiled | None:
    if not isinstance(product.source, Pds3Label) or not (name := _profile_name(product.source.root, spec)):
        return None
    profile, root = pds3_profile(name), product.source.root
    for file, table in product.objects():
        stem, _, extension = file.name.upper().rpartition(".")
        if isinstance(table, Table) and stem not in profile.not_products:
            stated = root.keywords.get(profile.keyword)
            known = (stated and profile.types.get(stated.words.upper())) or profile.type_named(stem)
            match = profile.file_name.fullmatch(stem)
            parts = {"stem": stem, "extension": extension, **match.groupdict()} if match else None
            counts = [_count(root.keywords.get(f"SPACECRAFT_CLOCK_{end}_COUNT")) for end in ("START", "STOP")]
            times = [_time(root.keywords.get(keyword)) for keyword in ("START_TIME", "STOP_TIME")]
            return Profiled(profile, known, root, file, table, parts, counts, times)
    return None


def _count(statement: Statement | None) -> Count | None:
    if statement and (match := _COUNT.fullmatch(statement.text.strip("\"' "))):
        return Count(int(match[1] or 1), int(match[2]), statement)
    return None


def _time(statement: Statement | None) -> datetime | None:
    text = statement.text.strip("\"' Z") if statement else ""
    if len(text) == len("yyyy-mm-ddThh:mm:ss") and text[4::3] == "--T::":
        with suppress(ValueError):  # the usual form, quickly
            return datetime.fromisoformat(text)
    parts = parse_time(text.encode(errors="replace")) or ()
    if len(parts) != 6 or not 1 < parts[0] < 9999:
        return None
    year, month, day, hour, minute = map(int, parts[:5])
    return datetime(year, month, day, hour, minute) + timedelta(seconds=parts[5])


def _profile_name(root: Block, spec: str | None) -> str | None:
    stated = root.keywords.get("DATA_SET_ID")
    others = (statement.text for statement in root.repeats if statement.key == "DATA_SET_ID")
    return _named("".join([stated.text, *others]) if stated else "", spec)


@lru_cache(maxsize=64)
def _named(data_sets: str, spec: str | None) -> str | None:
    over_pds3 = {name: entry for name, entry in profiles().items() if entry.family is Family.PDS3}
    if spec in over_pds3:
        return spec
    stated = data_sets.upper()
    return next(
        (name for name, entry in over_pds3.items() if any(s in stated for s in entry.data_sets)), None
    )
