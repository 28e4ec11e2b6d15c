"""Hold a FITS file's keywords against those that its profile lists."""

import re
from collections.abc import Iterator
from functools import cache
from math import isclose

from pdsgate.labels.fits.cards import Card
from pdsgate.labels.profiles.fits_choice import main_unit
from pdsgate.labels.profiles.fits_layouts import Keyword
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product
from pdsgate.rules.fits.layouts import profiled
from pdsgate.rules.registry import Problem, also

_TYPES: dict[str, tuple[str, tuple[type, ...]]] = {
    "C": ("a quoted string", (str,)),
    "I": ("an integer", (int,)),
    "R": ("a number", (int, float)),
    "D": ("a number", (int, float)),
    "L": ("T or F", (bool,)),
}


@also("profile.keyword")
def listed_keywords(product: Product) -> Iterator[Problem]:
    """Either header may hold a keyword."""
    if not (found := profiled(product)):
        return
    fits, layout = found
    cards = {name: card for unit in reversed(fits.units[:2]) for name, card in unit.header.cards.items()}
    absent = [keyword.name for keyword in layout.keywords if keyword.required and keyword.name not in cards]
    if absent and fits.complete:
        message = f"{layout.code} has keywords that this file lacks: {', '.join(absent)}"
        yield Problem(message, Origin(fits.path), offset=fits.units[0].header.end_card, count=len(absent))
    told = {fault.offset for fault in fits.faults}
    for keyword in layout.keywords:
        wrong = [(card, why) for card in _cards(keyword, cards) if (why := _wanted(keyword, card))]
        for card, why in wrong[:1]:
            if card.offset not in told:
                told.add(card.offset)
                message = f"{card.keyword} is {card.text}; in {layout.code} it is {why}"
                yield Problem(message, Origin(fits.path), offset=card.offset, count=len(wrong))


def _cards(keyword: Keyword, cards: dict[str, Card]) -> list[Card]:
    if "#" in keyword.name or "*" in keyword.name:
        return [cards[name] for name in filter(_family(keyword.name).fullmatch, cards)]
    return [cards[keyword.name]] if keyword.name in cards else []


@cache
def _family(name: str) -> re.Pattern[str]:
    return re.compile(name.replace("*", ".+").replace("#", r"\d+"))


def _wanted(keyword: Keyword, card: Card) -> str | None:
    """What the value should be, if it is not."""
    wording, types = _TYPES[keyword.letter]
    if type(card.value) not in types:
        return wording
    return keyword.values.wording if keyword.values and not keyword.values.allows(card.value) else None


@also("profile.keyword")
def column_keywords(product: Product) -> Iterator[Problem]:
    if not (found := profiled(product)):
        return
    fits, layout = found
    unit = main_unit(fits)
    numbers = {column.name.upper(): column.number for column in unit.columns if unit.readable}
    absent = []
    for name, stem, wanted in layout.cards:
        if name not in numbers:
            continue
        keyword = f"{stem}{numbers[name]}"
        if (value := unit.header.number(keyword)) is None:
            absent.append((keyword, name, wanted))
        elif wanted is not None and not isclose(value, wanted, rel_tol=1e-12 if stem == "TNULL" else 1e-6):
            message = f"{keyword} is {value}; for {name} of {layout.code} it is {wanted:.12g}"
            yield Problem(message, Origin(fits.path), Severity.ERROR, unit.header.place(keyword), column=name)
    for keyword, name, wanted in absent[:1]:
        yield Problem(
            f"{name} of {layout.code} needs {keyword}, which is absent",
            Origin(fits.path),
            offset=unit.header.place(f"TTYPE{numbers[name]}"),
            column=name,
            count=len(absent),
            fix=None if wanted is None else f"{keyword} = {wanted:.12g}",
        )
