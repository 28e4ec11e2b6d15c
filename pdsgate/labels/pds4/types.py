"""The names that PDS4 gives to data types, delimiters and special constants."""

from pdsgate.model.types import DataType, Kind

_TEXT_KINDS = {
    "ASCII_String": Kind.STRING,
    "UTF8_String": Kind.UTF8_STRING,
    "ASCII_Integer": Kind.TEXT_INTEGER,
    "ASCII_NonNegative_Integer": Kind.TEXT_NON_NEGATIVE,
    "ASCII_Real": Kind.TEXT_REAL,
    "ASCII_Boolean": Kind.TEXT_BOOLEAN,
    "ASCII_Numeric_Base2": Kind.BASE2,
    "ASCII_Numeric_Base8": Kind.BASE8,
    "ASCII_Numeric_Base16": Kind.BASE16,
    "ASCII_Date_YMD": Kind.DATE_YMD,
    "ASCII_Date_DOY": Kind.DATE_DOY,
    "ASCII_Date_Time_YMD": Kind.DATE_TIME_YMD,
    "ASCII_Date_Time_DOY": Kind.DATE_TIME_DOY,
    "ASCII_Date_Time_YMD_UTC": Kind.DATE_TIME_YMD_UTC,
    "ASCII_Date_Time_DOY_UTC": Kind.DATE_TIME_DOY_UTC,
    "ASCII_Time": Kind.TIME_OF_DAY,
    "ASCII_LID": Kind.LID,
    "ASCII_LIDVID": Kind.LIDVID,
    "ASCII_LIDVID_LID": Kind.LIDVID_LID,
    "ASCII_VID": Kind.VID,
    "ASCII_MD5_Checksum": Kind.MD5,
    "ASCII_DOI": Kind.DOI,
    "ASCII_BibCode": Kind.BIBCODE,
    "ASCII_AnyURI": Kind.URI,
    "ASCII_File_Name": Kind.FILE_NAME,
    "ASCII_Directory_Path_Name": Kind.DIRECTORY_PATH,
    "ASCII_File_Specification_Name": Kind.FILE_SPECIFICATION,
}
_RETIRED_KINDS = dict.fromkeys(("ASCII_Date", "ASCII_Date_Time", "ASCII_Date_Time_UTC"), Kind.ANY_TIME)
_BIT_STRING_KINDS = {"UnsignedBitString": Kind.BIT_STRING, "SignedBitString": Kind.SIGNED_BIT_STRING}


def _binary_numbers() -> dict[DataType, int]:
    sizes = {DataType("SignedByte", Kind.SIGNED): 1, DataType("UnsignedByte", Kind.UNSIGNED): 1}
    for order, little in (("MSB", False), ("LSB", True)):
        for size in (2, 4, 8):
            sizes[DataType(f"Signed{order}{size}", Kind.SIGNED, little)] = size
            sizes[DataType(f"Unsigned{order}{size}", Kind.UNSIGNED, little)] = size
        for precision, size in (("Single", 4), ("Double", 8)):
            sizes[DataType(f"IEEE754{order}{precision}", Kind.IEEE_REAL, little)] = size
            sizes[DataType(f"Complex{order}{2 * size}", Kind.IEEE_REAL, little, complex=True)] = 2 * size
    return sizes


_ANY_SIZE = _TEXT_KINDS | _RETIRED_KINDS | _BIT_STRING_KINDS
SIZES = {data_type.name: size for data_type, size in _binary_numbers().items()}  # of the types that have one
TYPES = {name: DataType(name, kind) for name, kind in _ANY_SIZE.items()}
TYPES |= {data_type.name: data_type for data_type in _binary_numbers()}

# Keys are in lower case, as early information models spell them.
RECORD_DELIMITERS = {"carriage-return line-feed": b"\r\n", "line-feed": b"\n"}
FIELD_DELIMITERS = {"comma": b",", "horizontal tab": b"\t", "semicolon": b";", "vertical bar": b"|"}


def data_type(name: str) -> DataType:
    return TYPES.get(name) or DataType(name, Kind.UNKNOWN)
