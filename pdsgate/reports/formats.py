"""The formats that ``--report`` writes. Each writer is imported only when it is asked for."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, TextIO

from pdsgate.model.errors import UsageError
from pdsgate.reports.report import Report

Writer = Callable[[Report, TextIO], None]


class Format(NamedTuple):
    extension: str
    media_type: str


# The writer of format NAME is ``write_NAME`` in the module ``NAME_report``.
FORMATS = {
    "json": Format(".json", "application/json"),
    "html": Format(".html", "text/html"),
    "csv": Format(".csv", "text/csv"),
    "junit": Format(".xml", "application/xml"),
}


def writer_for(path: Path) -> Writer:
    """The stream that it is given must be UTF-8, and leave line ends alone."""
    for name, form in FORMATS.items():
        if path.suffix.lower() == form.extension:
            writer: Writer = getattr(import_module(f"pdsgate.reports.{name}_report"), f"write_{name}")
            return writer
    known = ", ".join(form.extension for form in FORMATS.values())
    raise UsageError(f"cannot tell the format of the report {path.name}: its name must end in one of {known}")
