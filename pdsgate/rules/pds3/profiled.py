"""Find the profile, and the type within it, that a PDS3 product answers to."""

from functools import lru_cache
from typing import NamedTuple

from pdsgate.labels.odl.tree import Block
from pdsgate.labels.pds3 import Pds3Label
from pdsgate.labels.profiles.catalog import profiles
from pdsgate.labels.profiles.pds3_layouts import Pds3Profile, TableType, pds3_profile
from pdsgate.model.objects import Table
from pdsgate.model.product import DataFile, Family, Product


class Profiled(NamedTuple):
    profile: Pds3Profile
    type: TableType | None
    root: Block
    file: DataFile
    table: Table
    stem: str  # of the data file's name as the label has it, in capitals
    extension: str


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
            return Profiled(profile, known, root, file, table, stem, extension)
    return None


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
