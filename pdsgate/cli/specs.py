"""``pdsgate specs``"""

from collections.abc import Iterable
from typing import Annotated

import typer

from pdsgate.labels.profiles.catalog import profiles
from pdsgate.labels.specs.catalog import load_spec, shipped, shipped_title


def specs(
    name: Annotated[str | None, typer.Argument(help="A spec's name, or a spec file.")] = None,
    part: Annotated[str | None, typer.Argument(help="One of its tables or product types.")] = None,
) -> None:
    """List the formats that need no label, or check one spec and print its layout."""
    for line in _listing() if name is None else _layout(name, part):
        print("".join(letter if letter.isprintable() else " " for letter in line))


def _listing() -> Iterable[str]:
    titles = {name: shipped_title(name) for name in shipped()}
    titles |= {name: entry.title for name, entry in profiles().items()}
    width = max(map(len, titles))
    return (f"{name:{width}}  {title}" for name, title in sorted(titles.items()))


def _layout(name: str, part: str | None) -> Iterable[str]:
    from pdsgate.labels.profiles.describe import describe as describe_profile
    from pdsgate.labels.specs.describe import describe
    from pdsgate.rules.legacy.vetting import vet_spec

    vet_spec(name)
    return describe_profile(name, part) if name in profiles() else describe(load_spec(name).spec, part)
