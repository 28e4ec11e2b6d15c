"""Settle who observed what: from the config, else from the label, else from the catalog."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pdsgate.config.schema import Config, ContextEntry
from pdsgate.labels.schemas.context import ContextProduct
from pdsgate.migrate.bundle.catalog import Catalog
from pdsgate.migrate.bundle.lookup import Match, category, registered_name, registry, words
from pdsgate.migrate.xml.areas import NO_INVESTIGATION, ProductContext, Reference
from pdsgate.migrate.xml.text import meaningful
from pdsgate.model.errors import UsageError
from pdsgate.model.options import Options
from pdsgate.model.product import Identity

# The config's name for each sort, and the attribute of Identity that holds a label's names.
SORTS = {"investigation": "missions", "host": "hosts", "instrument": "instruments", "target": "targets"}

TYPES = {
    "investigation": [
        "Mission",
        "Observing Campaign",
        "Field Campaign",
        "Individual Investigation",
        "Other Investigation",
    ],
    "host": ["Host", "Telescope"],
    "instrument": ["Instrument"],
    # The first of each list stands in where nothing says which is right.
    "target": [
        "Sky",
        "Asteroid",
        "Astrophysical",
        "Calibration Field",
        "Calibrator",
        "Centaur",
        "Comet",
        "Dust",
        "Dwarf Planet",
        "Equipment",
        "Exoplanet System",
        "Galaxy",
        "Laboratory Analog",
        "Magnetic Field",
        "Meteoroid",
        "Meteoroid Stream",
        "Nebula",
        "Planet",
        "Planetary Nebula",
        "Planetary System",
        "Plasma Cloud",
        "Plasma Stream",
        "Ring",
        "Sample",
        "Satellite",
        "Star",
        "Star Cluster",
        "Trans-Neptunian Object",
    ],
}
_WELL_KNOWN_TARGETS = {
    **dict.fromkeys(
        ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune"), "Planet"
    ),
    "moon": "Satellite",
    "sun": "Star",
}
_DESIGNATIONS = {
    "Comet": re.compile(r"comet\b|\d*[PCD]/", re.IGNORECASE),
    "Asteroid": re.compile(r"asteroid\b|\(?\d{3,}\)? [a-z]{4}|(19|20)\d\d [a-z]{2}\d*$", re.IGNORECASE),
}
_CANDIDATES_NAMED = 3


class Choice(NamedTuple):
    sort: str
    label_name: str | None  # None if the config imposes it on every product
    reference: Reference
    remark: str | None = None  # how it was found, unless the config gave it
    doubtful: bool = False


class ContextSource(NamedTuple):
    config: Config
    catalog: Catalog
    options: Options

    def choices(self, identity: Identity) -> list[Choice]:
        # A DATA_SET_ID begins HOST-TARGET-INSTRUMENT, in the codes that context LIDs are made of.
        host_code, _, instrument_code, *_ = [*(identity.data_set_id or "").split("-"), "", ""]
        hosts = list(self._choose("host", self._names("host", identity), code=host_code))
        host_lids = tuple(choice.reference.lid for choice in hosts if choice.reference.lid)
        missions = self._names("investigation", identity) or self._missions_named_like(hosts)
        return [
            *self._choose("investigation", missions),
            *hosts,
            *self._choose("instrument", self._names("instrument", identity), host_lids, instrument_code),
            *self._choose("target", self._names("target", identity)),
        ]

    def _names(self, sort: str, identity: Identity) -> tuple[str, ...]:
        """The catalog speaks for a product only where it leaves no choice."""
        own = tuple(" ".join(name.split()) for name in getattr(identity, SORTS[sort]) if meaningful(name))
        listed: tuple[str, ...] = getattr(self.catalog.identity, SORTS[sort])
        return own or (listed if len(listed) == 1 else ())

    def _missions_named_like(self, hosts: list[Choice]) -> tuple[str, ...]:
        names = (choice.label_name for choice in hosts if choice.label_name)
        return tuple(name for name in names if registry(self.options).find("investigation", name).only)

    def _choose(
        self, sort: str, names: tuple[str, ...], host_lids: tuple[str, ...] = (), code: str = ""
    ) -> Iterator[Choice]:
        entries: tuple[ContextEntry, ...] = getattr(self.config, sort)
        general = [entry for entry in entries if entry.label_name is None]
        yield from (self._configured(sort, entry, host_lids) for entry in general)
        for name in names:
            if own := [entry for entry in entries if words(entry.label_name or "") == words(name)]:
                yield from (self._configured(sort, entry, host_lids) for entry in own)
            elif not general:
                yield self._looked_up(sort, name, host_lids, code if len(names) == 1 else "")

    def _configured(self, sort: str, entry: ContextEntry, host_lids: tuple[str, ...]) -> Choice:
        name = entry.name or entry.label_name or ""
        if entry.lid is None and (sort == "investigation" or entry.type is None):
            found = self._looked_up(sort, name, host_lids)
            return found._replace(label_name=entry.label_name)
        known = registry(self.options).products.get(entry.lid or "")
        if not entry.name:
            name = registered_name(known, name) if known else name or (entry.lid or "").rpartition(".")[2]
        kind = entry.type or self._type(sort, name, known, entry.lid)
        return Choice(sort, entry.label_name, Reference(name, kind or TYPES[sort][0], entry.lid))

    def _looked_up(self, sort: str, name: str, host_lids: tuple[str, ...], code: str = "") -> Choice:
        listing = registry(self.options)
        match = listing.find(sort, name, host_lids)
        if code and not match.candidates and (host_lids or sort == "host"):
            match = listing.find(sort, code, host_lids)._replace(exact=False)
        if found := match.only:
            kind = self._type(sort, name, found, found.lid) or TYPES[sort][0]
            reference = Reference(registered_name(found, name), kind, found.lid)
            verb = "is" if match.exact else "was taken, on a near match, to be"
            return Choice(sort, name, reference, f'the {sort} "{name}" {verb} {found.lid}', not match.exact)
        stated = self._type(sort, name, None, None)
        if sort == "investigation":
            reference, outcome = NO_INVESTIGATION, f'"{NO_INVESTIGATION.name}" stands in for it'
        else:
            reference, outcome = Reference(name, stated or TYPES[sort][0]), "it is named without a LID"
            if sort == "target" and not stated:
                outcome += f", and {reference.type} stands in for its type"
        cause = _no_match(match) if listing.products else "could not be looked up without the registered list"
        return Choice(sort, name, reference, f'the {sort} "{name}" {cause}, so {outcome}', doubtful=True)

    def _type(self, sort: str, name: str, known: ContextProduct | None, lid: str | None) -> str | None:
        if sort == "host":
            return "Telescope" if category(lid or "") == "telescope" else "Host"
        hints = [
            *(known.types if known else ()),
            (lid or "").rpartition(":")[2].partition(".")[0],
            *(kind for target, kind in self.catalog.target_types if words(target) == words(name)),
            _WELL_KNOWN_TARGETS.get(words(name), ""),
            *(kind for kind, form in _DESIGNATIONS.items() if form.match(name)),
        ]
        return next((kind for hint in hints for kind in TYPES[sort] if words(kind) == words(hint)), None)


def product_context(choices: list[Choice]) -> ProductContext:
    def references(sort: str) -> tuple[Reference, ...]:
        return tuple(dict.fromkeys(choice.reference for choice in choices if choice.sort == sort))

    return ProductContext(*map(references, SORTS))


def vet_context(config: Config) -> None:
    for sort in SORTS:
        for entry in getattr(config, sort):
            if not (entry.lid or entry.name or entry.label_name):
                raise UsageError(f"in the config, each [[{sort}]] needs a lid or a name")
            if entry.type and entry.type not in TYPES[sort]:
                raise UsageError(
                    f"in the config, the type of a {sort} must be one of {', '.join(TYPES[sort])}"
                )


def _no_match(match: Match) -> str:
    if not match.candidates:
        return "is not a registered context product"
    lids = [candidate.lid for candidate in match.candidates]
    more = f" or {len(lids) - _CANDIDATES_NAMED} others" if len(lids) > _CANDIDATES_NAMED else ""
    return f"could be {' or '.join(lids[:_CANDIDATES_NAMED])}{more}"
