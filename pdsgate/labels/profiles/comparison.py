"""Hold the columns that a product describes against those that were published."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

MAX_TOLD = 2  # differences; more than these are one wrong layout, not as many faults


class Slot(NamedTuple):
    """A column, in the terms that a description and a profile share."""

    names: tuple[str, ...]  # a profile may allow several spellings, the usual one first
    form: str  # its type and size, as a message should say them
    offset: int
    unit: str = ""
    any_count: bool = False  # the form is then only the type of one item

    @property
    def name(self) -> str:
        return self.names[0] if len(self.names) < 4 else f"one of {self.names[0]}, {self.names[1]}, ..."

    def is_called(self, name: str) -> bool:
        """A name that ends in * stands for any that begins so."""
        name = name.upper()
        return name in self.names or (self.names[0].endswith("*") and name.startswith(self.names[0][:-1]))

    def has_form(self, form: str) -> bool:
        return self.form == (form.lstrip("0123456789") if self.any_count else form)


class Difference(NamedTuple):
    aspect: Literal["name", "form", "offset", "missing", "extra"]
    position: int  # of the described column, from 0; one past the last if a column is missing there
    message: str
    wanted: Slot | None = None
    among: int | None = None  # how many differences it stands for


def agreement(found: Sequence[Slot], wanted: Sequence[Slot]) -> float:
    """The share of names that the two have in common."""
    names = {name for slot in wanted for name in slot.names}
    return sum(slot.name.upper() in names for slot in found) / max(len(found), len(wanted), 1)


def differences(found: Sequence[Slot], wanted: Sequence[Slot], *, packed: bool) -> list[Difference]:
    """The causes only. In a ``packed`` row the offsets follow from the forms, so they are not compared."""
    every = list(_differences(found, wanted, packed))
    if len(every) <= MAX_TOLD:
        return every
    more = f"; the columns differ in {len(every) - 1} more ways"
    return [every[0]._replace(message=every[0].message + more, among=len(every))]


def _differences(found: Sequence[Slot], wanted: Sequence[Slot], packed: bool) -> Iterator[Difference]:
    shift: int | None = 0  # None: a difference just told may have moved what follows
    for position, slot, model in _aligned(found, wanted):
        if slot and model:
            moved = slot.offset - model.offset
            if not model.is_called(slot.name):
                message = f"column {position + 1} is named {slot.name}, not {model.name}"
                yield Difference("name", position, message, model)
            if not model.has_form(slot.form):
                yield Difference("form", position, f"{slot.name} is {slot.form}, not {model.form}", model)
            elif not packed and shift is not None and moved not in (0, shift):
                message = f"{slot.name} starts at byte {slot.offset + 1}, not {model.offset + 1}"
                yield Difference("offset", position, message, model)
            shift = moved if model.has_form(slot.form) else None
        elif slot:
            shift = None
            yield Difference("extra", position, f"column {position + 1}, {slot.name}, does not belong")
        elif model:
            shift = None
            yield Difference("missing", position, f"{model.name} ({model.form}) is missing", model)


def _aligned(found: Sequence[Slot], wanted: Sequence[Slot]) -> Iterator[tuple[int, Slot | None, Slot | None]]:
    """Pair the columns in order. Where one side has more, it loses those that the other does not name."""
    position = at = 0
    while position < len(found) or at < len(wanted):
        slot = found[position] if position < len(found) else None
        model = wanted[at] if at < len(wanted) else None
        surplus = (len(found) - position) - (len(wanted) - at)
        if slot and model and surplus and not model.is_called(slot.name):
            if surplus > 0 and any(model.is_called(later.name) for later in found[position + 1 :]):
                model = None
            elif surplus < 0 and any(later.is_called(slot.name) for later in wanted[at + 1 :]):
                slot = None
        yield position, slot, model
        position += slot is not None
        at += model is not None
