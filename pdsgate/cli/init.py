"""``pdsgate init``"""

from pathlib import Path
from typing import Annotated

import typer

from pdsgate.cli import options
from pdsgate.migrate.bundle.template import draft_config
from pdsgate.model.errors import UsageError
from pdsgate.validator.settings import settings_from

_CONFIG_NAME = "pdsgate.toml"


def init(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A volume, a folder or a label.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="Where to write it; - prints it.")
    ] = Path(_CONFIG_NAME),
    spec: options.Spec = None,
    schemas: options.Schemas = None,
    offline: options.Offline = False,
) -> None:
    """Write a commented config for a migration, filled in from the source."""
    if not source.exists():
        raise UsageError(f"no such file or folder: {source}")
    is_printed = str(output) == "-"
    if not is_printed and output.resolve().is_relative_to(source.resolve()):
        raise UsageError(f"{output} would lie inside the source; name another place with --output")
    if not is_printed and output.exists():
        raise UsageError(f"{output} exists, and was left as it is; name another file with --output")
    settings = settings_from({"spec": spec, "schemas": schemas, "offline": offline})
    text = draft_config(source.resolve(), settings.options)
    if is_printed:
        print(text, end="")
    else:
        output.write_text(text, encoding="utf-8")
        print(f"wrote {output}: look at the values marked CHECK, then give it to 'pdsgate migrate --config'")
