"""What a volume's catalog files, or else its first labels, say about the whole."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from pdsgate.labels.loading import load_product, recognise_product
from pdsgate.labels.odl import Block, parse_file
from pdsgate.labels.odl.tree import items_as_written
from pdsgate.migrate.write.elements import meaningful
from pdsgate.migrate.write.times import utc_time
from pdsgate.model.errors import PdsgateError
from pdsgate.model.names import plain_name
from pdsgate.model.options import Options, Reading
from pdsgate.model.product import Identity, Product
from pdsgate.storage import Location
from pdsgate.storage.location import fetching_ahead
from pdsgate.validator.walking import walk_source

# Reading every label twice would double the time of a large run, so a sample tells the data sets.
_SAMPLED_FILES = 200  # in each folder, until so many have been read
_SAMPLED_LATER = 4  # in each further folder
_MOST_SAMPLED = 4000
_DATA_SET_OBJECTS = ("DATA_SET", "DATA_SET_INFORMATION", "DATA_SET_MISSION", "DATA_SET_TARGET")
_AUTHOR = re.compile(r"[\s,;]*(?:and\s+|&\s*)?([A-Z][\w'-]+(?: [A-Z][\w'-]+)?),\s*((?:[A-Z]\.[ -]?)+)")


class Catalog(NamedTuple):
    identity: Identity
    citation: str | None = None
    target_types: tuple[tuple[str, str], ...] = ()
    volume_id: str | None = None
    is_sampled: bool = False  # the data sets are those that a sample of the labels names

    @property
    def holds_several(self) -> bool:
        return len(self.identity.data_set_ids) > 1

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


def read_catalog(source: Location, options: Options) -> Catalog:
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

    listed = every("VOLUME.DATA_SET_ID", "DATA_SET.DATA_SET_ID")
    data_sets = _distinct(listed) or _sampled_data_sets(source, options)
    identity = Identity(
        data_set_id=next(iter(data_sets), None),
        other_data_set_ids=data_sets[1:],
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
    catalog = Catalog(
        identity,
        first("DATA_SET.CITATION_DESC"),
        tuple(target_types.items()),
        first("VOLUME.VOLUME_ID"),
        not listed,
    )
    if not catalog.holds_several:
        return catalog
    # What is said of one data set is not true of the whole.
    names = dict.fromkeys(filter(None, (first("VOLUME.VOLUME_SET_NAME"), first("VOLUME.VOLUME_NAME"))))
    whole = replace(
        identity,
        title=": ".join(names) or None,
        description=first("VOLUME.DESCRIPTION"),
        creation_time=first("VOLUME.PUBLICATION_DATE"),
    )
    is_all_described = len(every("DATA_SET.DATA_SET_ID")) >= len(data_sets)
    if not is_all_described:
        whole = replace(whole, start_time=None, stop_time=None, instruments=(), targets=())
    return catalog._replace(identity=whole, citation=None)


def products(source: Location, options: Options) -> Iterator[Product]:
    """Each that a file below ``source`` describes, unchecked."""
    if source.is_file():
        with suppress(PdsgateError, OSError):
            yield load_product(source, Reading(source.parent, options))
        return
    for folder in walk_source(source):
        yield from filter(None, (_product(folder.path / name, source, options) for name in folder.files))


def _product(path: Location, source: Location, options: Options) -> Product | None:
    product = None
    with suppress(PdsgateError, OSError):
        product = recognise_product(path, Reading(source, options))
    return product if product and product.standard != "pds4" else None


def _sampled_data_sets(source: Location, options: Options) -> tuple[str, ...]:
    """A product may belong to several data sets. If all products share one, the source is that one."""
    sample = (
        _product(path, source, options)
        for path in fetching_ahead(islice(_sample(source), _MOST_SAMPLED), Location)
    )
    found = filter(None, sample if source.is_dir() else products(source, options))
    named = [ids for each in found if (ids := tuple(filter(meaningful, each.identity.data_set_ids)))]
    every = _distinct(name for ids in named for name in ids)
    shared = (name for name in every if all(name.upper() in map(str.upper, ids) for ids in named))
    return tuple(islice(shared, 1)) or every


def _sample(source: Location) -> Iterator[Location]:
    taken = 0
    for folder in walk_source(source):
        names = [name for name in folder.files if plain_name(name).endswith(".lbl")] or folder.files
        count = min(len(names), max(_SAMPLED_FILES - taken, _SAMPLED_LATER))
        taken += count
        for number in range(count):  # evenly spread, from the first to the last
            yield folder.path / names[number * (len(names) - 1) // max(count - 1, 1)]


def _distinct(data_sets: Iterable[str]) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for name in data_sets:
        spellings.setdefault(name.upper(), name)
    return tuple(spellings.values())


def _blocks(source: Location) -> Iterator[Block]:
    if not source.is_dir():
        return
    top = next(walk_source(source))
    catalogs = ((top.path / name) for name in top.folders if plain_name(name) == "catalog")
    for folder in (top, *(folder for catalog in catalogs for folder in walk_source(catalog))):
        for name in folder.files:
            if plain_name(name).endswith(".cat"):
                with suppress(OSError):  # the file's own check reports it
                    yield from parse_file(folder.path / name).root.walk()


def _values(block: Block, key: str) -> list[str]:
    statement = block.keywords.get(key)
    if statement is None:
        return []
    values = items_as_written(statement.text) if statement.text[:1] in ("(", "{") else [statement.words]
    return [" ".join(value.split()) for value in values if meaningful(value)]
