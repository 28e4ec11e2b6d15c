"""``pdsgate schemas``"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from pdsgate.cli.options import Offline, SchemaHosts, Schemas
from pdsgate.labels.schemas.context import CONTEXT_URL, fetch_context, read_context
from pdsgate.labels.schemas.store import Store, UnavailableError, is_web_address
from pdsgate.model.errors import UsageError
from pdsgate.model.names import PDS4_LABELS
from pdsgate.model.options import Options

schemas = typer.Typer(help="List, fetch and import PDS4 schemas and the list of context products.")


@schemas.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context, mirror: Schemas = None) -> None:
    if context.invoked_subcommand is None:
        list_schemas(mirror)


@schemas.command("list")
def list_schemas(mirror: Schemas = None) -> None:
    """Show what the mirror and the cache hold."""
    from pdsgate.labels.schemas.stock import holdings

    store = Store.of(Options(schemas=mirror))
    if store.mirror and not store.mirror.is_dir():
        raise UsageError(f"no such folder: {store.mirror}")
    for title, folder in (("mirror", store.mirror), ("cache", store.cache)):
        if folder:
            held = holdings(folder)
            print(f"{title} {folder}: {len(held)} file{'' if len(held) == 1 else 's'}")
            for place in held:
                print(f"  {_printable(place)}")


@schemas.command("fetch")
def fetch(
    wanted: Annotated[
        list[str] | None,
        typer.Argument(metavar="WHAT...", help="Labels or folders, addresses, or versions such as 1.24.0.0."),
    ] = None,
    context: Annotated[bool, typer.Option("--context", help="Renew the list of context products.")] = False,
    hosts: SchemaHosts = None,
    offline: Offline = False,
) -> None:
    """Download schemas, with those that they import, into the cache."""
    from pdsgate.labels.schemas.stock import fetch_all

    if not wanted and not context:
        raise UsageError(
            "name what to fetch: labels, folders, addresses, a version such as 1.24.0.0, or --context"
        )
    store = Store.of(Options(offline=offline, schema_hosts=tuple(hosts or ())))._replace(mirror=None)
    lists = [word for word in wanted or () if is_web_address(word) and word.endswith(".json")]
    addresses = dict.fromkeys(
        address for word in wanted or () if word not in lists for address in _addresses(word)
    )
    failed = False
    for address, error in fetch_all(list(addresses), store):
        failed = _say(f"cached {address}", error) or failed
    for url in lists or [CONTEXT_URL] * context:
        try:
            print(f"cached {len(read_context(fetch_context(store, url)))} context products")
        except UnavailableError as error:
            failed = _say("", error)
    raise typer.Exit(int(failed))


def _addresses(word: str) -> Iterator[str]:
    from pdsgate.labels.pds4.document import LabelError
    from pdsgate.labels.pds4.product import read_root
    from pdsgate.labels.schemas.stock import cited_addresses, core_addresses

    path = Path(word)
    if is_web_address(word):
        yield word
    elif path.is_dir():
        for label in path.rglob("*"):
            if label.suffix.lower() in PDS4_LABELS and label.is_file():
                with suppress(LabelError):  # other XML files lie among labels
                    yield from cited_addresses(read_root(label))
    elif path.is_file():
        try:
            yield from cited_addresses(read_root(path))
        except LabelError as error:
            raise UsageError(f"{word}: {error}") from None
    else:
        yield from core_addresses(word)


@schemas.command("import")
def import_schemas(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Files, or folders of them.", exists=True)
    ],
) -> None:
    """Copy schemas, a list of context products or pdsdd.full into the cache, for use with no network."""
    from pdsgate.labels.schemas.stock import holdings, import_file

    store = Store.of(Options())
    files = [(top / name, name) for top in paths if top.is_dir() for name in holdings(top)]
    files += [(path, path.name) for path in paths if path.is_file()]
    if not files:
        raise UsageError("there is no .xsd, .sch or list of context products to import")
    failed = False
    for path, below in files:
        try:
            _say(f"cached {import_file(path, below, store)}", None)
        except UnavailableError as error:
            failed = _say("", error)
    raise typer.Exit(int(failed))


def _say(success: str, error: Exception | None) -> bool:
    """Whether it was a failure."""
    print(_printable(str(error or success)), file=sys.stderr if error else sys.stdout)
    return error is not None


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
