"""``pdsgate serve``"""

import os
from pathlib import Path
from typing import Annotated

import typer

from pdsgate.cli import options
from pdsgate.model.errors import UsageError
from pdsgate.service.settings import GIGABYTE, Limits, Settings
from pdsgate.validator.settings import absolute, settings_from

_LIMITS = Limits()


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    roots: Annotated[
        list[Path] | None, typer.Option("--root", metavar="DIR", help="A folder that jobs may read.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where jobs are kept [default: the user's data folder]."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs PDSGATE_TOKEN.")
    ] = "127.0.0.1",
    workers: Annotated[
        int, typer.Option(min=1, metavar="N", help="Jobs that run at a time.")
    ] = Settings.workers,
    keep_days: Annotated[
        float, typer.Option(min=0, metavar="DAYS", help="How long a finished job is kept.")
    ] = Settings.keep_days,
    max_upload: Annotated[
        float, typer.Option(min=0, max=1e6, metavar="GB", help="The size of one upload.")
    ] = _LIMITS.upload_bytes / GIGABYTE,
    max_unpacked: Annotated[
        float, typer.Option(min=0, max=1e6, metavar="GB", help="Its size once unpacked.")
    ] = _LIMITS.unpacked_bytes / GIGABYTE,
    max_members: Annotated[
        int, typer.Option(min=1, metavar="N", help="Its files and folders.")
    ] = _LIMITS.members,
    schemas: options.Schemas = None,
    offline: options.Offline = False,
    config: options.ConfigFile = None,
) -> None:
    """Run the web page and the HTTP API."""
    import platformdirs

    try:
        from pdsgate.service.server import run
    except ModuleNotFoundError as error:
        raise UsageError(f"{error.name} is not installed: install pdsgate with its extra 'service'") from None
    for root in roots or ():
        if not root.is_dir():
            raise UsageError(f"no such folder: {root}")
    settings_from({"schemas": schemas, "config": config})  # refuse now what would fail every job
    settings = Settings(
        data=(data or platformdirs.user_data_path("pdsgate") / "service").resolve(),
        roots=tuple(root.resolve() for root in roots or ()),
        token=os.environ.get("PDSGATE_TOKEN", "").strip() or None,
        workers=workers,
        keep_days=keep_days,
        limits=Limits(
            upload_bytes=round(max_upload * GIGABYTE),
            unpacked_bytes=round(max_unpacked * GIGABYTE),
            members=max_members,
        ),
        schemas=absolute(schemas),
        offline=offline,
        config=absolute(config),
    )
    run(settings, host, port)
