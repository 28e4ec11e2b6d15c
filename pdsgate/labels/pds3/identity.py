"""What a label says about its product."""

from collections.abc import Iterable

from pdsgate.labels.odl.tree import Block, Statement
from pdsgate.labels.pds3.classes import DATA, STREAMS
from pdsgate.labels.pds3.pairing import Entry
from pdsgate.labels.pds3.pointers import PLACEHOLDERS, known_items
from pdsgate.model.product import Identity

_DATA = (DATA - STREAMS) | {"SPICE_KERNEL", "COMPRESSED_FILE", "UNCOMPRESSED_FILE"}
_MAX_REPEATED_CHARACTERS = 200  # an index has no room for more


def read_identity(root: Block) -> Identity:
    has = root.keywords
    return Identity(
        product_id=_first(has, "PRODUCT_ID"),
        version=_first(has, "PRODUCT_VERSION_ID"),
        data_set_id=_first(has, "DATA_SET_ID"),
        title=_first(has, "PRODUCT_NAME"),
        description=_first(has, "DESCRIPTION", "NOTE"),
        start_time=_first(has, "START_TIME", "IMAGE_TIME", "OBSERVATION_TIME"),
        stop_time=_first(has, "STOP_TIME"),
        creation_time=_first(has, "PRODUCT_CREATION_TIME"),
        missions=_names(has, ("MISSION_NAME",)),
        hosts=_names(has, ("INSTRUMENT_HOST_NAME", "SPACECRAFT_NAME", "INSTRUMENT_HOST_ID", "SPACECRAFT_ID")),
        instruments=_names(has, ("INSTRUMENT_NAME", "INSTRUMENT_ID")),
        targets=_names(has, ("TARGET_NAME",)),
    )


def _first(has: dict[str, Statement], *keys: str) -> str | None:
    names = _names(has, keys)
    return names[0] if names else None


def _names(has: dict[str, Statement], keys: tuple[str, ...]) -> tuple[str, ...]:
    """The items of the first keyword that says more than N/A."""
    for key in keys:
        if key in has and (names := _known(has[key])):
            return names
    return ()


def _known(statement: Statement) -> tuple[str, ...]:
    if statement.text[:1] in "({":
        return tuple(known_items(statement))
    words = statement.words
    return () if words.upper() in PLACEHOLDERS else (words,)


def is_data_product(entries: Iterable[Entry]) -> bool:
    """As against a document, a catalog file, an index or a checksum list."""
    return any(entry.kind in _DATA and entry.block and not _is_bookkeeping(entry.block) for entry in entries)


def _is_bookkeeping(block: Block) -> bool:
    if "INDEX" in block.name or "CHECKSUM" in block.name:
        return True
    names = [child.keywords.get("NAME") for child in block.children] if len(block.children) <= 3 else []
    words = " ".join(name.text.upper() for name in names if name)
    return "FILE" in words and ("CHECKSUM" in words or "MD5" in words)


def repeatable_values(root: Block) -> dict[str, str]:
    """The label's own keywords that an index might repeat, as they are written."""
    return {
        key: statement.text
        for key, statement in root.keywords.items()
        if key[0] != "^" and len(statement.text) <= _MAX_REPEATED_CHARACTERS
    }
