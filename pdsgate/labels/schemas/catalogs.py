"""OASIS XML catalogs, which map the address of a schema to a local file."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

from pdsgate.labels.pds4.document import LabelError, local_name, parse_xml
from pdsgate.model.errors import UsageError

# An entry's element, to how it matches and the attributes that hold the address and the target.
_ENTRIES = {
    "uri": ("whole", "name", "uri"),
    "system": ("whole", "systemId", "uri"),
    "rewriteURI": ("start", "uriStartString", "rewritePrefix"),
    "rewriteSystem": ("start", "systemIdStartString", "rewritePrefix"),
    "uriSuffix": ("end", "uriSuffix", "uri"),
    "systemSuffix": ("end", "systemIdSuffix", "uri"),
}
_FURTHER_CATALOGS = ("nextCatalog", "delegateURI", "delegateSystem")
_PRECEDENCE = ("whole", "start", "end")


class Entry(NamedTuple):
    match: str
    address: str
    target: str

    def apply(self, url: str) -> str | None:
        if self.match == "start":
            rest = url.removeprefix(self.address)
            return self.target + rest if url.startswith(self.address) and ".." not in unquote(rest) else None
        matches = url == self.address if self.match == "whole" else url.endswith(self.address)
        return self.target if matches else None


def resolve(url: str, catalogs: tuple[Path, ...]) -> Path | None:
    """The local file for an address, whether the label or the catalog spells it with http or https."""
    scheme, _, rest = url.partition("://")
    for spelling in (url, f"{'http' if scheme == 'https' else 'https'}://{rest}"):
        for entry in catalog_entries(catalogs):
            if (target := entry.apply(spelling)) and (path := _local(target)):
                return path
    return None


@lru_cache(maxsize=8)
def catalog_entries(catalogs: tuple[Path, ...]) -> tuple[Entry, ...]:
    """In the order in which they are tried. A catalog that cannot be read is a ``UsageError``."""
    seen: set[Path] = set()
    return tuple(entry for catalog in catalogs for entry in _read(catalog.resolve(), seen))


def _read(catalog: Path, seen: set[Path]) -> Iterator[Entry]:
    if catalog in seen:
        return
    seen.add(catalog)
    try:
        root = parse_xml(catalog.read_bytes(), base_url=catalog.as_uri())
    except (OSError, LabelError) as error:
        raise UsageError(
            f"the catalog {catalog.name} cannot be read: {getattr(error, 'strerror', error)}"
        ) from None
    entries, further = [], []
    for element in root.iter("{*}*"):
        name, base = local_name(element), element.base or catalog.as_uri()
        if name in _ENTRIES:
            match, address, target = _ENTRIES[name]
            entries.append(Entry(match, element.get(address, ""), urljoin(base, element.get(target, ""))))
        elif name in _FURTHER_CATALOGS:
            further.append(_local(urljoin(base, element.get("catalog", ""))))
    yield from sorted(entries, key=lambda entry: (_PRECEDENCE.index(entry.match), -len(entry.address)))
    for path in further:
        if path and path.is_file():
            yield from _read(path.resolve(), seen)


def _local(uri: str) -> Path | None:
    address = urlsplit(uri)
    return Path(unquote(address.path)) if address.scheme == "file" else None
