"""What a label says about its product."""

from collections.abc import Iterable

from pdsgate.labels.odl.tree import Block
from pdsgate.labels.odl.values import items_as_written
from pdsgate.labels.pds3.classes import STREAMS
from pdsgate.labels.pds3.pairing import Entry
from pdsgate.labels.pds3.pointers import PLACEHOLDERS
from pdsgate.model.product import Identity

_MAX_REPEATED_CHARACTERS = 200  # an index has no room for more


def read_identity(root: Block) -> Identity:
    def names(*keys: str) -> tuple[str, ...]:
        for key in keys:
            if statement := root.keywords.get(key):
                text = statement.text
                items = (
                    items_as_written(statement.source.spelled(text))
                    if text[:1] in "({"
                    else [statement.words]
                )
                if known := tuple(item for item in items if item.upper() not in PLACEHOLDERS):
                    return known
        return ()

    def first(*keys: str) -> str | None:
        return next(iter(names(*keys)), None)

    return Identity(
        product_id=first("PRODUCT_ID"),
        version=first("PRODUCT_VERSION_ID"),
        data_set_id=first("DATA_SET_ID"),
        title=first("PRODUCT_NAME"),
        description=first("DESCRIPTION", "NOTE"),
        start_time=first("START_TIME", "IMAGE_TIME", "OBSERVATION_TIME"),
        stop_time=first("STOP_TIME"),
        creation_time=first("PRODUCT_CREATION_TIME"),
        missions=names("MISSION_NAME"),
        hosts=names("INSTRUMENT_HOST_NAME", "SPACECRAFT_NAME", "INSTRUMENT_HOST_ID", "SPACECRAFT_ID"),
        instruments=names("INSTRUMENT_NAME", "INSTRUMENT_ID"),
        targets=names("TARGET_NAME"),
    )


def is_data_product(entries: Iterable[Entry]) -> bool:
    """As against a document, a catalog file, an index or a checksum list."""
    return any(
        entry.kind not in STREAMS and entry.block and not _is_bookkeeping(entry.block) for entry in entries
    )


def _is_bookkeeping(block: Block) -> bool:
    if "INDEX" in block.name or "CHECKSUM" in block.name or block.name == "FILE":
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
