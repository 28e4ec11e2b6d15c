"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


class FailOn(StrEnum):
    ERROR = "error"
    WARNING = "warning"


def _file(name: str, help: str) -> object:
    return typer.Option(name, metavar="FILE", help=help)


FormatOption = Annotated[Format, typer.Option("--format", help="The report on standard output.")]
Reports = Annotated[
    list[Path] | None, _file("--report", "Also save the report: .json, .html, .csv, or .xml for JUnit.")
]
Spec = Annotated[
    str | None, typer.Option("--spec", metavar="NAME|FILE", help="Read unlabelled files as this format.")
]
Schemas = Annotated[
    Path | None,
    typer.Option("--schemas", metavar="DIR", help="A mirror of schemas, laid out by URL [PDSGATE_SCHEMAS]."),
]
Catalogs = Annotated[list[Path] | None, _file("--catalog", "An XML catalog that maps schema URLs to files.")]
SchemaHosts = Annotated[
    list[str] | None, typer.Option("--schema-host", metavar="HOST", help="Also download schemas from HOST.")
]
Offline = Annotated[bool, typer.Option("--offline", help="Download nothing [PDSGATE_OFFLINE=1].")]
FailOnOption = Annotated[FailOn, typer.Option("--fail-on", help="The lowest severity that gives status 1.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", min=1, metavar="N", help="Worker processes [default: one a core].")
]
Ledger = Annotated[Path | None, _file("--ledger", "Keep results here, and skip what has not changed.")]
Rehash = Annotated[bool, typer.Option("--rehash", help="Read and hash everything, whatever the ledger has.")]
Baseline = Annotated[
    Path | None,
    typer.Option("--baseline", metavar="REPORT", help="Fail only on what this JSON report did not have."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
ConfigFile = Annotated[Path | None, _file("--config", "A TOML config; 'pdsgate init' writes one.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="List every finding, ungrouped, infos too.")]
