"""The ``pdsgate`` command."""

import os
import signal
import sys
import traceback
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from pdsgate import __version__
from pdsgate.model.errors import PdsgateError

# Each is a function, or a group of commands, of the same name in the module of that name.
COMMANDS = ("validate", "migrate", "init", "repair", "show", "explain", "specs", "schemas", "serve")
CANNOT_RUN = 2


def main() -> None:
    # pdsgate does no linear algebra, and OpenBLAS would start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        application(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="pdsgate")
    except PdsgateError as error:
        _stop(str(error))
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except Exception as error:
        if os.environ.get("PDSGATE_DEBUG"):
            traceback.print_exc()
        _stop(f"internal error ({type(error).__name__}: {error}); PDSGATE_DEBUG=1 shows where")


def application(wanted: str | None = None) -> typer.Typer:
    """With only the wanted command, if it is one: the others' imports would slow the start."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_pdsgate)
    for name in (wanted,) if wanted in COMMANDS else COMMANDS:
        command = getattr(import_module(f"pdsgate.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pdsgate {__version__}")
        raise typer.Exit


def _pdsgate(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Validate space-science archives, and migrate them to PDS4 with proof."""


def _stop(message: str) -> NoReturn:
    line = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)
    print(f"pdsgate: {line}", file=sys.stderr)
    sys.exit(CANNOT_RUN)
