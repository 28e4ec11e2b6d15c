"""Find a name in the list of registered context products."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pdsgate.labels.schemas import UnavailableError, registered_context
from pdsgate.labels.schemas.context import ContextProduct
from pdsgate.model.options import Options

_SORTS = {
    "investigation": "investigation",
    "instrument_host": "host",
    "facility": "host",
    "telescope": "host",
    "instrument": "instrument",
    "target": "target",
}
_BRACKETED = re.compile(r"\(([^)]*)\)")
_NUMBERED = re.compile(r"(\d+[pd]?) ([a-z].*)")

_Index = dict[str, dict[str, ContextProduct]]  # by key, then by LID


class Match(NamedTuple):
    candidates: tuple[ContextProduct, ...] = ()
    exact: bool = False

    @property
    def only(self) -> ContextProduct | None:
        return self.candidates[0] if len(self.candidates) == 1 else None


class Registry:
    def __init__(self, options: Options) -> None:
        try:
            self.products = registered_context(options)
        except UnavailableError:
            self.products = {}
        self._indexes: dict[tuple[str, bool], _Index] = {}

    def _index(self, sort: str, exact: bool) -> _Index:
        """Each is made when it is first asked for: the thousands of targets take a quarter of a second."""
        if (sort, exact) not in self._indexes:
            index: _Index = defaultdict(dict)
            for product in self.products.values():
                if _SORTS.get(category(product.lid)) == sort:
                    for key in map(words, product.names) if exact else _all_near_keys(product):
                        index[key][product.lid] = product
            self._indexes[sort, exact] = index
        return self._indexes[sort, exact]

    def find(self, sort: str, name: str, host_lids: tuple[str, ...] = ()) -> Match:
        """Many hosts carry a "magnetometer", so an instrument is sure only on its own host."""
        for exact, key in [(True, words(name)), *((False, key) for key in _near_keys(name))]:
            found = list(self._index(sort, exact).get(key, {}).values())
            if sort == "instrument" and host_lids:
                found = [product for product in found if _rides_on(product.lid, host_lids)]
            if found:
                return Match(tuple(sorted(found)), exact and (sort != "instrument" or bool(host_lids)))
        return Match()


@lru_cache(maxsize=2)
def registry(options: Options) -> Registry:
    return Registry(options)


def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def category(lid: str) -> str:
    return [*lid.split(":"), ""][-3] if lid.count(":") >= 2 else ""


def registered_name(product: ContextProduct, wanted: str) -> str:
    """NASA's validator warns of any name that is not on the list."""
    names = [name for name in product.names if not name.startswith(("urn:", "NAIF ID"))]
    alike = [name for name in names if words(name) == words(wanted)]
    near = [name for name in names if set(_near_keys(name)) & set(_near_keys(wanted))]
    return next(iter(alike or near or names), wanted)


def _near_keys(name: str) -> Iterator[str]:
    """The name, then without its bracket, its class or its number: "(4) Vesta" is also "vesta"."""
    yield words(name)
    plain = words(name if name.startswith("(") else _BRACKETED.sub(" ", name))
    plain = re.sub(r"^(?:the|asteroid|comet) (?=.)", "", plain)
    yield plain
    if numbered := _NUMBERED.fullmatch(plain):
        yield numbered[2]
    if number := re.match(r"\d+[pd]?(?= |$)", plain):
        is_year = re.fullmatch(r"(19|20)\d\d [a-z]{1,2}\d*", plain)
        yield from () if is_year else (number[0],)


def _all_near_keys(product: ContextProduct) -> set[str]:
    return {*_near_keys_of_lid(product.lid), *(key for name in product.names for key in _near_keys(name))}


def _near_keys_of_lid(lid: str) -> Iterator[str]:
    parts = lid.rpartition(":")[2].split(".")
    yield from map(words, parts if category(lid) == "instrument" else parts[-1:])


def _rides_on(instrument: str, host_lids: tuple[str, ...]) -> bool:
    parts = set(instrument.rpartition(":")[2].split("."))
    return any(parts & set(host.rpartition(":")[2].split(".")) for host in host_lids)
