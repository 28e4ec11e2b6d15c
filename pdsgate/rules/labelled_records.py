"""Validate a labelled file against a spec too, if one knows its format."""

from typing import TYPE_CHECKING

from pdsgate.labels.profiles.matching import match_of
from pdsgate.model.objects import Array, ByteStream, Content, DataObject, Storage, Table
from pdsgate.model.product import DataFile, Family
from pdsgate.rules.registry import Context, Examined

if TYPE_CHECKING:
    from pdsgate.labels.profiles.comparison import Match


def with_spec(examined: Examined, context: Context) -> Examined:
    """Add what a spec has to say of the file, if one describes it."""
    file, options = examined.file, context.options
    if context.product.family not in (Family.PDS3, Family.PDS4) or not options.check_content:
        return examined
    if file.path is None or not _may_hold_records(file):
        return examined
    binary = not file.objects or any(map(_may_be_binary, file.objects))
    # A table with a mission's published columns is of that format, and of none of the shipped specs.
    binary = binary and not ((match := match_of(context.product, options.spec)) and _fits(file, match))
    if not binary and options.spec is None:
        return examined
    from pdsgate.labels.specs.labelled import candidate_for

    if (candidate := candidate_for(file, options.spec, binary=binary)) is None:
        return examined
    from pdsgate.rules.legacy.labelled.checking import checked_by_spec

    return checked_by_spec(examined, candidate, context)


def _fits(file: DataFile, match: "Match") -> bool:
    return match.fitting is not None and match.file_name == file.name


def _may_hold_records(file: DataFile) -> bool:
    if file.compression or any(item.compression for item in file.objects):
        return False
    # A migrated product keeps its source as a supplement. The tables beside it are what it offers.
    is_supplement = (file.area or "").endswith("_Supplemental")
    return not is_supplement or any(isinstance(item, Table | Array) for item in file.objects)


def _may_be_binary(item: DataObject) -> bool:
    if isinstance(item, Table):
        return item.storage is Storage.BINARY
    return not isinstance(item, ByteStream) or item.content is not Content.TEXT
