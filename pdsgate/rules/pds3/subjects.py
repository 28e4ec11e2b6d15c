"""What the checks of label text work on."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from pdsgate.labels.odl import Document
from pdsgate.labels.pds3 import Pds3Label
from pdsgate.model.product import Product
from pdsgate.rules.registry import Problem

_NAMES_SHOWN = 6


def label_of(product: Product) -> Pds3Label | None:
    """None if it could not be parsed, which has been reported."""
    return product.source if isinstance(product.source, Pds3Label) else None


def in_each_file(
    product: Product, check: Callable[..., Iterable[Problem]], *more: Hashable
) -> Iterator[Problem]:
    """Run a check on the label and on its format files, each of which is checked only once a run."""
    if label := label_of(product):
        yield from check(label.document, *more)
        for document in label.formats:
            yield from _remembered(check, document, more)


@lru_cache(maxsize=1024)
def _remembered(
    check: Callable[..., Iterable[Problem]], document: Document, more: tuple[Hashable, ...]
) -> tuple[Problem, ...]:
    return tuple(check(document, *more))


def first_of(problems: Iterable[Problem]) -> Iterator[Problem]:
    """Problems of one kind as one, with their count."""
    found = list(problems)
    if found:
        yield found[0] if len(found) == 1 else replace(found[0], count=len(found))


def in_words(names: Iterable[str], last: str = "and") -> str:
    """A, B and C; a long list is cut short."""
    *most, final = unique = list(dict.fromkeys(names))
    if len(unique) > _NAMES_SHOWN:
        return f"{', '.join(unique[: _NAMES_SHOWN - 1])} {last} {len(unique) - _NAMES_SHOWN + 1:,} more"
    return f"{', '.join(most)} {last} {final}" if most else final
