"""``pdsgate show``"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from pdsgate.cli.options import Spec
from pdsgate.reports.wording import printable
from pdsgate.tables.preview import preview
from pdsgate.tables.sources import open_product


def show(
    file: Annotated[Path, typer.Argument(help="A label, or a data file.", show_default=False)],
    table: Annotated[
        str | None, typer.Option("--table", metavar="NAME", help="Show only this table.")
    ] = None,
    rows: Annotated[int, typer.Option("--rows", metavar="N", min=0, help="How many rows to show.")] = 5,
    spec: Spec = None,
) -> None:
    """Print a product's layout and its first rows, as they are stored."""
    opened = open_product(file, spec)
    for line in preview(opened, table, rows, shutil.get_terminal_size((120, 24)).columns):
        print(printable(line))
    if opened.errors:
        raise typer.Exit(1)
