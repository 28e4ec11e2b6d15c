"""A source's keywords as mappings see them, with a record of those that have reached the new label."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pdsgate.labels.fits.cards import Card
from pdsgate.labels.fits.product import FitsSource
from pdsgate.labels.odl.tree import AS_WRITTEN, Block, Measure, Statement, interpret
from pdsgate.labels.pds3.identity import own_blocks
from pdsgate.labels.pds3.keywords import FILES, spelled_number
from pdsgate.labels.pds3.product import Pds3Label
from pdsgate.labels.vicar import VicarLabel
from pdsgate.migrate.write.elements import meaningful
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.objects import DataObject
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product

_QUOTED_UNIT = re.compile(r"([^<>\s]+)\s*<([^<>]+)>")
_FITS_UNIT = re.compile(r"\s*\[([^\]]+)\]")  # a comment's first word, by section 4.3.2 of the standard
# An exposure is in seconds, unless its comment has one of these words.
_FITS_TIME_UNIT = re.compile(r"(?i)\b(ms|msec|milliseconds?|microseconds?|min|minutes?|hours?|days?)\b")
_FITS_EXPOSURES = ("EXPTIME", "XPOSURE")


class KeywordItem(NamedTuple):
    """One value of a keyword, as it is written but for its quotes."""

    text: str
    unit: str | None = None

    @property
    def is_stated(self) -> bool:
        """Whether it says more than N/A, UNK or a row of dashes."""
        return meaningful(self.text.strip("-*?")) is not None

    @property
    def number(self) -> int | float | None:
        return spelled_number(self.text)


@dataclass(eq=False)
class SourceKeyword:
    """A statement of a PDS3 label, or a card of a FITS header."""

    name: str
    source: Statement | Card

    @cached_property
    def items(self) -> tuple[KeywordItem, ...]:
        """Those of a list in their order, or else the one value."""
        source = self.source
        if isinstance(source, Statement):
            return tuple(_items(interpret(source.source.spelled(source.text), AS_WRITTEN), None))
        unit = _FITS_UNIT.match(source.comment)
        if self.name in _FITS_EXPOSURES:
            unit = unit or _FITS_TIME_UNIT.search(source.comment)
        text = "" if source.value is None else str(source.value).strip()
        return (KeywordItem(text, unit[1] if unit and not isinstance(source.value, str) else None),)

    @property
    def is_stated(self) -> bool:
        return any(item.is_stated for item in self.items)

    def dropped(self) -> Change:
        """The record that the new label lacks it."""
        items = (f"{item.text} <{item.unit}>" if item.unit else item.text for item in self.items)
        return Change(Aspect.KEYWORD, " ".join(", ".join(items).split()), None, self.name)

    @property
    def text(self) -> str:
        """The value as text. The items of a list are joined by commas."""
        return ", ".join(item.text for item in self.items)

    @property
    def number(self) -> int | float | None:
        """Return the value if it is one number, and otherwise None."""
        return self.items[0].number if len(self.items) == 1 else None

    @property
    def unit(self) -> str | None:
        return next((item.unit for item in self.items if item.unit), None)


def _items(value: object, unit: str | None) -> Iterator[KeywordItem]:
    if isinstance(value, Measure):
        yield from _items(value.value, value.units)
    elif isinstance(value, tuple):
        for item in value:
            yield from _items(item, unit)
    elif (quoted := _QUOTED_UNIT.fullmatch(str(value))) and spelled_number(quoted[1]) is not None:
        yield KeywordItem(quoted[1], quoted[2].strip())
    else:
        yield KeywordItem(str(value), unit)


@dataclass(eq=False)
class KeywordBlock:
    """An OBJECT, a GROUP or a whole label; or a FITS header. The first has the others as children."""

    name: str  # empty for the whole
    origin: Origin
    sources: Mapping[str, Statement | Card]
    children: list["KeywordBlock"] = field(default_factory=list)
    is_group: bool = False
    is_own: bool = True  # it describes the product, and not its history, its commands or a column
    header_end: int | None = None  # in FITS, where its data begin
    _made: dict[str, SourceKeyword] = field(default_factory=dict)

    def keyword(self, name: str) -> SourceKeyword | None:
        """Find a keyword. ``*:NAME`` stands for that name under any mission's prefix."""
        if name[:2] == "*:":
            name = next((key for key in self._prefixed if key.endswith(name[1:])), name)
        if name not in self.sources:
            return None
        if name not in self._made:
            self._made[name] = SourceKeyword(name, self.sources[name])
        return self._made[name]

    @cached_property
    def _prefixed(self) -> list[str]:
        return [key for key in self.sources if ":" in key]

    @cached_property
    def all_names(self) -> set[str]:
        """The names under which ``keyword`` finds something in this block or one below it."""
        names = set[str]().union(*(block.sources for block in self.all_blocks))
        return names | {f"*:{name.rpartition(':')[2]}" for name in names if ":" in name}

    @cached_property
    def groups(self) -> list["KeywordBlock"]:
        """Return its own groups and theirs, but not those inside an object."""
        own = (child for child in self.children if child.is_group and child.is_own)
        return [each for child in own for each in (child, *child.groups)]

    @cached_property
    def by_origin(self) -> dict[Origin, "KeywordBlock"]:
        return {block.origin: block for block in reversed(self.all_blocks)}

    @cached_property
    def file_of(self) -> dict["KeywordBlock", "KeywordBlock"]:
        """The FILE object that each object lies in, if any."""
        return {inner: child for child in self.children if child.name in FILES for inner in child.children}

    @cached_property
    def all_blocks(self) -> list["KeywordBlock"]:
        """This block and all below it, in the source's order."""
        found, waiting = [], [self]
        while waiting:
            found.append(block := waiting.pop())
            waiting += reversed(block.children)
        return found


def _odl_block(block: Block, own: set[Block]) -> KeywordBlock:
    children = [_odl_block(child, own) for child in block.children]
    return KeywordBlock(block.name, block.origin, block.keywords, children, block.is_group, block in own)


def _root_of(product: Product) -> KeywordBlock:
    source, origin = product.source, Origin(product.path)
    if isinstance(source, Pds3Label | VicarLabel):
        return _odl_block(source.root, {source.root, *own_blocks(source.root)})
    if not (isinstance(source, FitsSource) and source.fits.units):
        return KeywordBlock("", origin, {})
    first, *later = (
        KeywordBlock(unit.header.text("EXTNAME") or "", origin, unit.header.cards, header_end=unit.header.end)
        for unit in source.fits.units
    )
    first.children = later
    return first


@dataclass(frozen=True)
class KeywordView:
    """Looks keywords up in ranks of blocks. The first rank that has the keyword decides.

    Where blocks of one rank differ on its value, nothing tells which is meant, and it is not found.
    All views of one product share the record of what was used.
    """

    root: KeywordBlock
    ranks: tuple[Sequence[KeywordBlock], ...]
    _used: dict[SourceKeyword, None]

    @classmethod
    def of(cls, product: Product) -> "KeywordView":
        """The top of the label or the first header; then the product's own groups and objects."""
        root = _root_of(product)
        return cls(
            root, ([root], [block for block in root.all_blocks if block.is_own and block is not root]), {}
        )

    def peek(self, *names: str) -> SourceKeyword | None:
        """The first of these that has a value. Nothing is recorded."""
        for name in names:
            if name in self.root.all_names and (found := self._matches(name)):
                return found[0]
        return None

    def take(self, *names: str) -> SourceKeyword | None:
        """Return a keyword as ``peek`` does, and record that the new label has it."""
        if keyword := self.peek(*names):
            self.use(keyword)
        return keyword

    def use(self, keyword: SourceKeyword) -> None:
        """Record that the new label has it, and so its repeats with the same value in this view."""
        self._used[keyword] = None
        for block in (block for rank in self.ranks for block in rank):
            if (repeat := block.keyword(keyword.name)) and repeat.items == keyword.items:
                self._used[repeat] = None

    def has_used(self, block: KeywordBlock) -> bool:
        """Whether the new label has any keyword of the block."""
        return any(block.keyword(name) in self._used for name in block.sources)

    def _matches(self, name: str) -> list[SourceKeyword]:
        for rank in self.ranks:
            if found := [keyword for block in rank if (keyword := block.keyword(name)) and keyword.is_stated]:
                return found if all(keyword.items == found[0].items for keyword in found) else []
        return []

    def within(self, *blocks: KeywordBlock) -> "KeywordView":
        """A view of just these blocks."""
        return KeywordView(self.root, (blocks,), self._used)

    def blocks(self, *words: str) -> list[KeywordBlock]:
        """Those anywhere in the source that have one of the words in their name."""
        return [block for block in self.root.all_blocks if any(word in block.name for word in words)]

    def block_of(self, item: DataObject) -> KeywordBlock | None:
        """The block that describes an object of the source."""
        root = self.root
        if root.header_end is None:
            return root.by_origin.get(item.origin)
        before = bisect_right(root.children, item.offset, key=lambda header: header.header_end or 0)
        return root.children[before - 1] if before else root

    def about(self, item: DataObject) -> "KeywordView":
        """An object's block and its groups; then its FILE object and the top; then their groups."""
        root, block = self.root, self.block_of(item)
        if block is None or block is root:
            return KeywordView(root, ([root], root.groups), self._used)
        holders = [root.file_of[block]] if block in root.file_of else []
        outside = [*root.groups, *(group for holder in holders for group in holder.groups)]
        return KeywordView(root, ([block], block.groups, holders, [root], outside), self._used)

    @contextmanager
    def tentatively(self, kept: Sequence[object]) -> Iterator[None]:
        """Forget the uses inside the ``with``, if ``kept`` is empty at its end."""
        before = len(self._used)
        yield
        while not kept and len(self._used) > before:
            self._used.popitem()

    def unused(self, excused: Mapping[KeywordBlock, Iterable[str]]) -> list[SourceKeyword]:
        """The keywords with a value that are neither used nor ``excused``, sorted by name."""
        left = (
            keyword
            for block in self.root.all_blocks
            for name in block.sources.keys() - excused.get(block, ())
            if (keyword := block.keyword(name)) and keyword not in self._used and keyword.is_stated
        )
        return sorted(left, key=lambda keyword: keyword.name)
