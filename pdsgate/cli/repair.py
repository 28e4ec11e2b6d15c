"""``pdsgate repair``"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pdsgate.cli import options
from pdsgate.cli.output import showing_progress
from pdsgate.validator.repair_patch import Patch, repair_patch

_MAX_LISTED = 20


def repair(
    targets: Annotated[
        list[Path], typer.Argument(metavar="TARGET...", help="PDS3 labels, data files or folders.")
    ],
    schemas: options.Schemas = None,
    offline: options.Offline = False,
    jobs: options.Jobs = None,
    config: options.ConfigFile = None,
) -> None:
    """Print the sure label fixes as a patch. Nothing is written.

    Apply it from the target folder with: patch -p1 --binary

    Exit status: 0 no error is left once it is applied, 1 some error has no sure fix, 2 could not run.
    """
    with showing_progress() as progress:
        patch = repair_patch(
            *targets, schemas=schemas, offline=offline, jobs=jobs, config=config, progress=progress
        )
    sys.stdout.buffer.writelines(patch)
    sys.stdout.flush()
    _summarize(patch)
    raise typer.Exit(1 if patch.unmended else 0)


def _summarize(patch: Patch) -> None:
    lines = [f"no sure fix for {path}: {reason}" for path, reason in sorted(patch.unmended.items())]
    rest = len(lines) - _MAX_LISTED
    lines = lines[:_MAX_LISTED] + [f"... and {rest:,} more; `pdsgate validate` lists them"] * (rest > 0)
    lines.append(
        f"products with a sure fix: {len(patch.mended):,}; failing without one: {len(patch.unmended):,}"
    )
    for line in lines:
        print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in line), file=sys.stderr)
