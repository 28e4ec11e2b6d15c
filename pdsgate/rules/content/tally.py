"""What is kept about faulty cells: a count and a few places, however many there are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.layout import Quantity
from pdsgate.model.objects import DataObject
from pdsgate.model.origin import Origin
from pdsgate.model.product import Family
from pdsgate.records.blocks import Block, disk_offset
from pdsgate.rules.registry import Context, Problem

Places = NDArray[np.intp]

_ROWS_KEPT = 5
_SHOWN_BYTES = 60


class Fault(NamedTuple):
    code: str
    kind: str


class Hit(NamedTuple):
    """The cells, among those examined, that have one fault."""

    fault: Fault
    places: Places  # ascending
    values: NDArray[Any] | None = None  # theirs, where a value says more than the bytes


class Spot(NamedTuple):
    row: int  # from 0; in an array, the element's place in index order
    offset: int
    indices: tuple[int, ...] = ()  # among a column's cells, or an array's


@dataclass
class Tally:
    first: Spot
    sample: str
    count: int = 0
    rows: list[int] = field(default_factory=list)  # the first few
    last_row: int = 0
    extremes: tuple[Any, Any] | None = None

    def add(self, rows: Places, values: NDArray[Any] | None = None) -> None:
        self.count += len(rows)
        self.last_row = int(rows[-1])
        if len(self.rows) < _ROWS_KEPT:
            self.rows = sorted({*self.rows, *rows[:1000].tolist()})[:_ROWS_KEPT]
        if values is not None:
            seen = (values.min(), values.max(), *(self.extremes or ()))
            self.extremes = min(seen), max(seen)


class Subject(NamedTuple):
    """A column, a bit field or the elements of an array."""

    name: str | None  # None in an array
    quantity: Quantity


class Tallies:
    """The faults of one object. Content scanners are of this type, and the rules read it."""

    def __init__(self, item: DataObject, context: Context) -> None:
        assert context.file is not None
        assert context.file.path is not None
        self.item = item
        self.file = context.file
        self.origin = Origin(context.file.path)
        self.family: Family = context.product.family
        self.found: dict[Subject, dict[Fault, Tally]] = {}
        self.misread: set[Quantity] = set()  # those that fit their limits as another type

    def enter(self, subject: Subject, hit: Hit, rows: Places, first: Callable[[], Spot], cell: Block) -> None:
        faults = self.found.setdefault(subject, {})
        if hit.fault not in faults:
            as_text = subject.quantity.type.kind.is_text
            sample = quoted(cell.tobytes()) if as_text else cell.tobytes().hex(" ")
            faults[hit.fault] = Tally(
                first(), sample if as_text or hit.values is None else str(hit.values[0])
            )
        faults[hit.fault].add(rows, hit.values)

    def with_code(self, code: str) -> Iterator[tuple[Subject, dict[str, Tally]]]:
        """Each subject that has faults of this code, by their kind; subjects and kinds in file order."""
        if not self.found:
            return iter(())
        subjects = []
        for subject, faults in self.found.items():
            kinds = sorted(
                (tally.first, fault.kind, tally) for fault, tally in faults.items() if fault.code == code
            )
            if kinds:
                subjects.append((kinds[0][0].offset, subject, {kind: tally for _, kind, tally in kinds}))
        return ((subject, kinds) for _, subject, kinds in sorted(subjects, key=lambda entry: entry[0]))

    def problem(self, subject: Subject | None, tally: Tally, message: str, **more: Any) -> Problem:
        """A problem that points at the first of the tallied cells."""
        in_array = subject is not None and subject.name is None
        details = more.pop("details", {})
        if tally.first.indices:
            details["index"] = list(tally.first.indices)
        if not in_array:
            details["rows"] = [row + 1 for row in tally.rows]
        return Problem(
            message,
            self.origin,
            offset=disk_offset(self.file, tally.first.offset),
            object=self.item.name,
            row=None if in_array else tally.first.row + 1,
            column=subject.name if subject else None,
            details=details,
            count=tally.count,
            **more,
        )

    def name(self, subject: Subject) -> str:
        return subject.name or self.item.name


def where(subject: Subject, tally: Tally) -> str:
    if subject.name is None:
        return f"element {list(tally.first.indices)}"
    return f"row {tally.first.row + 1:,}"


def quoted(cell: bytes) -> str:
    """A cell's text in printable ASCII, whatever it holds."""
    text = cell.strip(b" ")
    return repr(text[:_SHOWN_BYTES])[1:] + ("..." if len(text) > _SHOWN_BYTES else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
