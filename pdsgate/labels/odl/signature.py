"""Tell a PDS3 label from any other file, by its first bytes."""

import re

from pdsgate.labels.odl import grammar
from pdsgate.labels.odl.source import decode
from pdsgate.storage import Location

_OPENING = rf"(?:[\s\x00]++|{grammar.COMMENT}|/\*[^\n]*+|\#[^\n]*+)*+"
_VERSION = re.compile(rf"{_OPENING}[^\s=<]{{0,8}}?(?:PDS|ODL)_VERSION_ID\s*+=", re.IGNORECASE)
_ANY_STATEMENT = re.compile(rf"{_OPENING}{grammar.KEYWORD}[ \t]*+=")
_TELLTALE = re.compile(
    r"^[ \t]*+(?:PDS_VERSION_ID[ \t]*+=|RECORD_TYPE[ \t]*+=[ \t\"']*+(?:FIXED|STREAM|VARIABLE|UNDEF))",
    re.IGNORECASE | re.MULTILINE,
)
_CATALOG = re.compile(
    rf"{_OPENING}OBJECT\s*+=\s*+(?:VOLUME|MISSION|INSTRUMENT|INSTRUMENT_HOST|DATA_SET|REFERENCE|PERSONNEL|TARGET)\s"
)
_LABEL_TAG = re.compile(r"NJPL[0-9][A-Z][A-Z0-9]{2}PDS|=\s*+\"?(?:PDS_)?SFDU_LABEL")
_UNNAMED = Location()


def looks_like_pds3(head: bytes) -> bool:
    """Whether a file that begins with ``head`` begins with a label. A format file does not."""
    if head.startswith(b"PDS_VERSION_ID"):
        return True
    text = decode(head, _UNNAMED).text
    if _VERSION.match(text):
        return True
    sfdu = grammar.SFDU.match(text)
    if sfdu and _LABEL_TAG.search(sfdu[0]):
        return True
    if _CATALOG.match(text):
        return True
    return bool(_ANY_STATEMENT.match(text, sfdu.end() if sfdu else 0) and _TELLTALE.search(text))
