"""Name the source's keywords that the PDS4 label has no place for.

A mapping records what it carries. This module accounts for the rest of the label: the keywords that its
objects were built from, and those whose value it has as a title, a time or a name.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pdsgate.labels.fits.times import TIME_KEYWORDS
from pdsgate.labels.pds3.keywords import FILES
from pdsgate.labels.pds3.value_keywords import VALUE_KEYWORDS
from pdsgate.migrate.mappings.subject import MappingSubject
from pdsgate.migrate.mappings.view import KeywordBlock, SourceKeyword
from pdsgate.migrate.parts import named_list
from pdsgate.migrate.write.times import utc_time
from pdsgate.model.layout import Field, Group, Quantity
from pdsgate.model.objects import Array, ByteStream, DataObject, Table
from pdsgate.model.origin import Described, Origin
from pdsgate.model.product import Family, Product
from pdsgate.rules.codes.migration import DROPPED


def _names(text: str, prefixes: Iterable[str] = ("",)) -> frozenset[str]:
    return frozenset(prefix + name for prefix in prefixes for name in text.split())


# Each sort of block with the keywords that say how its bytes lie, or what its values mean. The new label says
# the same in its own way, or a finding of its own says why not.
_OF_FILES = _names("""PDS_VERSION_ID ODL_VERSION_ID RECORD_TYPE RECORD_BYTES FILE_RECORDS LABEL_RECORDS
    FILE_NAME MD5_CHECKSUM INTERCHANGE_FORMAT""")
_OF_STREAMS = _names("""BYTES RECORDS HEADER_BYTES HEADER_RECORDS HEADER_TYPE DOCUMENT_FORMAT MD5_CHECKSUM
    INTERCHANGE_FORMAT""")
_OF_TABLES = _names("""ROWS TABLE_ROWS COLUMNS ROW_COLUMNS FIELDS FIELD_DELIMITER BYTES ROW_BYTES FORMAT
    ROW_PREFIX_BYTES ROW_SUFFIX_BYTES TABLE_STORAGE_TYPE STORAGE_TYPE INTERCHANGE_FORMAT MD5_CHECKSUM""")
_OF_SERIES = _names("NAME UNIT INTERVAL", ["SAMPLING_PARAMETER_"]) | _names(
    "SAMPLING_PARAMETER", ["MINIMUM_", "MAXIMUM_"]
)
_OF_MEMBERS = _names("NAME DESCRIPTION START_BYTE BYTES REPETITIONS")
_OF_VALUES = (
    frozenset(VALUE_KEYWORDS)
    | _names("MINIMUM MAXIMUM", ["", "VALID_", "DERIVED_"])
    | _names("""COLUMN_NUMBER FIELD_NUMBER START_BYTE BYTES START_BIT BITS DATA_TYPE BIT_DATA_TYPE FORMAT
        ITEMS ITEM_BYTES ITEM_BITS ITEM_OFFSET ITEM_TYPE""")
)
_SUFFIXES = ("SUFFIX_", "BAND_SUFFIX_", "LINE_SUFFIX_", "SAMPLE_SUFFIX_")
_OF_PLANES = _names(
    "ITEMS ITEM_BYTES ITEM_TYPE BASE MULTIPLIER UNIT NULL VALID_MINIMUM", ("CORE_", *_SUFFIXES)
)
_OF_PLANES |= _names("NAME BYTES LOW_REPR_SAT LOW_INSTR_SAT HIGH_REPR_SAT HIGH_INSTR_SAT", _SUFFIXES)
_OF_ARRAYS = _OF_VALUES | _OF_PLANES
_OF_ARRAYS |= _names("""LINES LINE_SAMPLES BANDS SAMPLE_TYPE SAMPLE_BITS LINE_PREFIX_BYTES
    BAND_STORAGE_TYPE AXES AXIS_NAME AXIS_ITEMS AXIS_ORDER_TYPE INTERCHANGE_FORMAT MD5_CHECKSUM""")
# In FITS, without the number of the axis or column.
_OF_FITS = _names("""SIMPLE XTENSION EXTEND EXTNAME BITPIX NAXIS PCOUNT GCOUNT GROUPS TFIELDS THEAP
    BSCALE BZERO BUNIT BLANK TTYPE TFORM TBCOL TUNIT TSCAL TZERO TNULL TDIM PTYPE PSCAL PZERO
    CHECKSUM DATASUM""")
_POINTERS_AND_SFDU = ("^", "CCSD", "NJPL")

_WORDING = _names("NAME CORE_NAME DESCRIPTION NOTE")
_DISCIPLINES = {"MAP_PROJECTION": "the map projection", "BAND_BIN": "the centres and widths of the bands"}


def note_left_out(subject: MappingSubject) -> None:
    """Call it once the mappings have run."""
    product, keywords = subject.product, subject.keywords
    if not product.files:
        return
    if unused := _unused(subject):
        left = list(dict.fromkeys(keyword.name for keyword in unused))
        holder = "the FITS header" if product.family is Family.FITS else "the original label"
        words = f"keywords that only {holder} has, which is kept: {named_list(left)}"
        subject.note_taker.add(
            DROPPED, words, *(keyword.dropped() for keyword in unused), details={"keywords": left}
        )
    for ending, topic in _DISCIPLINES.items():
        blocks = [block for block in keywords.root.all_blocks if block.name.endswith(ending)]
        if blocks and not any(map(keywords.has_used, blocks)):
            words = f"only the original label gives {topic}, which PDS4 keeps in a further dictionary"
            subject.note_taker.add(DROPPED, words)


def left_out(subject: MappingSubject) -> list[str]:
    """The sorted names of the keywords that have a value, in some block, which the new label lacks."""
    return list(dict.fromkeys(keyword.name for keyword in _unused(subject)))


def _unused(subject: MappingSubject) -> list[SourceKeyword]:
    product, keywords = subject.product, subject.keywords
    excuse = _in_fits if product.family is Family.FITS else _in_pds3
    return keywords.unused(excuse(product, keywords.root.all_blocks))


def _in_fits(product: Product, headers: list[KeywordBlock]) -> dict[KeywordBlock, set[str]]:
    identity = product.identity
    names = {*identity.missions, *identity.hosts, *identity.instruments, *identity.targets}
    times = TIME_KEYWORDS if identity.start_time else frozenset()
    return {
        header: {
            name
            for name in header.sources
            if name.rstrip("0123456789") in _OF_FITS
            or name in times
            or (name == "DATE" and identity.creation_time)
            or _has_only(header.keyword(name), names)
        }
        for header in headers
    }


def _in_pds3(product: Product, blocks: list[KeywordBlock]) -> dict[KeywordBlock, set[str]]:
    built: defaultdict[Origin, list[Described]] = defaultdict(list)
    for _, item in product.objects():
        for part in _described(item):
            built[part.origin].append(part)
    identity, from_outside = _identity_values(product), set(_reaching_arrays(product))
    excused = {}
    for block in blocks:
        names = set[str]()
        if not block.name or block.name in FILES:
            names |= _OF_FILES
        elif block.is_group and block.name.endswith("SUFFIX"):
            names |= _OF_PLANES
        for part in built.get(block.origin, ()):
            for keywords in _accounted_for(part, block):
                names |= keywords.intersection(block.sources)
        if block.is_own or block.name == "BAND_BIN":
            names |= from_outside
            names.update(
                name
                for name in identity.keys() & block.sources
                if _has_only(block.keyword(name), identity[name])
            )
        if left := block.sources.keys() - names:
            names.update(name for name in left if name.startswith(_POINTERS_AND_SFDU))
        excused[block] = names
    return excused


def _described(part: Described) -> Iterator[Described]:
    """It and all its members."""
    yield part
    members: Iterable[Described] = ()
    if isinstance(part, Table):
        members = part.layout.members
    elif isinstance(part, Group):
        members = part.members
    elif isinstance(part, Field):
        members = part.bit_fields
    elif isinstance(part, Array):
        members = (part.element,)
    for member in members:
        yield from _described(member)


def _accounted_for(part: Described, block: KeywordBlock) -> Iterator[frozenset[str]]:
    """The sets of keywords that the part was built from."""
    if not isinstance(part, DataObject):
        is_member = block.name not in ("IMAGE", "QUBE") and "CORE_ITEMS" not in block.sources
        if is_member and "LINES" not in block.sources:
            yield _OF_MEMBERS
        if isinstance(part, Quantity):
            yield _OF_VALUES
        return
    if isinstance(part, Table):
        yield _OF_TABLES | _OF_SERIES if part.sampling else _OF_TABLES
    elif isinstance(part, Array):
        yield _OF_ARRAYS
    elif isinstance(part, ByteStream):
        yield _OF_STREAMS
    texts = {part.name, part.description}
    texts |= {part.element.name, part.element.description} if isinstance(part, Array) else set()
    yield frozenset(name for name in _WORDING if _has_only(block.keyword(name), texts))


def _reaching_arrays(product: Product) -> Iterator[str]:
    """The keywords that bear on an array's values from a group, or from outside its object."""
    for _, item in product.objects():
        if isinstance(item, Array):
            yield from (each.keyword for each in item.element.said.values() if each.keyword in VALUE_KEYWORDS)
            yield from ["BAND_NAME"] if "band_names" in item.element.said else ()
            yield from (statement.partition(" ")[0] for statement in item.element.calibration)


def _identity_values(product: Product) -> dict[str, set[str | None]]:
    """Each keyword that can say what the product is, with the values that the label took."""
    identity = product.identity
    taken: dict[str, Iterable[str | None]] = {
        "PRODUCT_ID": [identity.product_id],
        "PRODUCT_VERSION_ID": [identity.version],
        "DATA_SET_ID": [identity.data_set_id],
        "PRODUCT_NAME": [identity.title],
        "DESCRIPTION NOTE": [identity.description],
        "START_TIME IMAGE_TIME OBSERVATION_TIME": [utc_time(identity.start_time) and identity.start_time],
        "STOP_TIME": [utc_time(identity.stop_time) and identity.stop_time],
        "PRODUCT_CREATION_TIME": [utc_time(identity.creation_time) and identity.creation_time],
        "MISSION_NAME": identity.missions,
        "INSTRUMENT_HOST_NAME INSTRUMENT_HOST_ID SPACECRAFT_NAME SPACECRAFT_ID": identity.hosts,
        "INSTRUMENT_NAME INSTRUMENT_ID": identity.instruments,
        "TARGET_NAME": identity.targets,
    }
    return {name: set(values) for names, values in taken.items() for name in names.split()}


def _has_only(keyword: SourceKeyword | None, values: Iterable[str | None]) -> bool:
    return keyword is not None and {item.text for item in keyword.items if item.is_stated} <= set(values)
