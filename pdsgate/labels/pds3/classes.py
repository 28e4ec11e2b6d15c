"""What kind of thing an OBJECT is."""

from functools import lru_cache

from pdsgate.labels.odl.tree import Block

TABLES = frozenset({"TABLE", "INDEX_TABLE", "SERIES", "SPECTRUM", "PALETTE", "GAZETTEER"})
QUBES = frozenset({"QUBE", "SPECTRAL_QUBE"})
STRUCTURES = frozenset({"ARRAY", "COLLECTION", "ELEMENT"})
STREAMS = frozenset({"HEADER", "HISTORY", "LABEL", "TEXT", "DOCUMENT", "SPICE_KERNEL"})
FILES = frozenset({"FILE", "COMPRESSED_FILE", "UNCOMPRESSED_FILE"})
DATA = TABLES | QUBES | STRUCTURES | STREAMS | {"IMAGE", "HISTOGRAM", "SPREADSHEET"}

_KNOWN = DATA | FILES
_OTHER_NAMES = {"CUBE": "QUBE", "INDEX": "INDEX_TABLE", "KERNEL": "SPICE_KERNEL", "DOC": "DOCUMENT"}
_NOT_DATA = ("CATALOG", "PROJECTION", "PARAMETERS", "PARMS", "INFORMATION", "STRUCTURE")


@lru_cache(maxsize=512)
def named_class(name: str) -> str | None:
    """The class is the last word of the name, or the last two. A number may follow it."""
    words = name.rstrip("0123456789_").split("_")
    if (two := "_".join(words[-2:])) in _KNOWN:
        return two
    return words[-1] if words[-1] in _KNOWN else _OTHER_NAMES.get(words[-1])


def class_of(block: Block) -> str | None:
    """Where the keywords leave no doubt they outrank the name, which may mislead or say nothing."""
    if block.is_group or block.name.endswith(_NOT_DATA):
        return None
    named, has = named_class(block.name), block.keywords
    if named in FILES and not ("ROWS" in has or "LINES" in has):
        return named
    if "LINES" in has and "LINE_SAMPLES" in has and (named or "SAMPLE_TYPE" in has):
        return "IMAGE"
    if "CORE_ITEMS" in has:
        return named if named in QUBES else "QUBE"
    if ("DOCUMENT_FORMAT" in has or "DOCUMENT_NAME" in has) and named in (None, "IMAGE"):
        return "DOCUMENT"
    members = block.children[0].name if block.children else None
    if members == "FIELD" and ("FIELD_DELIMITER" in has or named is None):
        return "SPREADSHEET"
    if (
        members in ("COLUMN", "CONTAINER")
        and "ROWS" in has
        and named not in TABLES
        and named != "SPREADSHEET"
    ):
        return "TABLE"
    return named
