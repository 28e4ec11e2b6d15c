"""What a volume's catalog files, or failing those its first labels, say about the whole."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pdsgate.labels.loading import load_product, recognise_product
from pdsgate.labels.odl import Block, parse_file
from pdsgate.labels.odl.values import items_as_written
from pdsgate.migrate.xml.text import meaningful
from pdsgate.migrate.xml.times import utc_time
from pdsgate.model.errors import PdsgateError
from pdsgate.model.names import plain_name
from pdsgate.model.options import Options, Reading
from pdsgate.model.product import Identity
from pdsgate.validator.walking import walk

_SAMPLED_FILES = 200
_DATA_SET_OBJECTS = ("DATA_SET", "DATA_SET_INFORMATION", "DATA_SET_MISSION", "DATA_SET_TARGET")
_AUTHOR = re.compile(r"[\s,;]*(?:and\s+|&\s*)?([A-Z][\w'-]+(?: [A-Z][\w'-]+)?),\s*((?:[A-Z]\.[ -]?)+)")


class Catalog(NamedTuple):
    identity: Identity
    citation: str | None = None
    target_types: tuple[tuple[str, str], ...] = ()

    @property
    def year(self) -> int | None:
        cited = re.search(r"\b(19[5-9]\d|20\d\d)\W*$", self.citation or "")
        released = utc_time(self.identity.creation_time)
        return int(cited[1]) if cited else int(released[:4]) if released else None

    @property
    def authors(self) -> tuple[str, ...]:
        """The names that open the citation, if they are in the usual form: Family, I."""
        names, position = [], 0
        while author := _AUTHOR.match(self.citation or "", position):
            names.append(f"{author[1]}, {author[2].strip()}")
            position = author.end()
        return tuple(names)


def read_catalog(source: Path, options: Options) -> Catalog:
    said: defaultdict[str, list[str]] = defaultdict(list)
    target_types: dict[str, str] = {}
    for block in _blocks(source):
        for key in block.keywords:
            said[f"{'DATA_SET' if block.name in _DATA_SET_OBJECTS else block.name}.{key}"] += _values(
                block, key
            )
        if block.name == "TARGET":
            types = (value for part in block.walk() for value in _values(part, "TARGET_TYPE"))
            target_types |= dict(zip(_values(block, "TARGET_NAME"), types, strict=False))

    def every(*keys: str) -> tuple[str, ...]:
        return next((tuple(dict.fromkeys(said[key])) for key in keys if said[key]), ())

    def first(*keys: str) -> str | None:
        return next(iter(every(*keys)), None)

    def times(key: str) -> list[str]:
        return sorted(filter(None, map(utc_time, said[key])))

    identity = Identity(
        data_set_id=first("VOLUME.DATA_SET_ID", "DATA_SET.DATA_SET_ID") or _first_data_set(source, options),
        title=first("DATA_SET.DATA_SET_NAME", "VOLUME.VOLUME_NAME"),
        description=first("DATA_SET.ABSTRACT_DESC", "DATA_SET.DATA_SET_TERSE_DESC", "VOLUME.DESCRIPTION"),
        start_time=min(times("DATA_SET.START_TIME"), default=None),
        stop_time=max(times("DATA_SET.STOP_TIME"), default=None),
        creation_time=first("DATA_SET.DATA_SET_RELEASE_DATE", "VOLUME.PUBLICATION_DATE"),
        missions=every("DATA_SET.MISSION_NAME", "MISSION.MISSION_NAME", "VOLUME.MISSION_NAME"),
        hosts=every("INSTRUMENT_HOST_INFORMATION.INSTRUMENT_HOST_NAME", "VOLUME.INSTRUMENT_HOST_NAME"),
        instruments=every("INSTRUMENT_INFORMATION.INSTRUMENT_NAME"),
        targets=every("DATA_SET.TARGET_NAME"),
    )
    return Catalog(identity, first("DATA_SET.CITATION_DESC"), tuple(target_types.items()))


def identities(source: Path, options: Options) -> Iterator[Identity | None]:
    """One for each file below ``source``; None where it is no description."""
    if source.is_file():
        with suppress(PdsgateError, OSError):
            yield load_product(source, Reading(source.parent, options)).identity
        return
    for folder in walk(source):
        for name in folder.files:
            product = None
            with suppress(PdsgateError, OSError):
                product = recognise_product(Path(folder.path, name), Reading(source, options))
            yield product.identity if product and product.standard != "pds4" else None


def _first_data_set(source: Path, options: Options) -> str | None:
    sample = filter(None, islice(identities(source, options), _SAMPLED_FILES))
    return next((identity.data_set_id for identity in sample if meaningful(identity.data_set_id)), None)


def _blocks(source: Path) -> Iterator[Block]:
    if not source.is_dir():
        return
    top = next(walk(source))
    catalogs = (Path(top.path, name) for name in top.folders if plain_name(name) == "catalog")
    for folder in (top, *(folder for catalog in catalogs for folder in walk(catalog))):
        for name in folder.files:
            if plain_name(name).endswith(".cat"):
                with suppress(OSError):  # the file's own check reports it
                    yield from parse_file(Path(folder.path, name)).root.walk()


def _values(block: Block, key: str) -> list[str]:
    statement = block.keywords.get(key)
    if statement is None:
        return []
    values = items_as_written(statement.text) if statement.text[:1] in ("(", "{") else [statement.words]
    return [" ".join(value.split()) for value in values if meaningful(value)]
