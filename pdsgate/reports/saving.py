"""Put a report in a file."""

import os
from pathlib import Path

from pdsgate.model.errors import PdsgateError
from pdsgate.reports.formats import writer_for
from pdsgate.reports.report import Report


def save_report(report: Report, path: Path) -> None:
    write = writer_for(path)
    partial = path.with_name(f".pdsgate-{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
                write(report, stream)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise PdsgateError(f"cannot write the report {path}: {error.strerror}") from None
