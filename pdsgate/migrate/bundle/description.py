"""The bundle's identifier, title and citation: from the config, else from the catalog."""

import os
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from pdsgate.config.schema import Config
from pdsgate.migrate.bundle.catalog import Catalog
from pdsgate.migrate.bundle.naming import lid_field
from pdsgate.model.errors import UsageError
from pdsgate.model.names import plain_stem

_MAX_ID = 100
_MAX_DESCRIPTION = 5000
_PROCESSING_LEVELS = {"1": "Telemetry", "2": "Raw", "3": "Calibrated", "4": "Calibrated", "5": "Derived"}


class Description(NamedTuple):
    id: str
    prefix: str
    version: str
    title: str
    summary: str
    year: int
    authors: tuple[str, ...]
    inferred: dict[str, str]  # for each key that the config lacks, where its value came from

    @property
    def lid(self) -> str:
        return f"{self.prefix}:{self.id}"


def describe(source: Path, config: Config, catalog: Catalog) -> Description:
    identity = catalog.identity
    name = identity.data_set_id or (plain_stem(source.name) if source.is_file() else source.name)
    title = config.bundle.title or identity.title or name
    summary = " ".join(
        filter(None, (identity.description, catalog.citation and f"Cite as: {catalog.citation}"))
    )
    origins = {
        "bundle.id": "DATA_SET_ID" if identity.data_set_id else "the source's name",
        "bundle.title": "the catalog" if identity.title else "the bundle's identifier",
        "citation.description": "the catalog" if summary else "the title",
        "citation.year": "the catalog" if catalog.year else "the date of the migration",
        **({"citation.authors": "CITATION_DESC"} if catalog.authors else {}),
    }
    return Description(
        id=config.bundle.id or lid_field(name)[:_MAX_ID],
        prefix=config.bundle.prefix,
        version=config.bundle.version,
        title=title,
        summary=(config.citation.description or summary or f"{title}, migrated to PDS4.")[:_MAX_DESCRIPTION],
        year=config.citation.year or catalog.year or _this_year(),
        authors=config.citation.authors or catalog.authors,
        inferred={key: origin for key, origin in origins.items() if not _configured(config, key)},
    )


def processing_level(data_set_id: str | None) -> str | None:
    """From the CODMAC level, the first part of a DATA_SET_ID that is one digit."""
    level = re.search(r"-(\d)(?:/\d)*-", data_set_id or "")
    return _PROCESSING_LEVELS.get(level[1]) if level else None


def _configured(config: Config, key: str) -> bool:
    section, _, name = key.partition(".")
    return bool(getattr(getattr(config, section), name))


def _this_year() -> int:
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return (datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)).year
    except (ValueError, OverflowError, OSError):
        raise UsageError(f"SOURCE_DATE_EPOCH must be a number of seconds, not {epoch}") from None
