"""What a label says that checks across products need: of a PDS3 volume, or of a PDS4 bundle."""

from collections.abc import Mapping
from typing import NamedTuple


class VolumeFacts(NamedTuple):
    """What a volume's index, catalog and checksum list are compared with. Of PDS4, only the MD5."""

    keywords: Mapping[str, str] = {}  # those that an index might repeat, as they are written
    respelled: Mapping[str, str] = {}  # file names as stated, and as they are on disk
    objects: tuple[str, ...] = ()  # the classes of the label's own objects
    is_data: bool = False  # not a catalog, a document or the like
    label_md5: str | None = None  # if it was at hand


class NamedFile(NamedTuple):
    name: str
    line: int | None
    is_observational: bool


class CitedIdentifier(NamedTuple):
    identifier: str  # a LID or a LIDVID
    line: int | None
    is_primary: bool = False  # of a bundle's member


class InventoryFile(NamedTuple):
    """Where a collection lists its members."""

    name: str
    offset: int
    records: int | None


class Identifiers(NamedTuple):
    """What a PDS4 label is, and what it names. Empty unless the label is PDS4 and can be parsed."""

    product_class: str = ""
    lid: str = ""
    version: str = ""
    model: str = ""  # the version of the information model
    files: tuple[NamedFile, ...] = ()
    references: tuple[CitedIdentifier, ...] = ()
    members: tuple[CitedIdentifier, ...] = ()  # of a bundle
    inventory: InventoryFile | None = None

    @property
    def lidvid(self) -> str:
        return f"{self.lid}::{self.version}"


NO_VOLUME_FACTS, NO_IDENTIFIERS = VolumeFacts(), Identifiers()
