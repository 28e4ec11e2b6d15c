"""One object on its way into PDS4, and the notes that a reviewer gets about it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pdsgate.model.changes import Aspect, Change
from pdsgate.model.datatypes import DataType
from pdsgate.model.errors import PdsgateError
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.layout import BitField, Column, Constant, Field
from pdsgate.model.memo import Memo
from pdsgate.model.objects import DataObject, Table
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile
from pdsgate.model.wording import listed
from pdsgate.rules.codes.migration import REFUSED
from pdsgate.rules.registry import Problem, Rule
from pdsgate.storage import Location

_NAMES_SHOWN = 8

T = TypeVar("T")
Index = tuple[int | slice, ...]


class RefusalError(PdsgateError):
    """The product cannot be migrated."""

    def __init__(self, message: str, rule: Rule = REFUSED, **where: Any) -> None:
        super().__init__(message)
        self.rule = rule
        self.where = where


@dataclass
class _Remark:
    columns: dict[str, None] = field(default_factory=dict)  # an ordered set
    counts: dict[Change, int | None] = field(default_factory=dict)  # of each change
    more: dict[str, Any] = field(default_factory=dict)

    def merge(
        self, columns: Iterable[str], counts: Iterable[tuple[Change, int | None]], more: dict[str, Any]
    ) -> None:
        self.columns.update(dict.fromkeys(columns))
        for change, count in counts:
            self.counts[change] = count and count + (self.counts.get(change) or 0)
        if "count" in more:
            more = more | {"count": more["count"] + self.more.get("count", 0)}
        for key, value in self.more.get("details", {}).items():
            if key.startswith("largest_"):
                more = more | {"details": more["details"] | {key: max(more["details"][key], value)}}
        self.more.update(more)


def _of_column(change: Change, column: str | None) -> Change:
    """Without its count, so that like changes are one key."""
    return Change(change.what, change.before, change.after, change.name, column, change.line)


class Notes:
    """Findings that read the same for like products: what varies goes in ``changes`` and ``details``.

    The same remark about several columns of one object is one finding that lists them.
    """

    def __init__(self, source: Location) -> None:
        self._origin = Origin(source)
        self._remarks: defaultdict[tuple[Rule, str, str | None], _Remark] = defaultdict(_Remark)

    def add(
        self, rule: Rule, message: str, item: str | None, column: str | None, *changes: Change, **more: Any
    ) -> None:
        counts = [(_of_column(change, column), change.count) for change in changes]
        self._remarks[rule, message, item].merge(() if column is None else (column,), counts, more)

    def extend(self, other: "Notes") -> None:
        for key, remark in other._remarks.items():
            self._remarks[key].merge(remark.columns, remark.counts.items(), remark.more)

    def withdraw(self, rule: Rule, message: str, item: str | None, column: str | None) -> None:
        """Take back a remark about a column, if a later step has made it untrue."""
        remark = self._remarks.get((rule, message, item))
        if remark and column in remark.columns:
            del remark.columns[column]
            remark.counts = {each: count for each, count in remark.counts.items() if each.column != column}
            if not remark.columns:
                del self._remarks[rule, message, item]

    def about(self, item: str | None) -> "NoteTaker":
        return NoteTaker(self, item)

    def refusal(self, error: PdsgateError) -> Finding:
        rule, where = (error.rule, error.where) if isinstance(error, RefusalError) else (REFUSED, {})
        return rule.finding(Problem(str(error), **{"at": self._origin, **where}))

    def __iter__(self) -> Iterator[Finding]:
        for (rule, message, item), remark in self._remarks.items():
            columns, more = list(remark.columns), remark.more
            changes = tuple(
                change if count is None else replace(change, count=count)
                for change, count in remark.counts.items()
            )
            subject = named_list(columns) if columns else item
            if len(columns) > 1:
                more = {**more, "details": {**more.get("details", {}), "columns": columns}}
            text = f"{subject}: {message}" if subject else message
            only = columns[0] if len(columns) == 1 else None
            yield rule.finding(Problem(text, self._origin, object=item, column=only, changes=changes, **more))


class NoteTaker(NamedTuple):
    """Takes notes about one column, one object, or the product as a whole."""

    notes: Notes
    item: str | None
    column: str | None = None

    def add(self, rule: Rule, message: str, *changes: Change, **more: Any) -> None:
        self.notes.add(rule, message, self.item, self.column, *changes, **more)

    def warn(self, rule: Rule, message: str, *changes: Change, **more: Any) -> None:
        self.add(rule, message, *changes, severity=Severity.WARNING, **more)

    def withdraw(self, rule: Rule, message: str) -> None:
        self.notes.withdraw(rule, message, self.item, self.column)

    def about(self, column: str) -> "NoteTaker":
        return NoteTaker(self.notes, self.item, column)

    def reusing(self, memo: Memo, key: Hashable, inputs: object, make: Callable[["NoteTaker"], T]) -> T:
        """As ``memo.latest``, and the notes that ``make`` took are taken again.

        Products that share a layout are mostly planned alike. ``inputs`` is all else that ``make`` reads.
        """
        about = self.item, self.column
        made, notes = memo.latest(key, (about, inputs), lambda: with_notes(make, *about))
        self.notes.extend(notes)
        return made


def with_notes(make: Callable[[NoteTaker], T], item: str | None, column: str | None) -> tuple[T, Notes]:
    """Return what is made, and the notes on it. They belong to no product yet."""
    notes = Notes(Location())
    return make(NoteTaker(notes, item, column)), notes


def type_change(source: Field, new: DataType) -> Change:
    return Change(Aspect.TYPE, source.type.name, new.name)


def constant_change(source: Constant, text: str | None) -> Change:
    return Change(Aspect.CONSTANT, source.text, text, source.role)


def attribute_change(name: str, after: str | int | None, before: str | None = None) -> Change:
    """A value of the new label, and what the source has in its place."""
    return Change(Aspect.ATTRIBUTE, before, after, name)


def named_list(names: Iterable[str]) -> str:
    return listed(list(names), most=_NAMES_SHOWN)


class Link(NamedTuple):
    """The field of the new label that is to hold some cells of a source column."""

    field: str
    column: Column
    selection: Index
    narrowed: bool = False  # the field leaves out quotes or separators that the column caught


class BitLink(NamedTuple):
    """The field of the new label that is to hold one bit field of one cell in a row."""

    field: str
    column: Column
    selection: Index
    bits: BitField


@dataclass(frozen=True, kw_only=True)
class Part:
    file: DataFile
    source: DataObject
    target: DataObject  # in PDS4's classes and types, at the source's offset
    in_place: bool  # whether ``target`` describes the source's bytes as they are
    size: int
    blocks: Callable[[], Iterable[NDArray[np.uint8] | bytes]]  # of ``target``; none is reused
    links: tuple[Link, ...] = ()  # of a table
    bit_links: tuple[BitLink, ...] = ()  # of a table of unpacked bit columns
    encoding: str | None = None  # of the source, where text is rewritten as lines of UTF-8

    def whole_columns(self) -> dict[str, tuple[Column, Field]]:
        """Return, by name, the source's columns that became one field each, with that field."""
        if not isinstance(self.target, Table):
            return {}
        fields = {column.name: column.field for column in self.target.layout.columns}
        uses = Counter(link.column.name for link in self.links)
        return {
            link.column.name: (link.column, fields[link.field])
            for link in self.links
            if uses[link.column.name] == 1 and link.field in fields and not link.narrowed
        }
