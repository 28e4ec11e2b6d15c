"""Name the PDS3 keywords that the PDS4 label has no attribute for."""

import re

from pdsgate.labels.pds3.product import Pds3Label
from pdsgate.migrate.product.notes import Remarks, listing
from pdsgate.model.product import Product
from pdsgate.rules.migration import DROPPED

# Those that are carried, or that only say how the bytes lie, or that another finding accounts for.
_ACCOUNTED_FOR = re.compile(
    r"""\^.* | (CCSD|NJPL).* | (PDS|ODL)_VERSION_ID | RECORD_(TYPE|BYTES) | (FILE_|LABEL_)?RECORDS | FILE_NAME
    | MD5_CHECKSUM | PRODUCT_(ID|NAME|CREATION_TIME) | DATA_SET_ID | (START|STOP)_TIME | DESCRIPTION | NOTE
    | (MISSION|TARGET)_NAME | (INSTRUMENT(_HOST)?|SPACECRAFT)_(NAME|ID) | DOCUMENT_(NAME|FORMAT)
    | NAME | (INTERCHANGE_)?FORMAT | ROWS | COLUMNS | FIELDS | FIELD_DELIMITER | (COLUMN|FIELD)_NUMBER
    | (ROW_|LINE_)?((PREFIX|SUFFIX)_)?BYTES | START_(BYTE|BIT) | BITS | REPETITIONS | (BIT_)?DATA_TYPE
    | ITEMS | ITEM_(BYTES|BITS|OFFSET|TYPE) | (TABLE|BAND)_STORAGE_TYPE | HEADER_TYPE | (SAMPLE_)?BIT_MASK
    | UNITS? | SCALING_FACTOR | OFFSET | (MISSING|INVALID|UNKNOWN|NOT_APPLICABLE|NULL)_CONSTANT
    | (VALID_|DERIVED_)?(MINIMUM|MAXIMUM) | SAMPLING_PARAMETER_(NAME|UNIT|INTERVAL)
    | (MINIMUM|MAXIMUM)_SAMPLING_PARAMETER | LINES | LINE_SAMPLES | BANDS | SAMPLE_(TYPE|BITS)
    | AXES | AXIS_(NAME|ITEMS|ORDER_TYPE) | SUFFIX_ITEMS
    | (CORE|(BAND_|LINE_|SAMPLE_)SUFFIX)_(ITEMS|ITEM_BYTES|ITEM_TYPE|BASE|MULTIPLIER|UNIT|NULL|VALID_MINIMUM
        |(LOW|HIGH)_(REPR|INSTR)_SAT(URATION)?)
    """,
    re.VERBOSE,
)


def note_left_out(product: Product, say: Remarks) -> None:
    if not isinstance(product.source, Pds3Label) or not product.files:
        return
    stated = {keyword for block in product.source.root.walk() for keyword in block.keywords}
    if left := sorted(keyword for keyword in stated if not _ACCOUNTED_FOR.fullmatch(keyword)):
        words = f"keywords that only the original label has, which is kept: {listing(left)}"
        say.add(DROPPED, words, details={"keywords": left})
