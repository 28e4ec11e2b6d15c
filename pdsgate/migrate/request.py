"""What is asked of one product's migration, and what comes of it."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from pdsgate.config.schema import Facets
from pdsgate.migrate.choices.texts import ProductTemplate
from pdsgate.migrate.write.elements import MODEL_VERSION
from pdsgate.model.findings import Finding
from pdsgate.model.options import Options
from pdsgate.model.results import (
    Outcome,
    ProductContext,
    StoredFile,
    UnstagedFile,
)
from pdsgate.storage import Location, Version


class ProductClass(StrEnum):
    OBSERVATIONAL = "Product_Observational"
    ANCILLARY = "Product_Ancillary"
    BROWSE = "Product_Browse"
    DOCUMENT = "Product_Document"
    SPICE_KERNEL = "Product_SPICE_Kernel"


class Placeholders(StrEnum):
    """What becomes of a numeric text column with blank or UNK cells."""

    CONSTANT = "constant"  # the cells are rewritten to a declared constant
    TEXT = "text"  # the bytes stay, and the column is typed as text


class CopyMethod(StrEnum):
    """How a source file whose bytes stay as they are gets into the new product."""

    COPY = "copy"
    HARD_LINK = "hard"
    REFLINK = "reflink"
    IN_PLACE = "in place"  # the label is put beside it


LINKS = (CopyMethod.HARD_LINK.value, CopyMethod.REFLINK.value)


@dataclass(frozen=True, kw_only=True)
class ProductRequest:
    folder: Location  # exists and is the product's own; everything is written directly into it
    stem: str  # the label is STEM.xml, and the name of every file made anew begins with it
    lid: str
    product_class: ProductClass | None = None  # None: whatever suits the product's objects
    context: ProductContext = field(default_factory=ProductContext)
    processing_level: str | None = None
    purpose: str | None = None
    facets: tuple[Facets, ...] = ()
    title: str | None = None  # None: the source's, or one that is made up
    template: ProductTemplate | None = None
    model_version: str = MODEL_VERSION
    version: str = "1.0"
    publication_year: int | None = None  # for a document that states no date
    curating_facility: str | None = None  # the PDS node that holds the source
    placeholders: Placeholders = Placeholders.CONSTANT
    copy_method: CopyMethod = CopyMethod.COPY
    keep_originals: bool = True  # of the files that are rewritten
    keep_references: bool = False  # the documents that the label names; a bundle holds them elsewhere
    documents: Mapping[Location, str] = field(default_factory=dict)  # the LID of each such file in the bundle
    # Of the source files, from before they were checked.
    stamps: Mapping[Location, Version | None] = field(default_factory=dict)
    hashes: Mapping[Location, Future[StoredFile]] = field(default_factory=dict)  # those that are under way
    copies: Mapping[Location, Location] = field(default_factory=dict)  # that are made with those hashes
    is_compared: bool = False  # with a released label, so that even a dry run needs true checksums
    cross_check: bool = False  # read the output with pds4-tools
    cross_check_source: bool = False  # read the source with pdr
    options: Options = field(default_factory=Options)
    # Has the last word on each file's name but the label's. It is offered a legal one.
    choose_name: Callable[[str], str] | None = None


class Forecast(NamedTuple):
    """What a migration would do."""

    data: Outcome
    reasons: tuple[str, ...]
    bytes_needed: int
    migrated: "Migrated"  # what it would report; nothing in it is proved


@dataclass(frozen=True, kw_only=True)
class Migrated:
    """The result of one product's migration.

    A refused product has an error among its findings, no label, and leaves no file.
    """

    findings: tuple[Finding, ...]  # of the migration alone, not of the source's check
    labels: tuple[str, ...] = ()  # names in the request's folder
    lids: tuple[str, ...] = ()  # one for each label
    files: tuple[StoredFile, ...] = ()  # everything written, labels too
    unstaged: tuple[UnstagedFile, ...] = ()  # those of the files that are still only in the source
    sources: tuple[StoredFile, ...] = ()  # everything read; here the name is the whole path
    product_class: ProductClass | None = None
    data: Outcome = Outcome.REFUSED
    values_compared: int = 0  # decoded from the source and from the output
    bytes_identical: int = 0  # found to be the same in both, and not decoded
    start_time: str | None = None  # as the label has them: calendar form, with Z
    stop_time: str | None = None
