"""PDS3's names for data types."""

from functools import lru_cache

from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.odl.tree import Statement
from pdsgate.labels.pds3.reader import Reader, standard_spelling
from pdsgate.model.types import DataType, Kind

_BIG, _LITTLE = False, True
_STANDARD: dict[str, tuple[Kind, bool]] = {
    "MSB_INTEGER": (Kind.SIGNED, _BIG),
    "MSB_UNSIGNED_INTEGER": (Kind.UNSIGNED, _BIG),
    "LSB_INTEGER": (Kind.SIGNED, _LITTLE),
    "LSB_UNSIGNED_INTEGER": (Kind.UNSIGNED, _LITTLE),
    "IBM_INTEGER": (Kind.SIGNED, _BIG),
    "IBM_UNSIGNED_INTEGER": (Kind.UNSIGNED, _BIG),
    "IEEE_REAL": (Kind.IEEE_REAL, _BIG),
    "PC_REAL": (Kind.IEEE_REAL, _LITTLE),
    "VAX_REAL": (Kind.VAX_REAL, _BIG),  # the kind implies the order of its words
    "VAXG_REAL": (Kind.VAXG_REAL, _BIG),
    "IBM_REAL": (Kind.IBM_REAL, _BIG),
    "IEEE_COMPLEX": (Kind.IEEE_REAL, _BIG),
    "PC_COMPLEX": (Kind.IEEE_REAL, _LITTLE),
    "VAX_COMPLEX": (Kind.VAX_REAL, _BIG),
    "VAXG_COMPLEX": (Kind.VAXG_REAL, _BIG),
    "IBM_COMPLEX": (Kind.IBM_REAL, _BIG),
    "MSB_BIT_STRING": (Kind.BIT_STRING, _BIG),
    "LSB_BIT_STRING": (Kind.BIT_STRING, _LITTLE),
    "BOOLEAN": (Kind.BOOLEAN, _BIG),
    "BINARY_CODED_DECIMAL": (Kind.BCD, _BIG),
    "CHARACTER": (Kind.STRING, _BIG),
    "EBCDIC_CHARACTER": (Kind.EBCDIC, _BIG),
    "ASCII_INTEGER": (Kind.TEXT_INTEGER, _BIG),
    "ASCII_REAL": (Kind.TEXT_REAL, _BIG),
    "ASCII_COMPLEX": (Kind.TEXT_COMPLEX, _BIG),
    "ASCII_NUMERIC_BASE2": (Kind.BASE2, _BIG),
    "ASCII_NUMERIC_BASE8": (Kind.BASE8, _BIG),
    "ASCII_NUMERIC_BASE16": (Kind.BASE16, _BIG),
    "DATE": (Kind.ANY_TIME, _BIG),
    "TIME": (Kind.ANY_TIME, _BIG),
    "N/A": (Kind.SPARE, _BIG),
}
_ALIASES = {
    alias: standard
    for standard, aliases in {
        "MSB_INTEGER": "INTEGER MAC_INTEGER SUN_INTEGER MSB_SIGNED_INTEGER",
        "MSB_UNSIGNED_INTEGER": "UNSIGNED_INTEGER MAC_UNSIGNED_INTEGER SUN_UNSIGNED_INTEGER",
        "LSB_INTEGER": "PC_INTEGER VAX_INTEGER LSB_SIGNED_INTEGER",
        "LSB_UNSIGNED_INTEGER": "PC_UNSIGNED_INTEGER VAX_UNSIGNED_INTEGER",
        "IEEE_REAL": "REAL FLOAT MAC_REAL SUN_REAL MSB_IEEE_REAL",
        "VAX_REAL": "VAX_DOUBLE",
        "IEEE_COMPLEX": "COMPLEX MAC_COMPLEX SUN_COMPLEX",
        "MSB_BIT_STRING": "BIT_STRING",
        "LSB_BIT_STRING": "VAX_BIT_STRING",
        "BINARY_CODED_DECIMAL": "BCD",
        "CHARACTER": "ASCII",
        "EBCDIC_CHARACTER": "EBCDIC",
        "N/A": "VOID",
    }.items()
    for alias in aliases.split()
}
_AS_TEXT = {
    Kind.SIGNED: Kind.TEXT_INTEGER,
    Kind.UNSIGNED: Kind.TEXT_INTEGER,
    Kind.BOOLEAN: Kind.TEXT_BOOLEAN,
    Kind.BIT_STRING: Kind.STRING,
    Kind.BCD: Kind.STRING,
}
_TEXT_NAMES = {
    Kind.TEXT_INTEGER: "ASCII_INTEGER",
    Kind.TEXT_REAL: "ASCII_REAL",
    Kind.TEXT_COMPLEX: "ASCII_COMPLEX",
}

# These name no byte order, and early labels use them for text and for binary numbers alike.
GENERIC = frozenset({"INTEGER", "UNSIGNED_INTEGER", "REAL", "FLOAT", "COMPLEX", "BOOLEAN", "BIT_STRING"})


@lru_cache(maxsize=512)
def data_type(name: str, text: bool = False) -> DataType:
    """The type of that name in a binary object, or in a text one, where every number is digits."""
    spelling = standard_spelling(name)
    standard = _ALIASES.get(spelling, spelling)
    kind, little_endian = _STANDARD.get(standard, (Kind.UNKNOWN, _BIG))
    is_complex = kind.is_binary_real and standard.endswith("COMPLEX")
    if not text:
        return DataType(name, kind, little_endian, is_complex)
    if kind.is_binary_real:
        return DataType(name, Kind.TEXT_COMPLEX if is_complex else Kind.TEXT_REAL)
    return DataType(name, _AS_TEXT.get(kind, kind))


def read_type(reader: Reader, key: str, text: bool) -> DataType:
    statement = reader.need(key, "type")
    if statement is None:
        return DataType("", Kind.UNKNOWN)
    stated = data_type(statement.words, text)
    if stated.kind is not Kind.UNKNOWN:
        _remark_on_name(reader, statement, stated)
    return stated


def read_sample_type(reader: Reader, key: str, text: bool) -> DataType:
    """N/A marks spare bytes in a row. Of a whole image it would leave every value unread."""
    stated = read_type(reader, key, text)
    return DataType(stated.name, Kind.UNKNOWN) if stated.kind is Kind.SPARE else stated


def _remark_on_name(reader: Reader, statement: Statement, stated: DataType) -> None:
    spelling = standard_spelling(stated.name)
    shown = f"{statement.key} = {excerpt(stated.name)}"
    at, remarks = statement.origin, reader.remarks
    if " " in stated.name:
        fix = f"{statement.key} = {spelling}"
        remarks.warn("keyword.value", f"{shown} has a blank for an underscore", at, "type", fix=fix)
    if stated.kind in _TEXT_NAMES and not spelling.startswith("ASCII_"):
        message = f"{shown} is a binary type, but INTERCHANGE_FORMAT is ASCII, so it is read as text"
        fix = f"{statement.key} = {_TEXT_NAMES[stated.kind]}"
        remarks.warn("table.interchange-format", message, at, "type", fix=fix)
    elif spelling in _ALIASES and statement.key == "DATA_TYPE" and spelling != "BIT_STRING":
        remarks.inform("keyword.alias", f"{shown} is an old name for {_ALIASES[spelling]}", at, "type")
