"""Apply the mappings that are written as data, in the folder ``shipped``. docs/metadata.md has their form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, NamedTuple

from pdsgate.migrate.mappings.subject import KeywordMapping, LabelledObject, MappingSubject
from pdsgate.migrate.mappings.values import (
    AttributeValue,
    ValueForm,
    ValueType,
    celsius_if_negative,
    converted,
)
from pdsgate.migrate.mappings.view import KeywordItem, KeywordView, SourceKeyword
from pdsgate.migrate.write.dictionaries import Addition, LabelPlace, new_element, put_local_reference
from pdsgate.migrate.write.elements import Element
from pdsgate.migrate.write.times import utc_time
from pdsgate.model.changes import Aspect, Change
from pdsgate.model.objects import ByteStream
from pdsgate.rules.codes.migration import INFERRED
from pdsgate.storage.toml import parse_toml

# How far, as a share of it, an exposure may lie from the time between start and stop and still tell its unit.
# The other possible unit is a thousand times off.
ELAPSED_TOLERANCE = 0.25
_SECONDS_IN = {"s": 1.0, "ms": 0.001}
# PDS3 and FITS know no other unit for these, so a bare number needs no remark.
_UNDOUBTED = {ValueType.ANGLE: "deg", ValueType.BEARING: "deg", ValueType.PIXELS: "pixel"}
_VECTOR_ITEMS = 3
_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


@dataclass(frozen=True, kw_only=True)
class AttributeRule:
    name: str
    form: ValueForm
    keywords: tuple[str, ...] = ()  # the first that has a value counts
    bare: Mapping[str, str] = field(default_factory=dict)  # by keyword or "*": the unit where none is stated
    item: int | None = None  # of a vector, from 1
    fixed: str | None = None  # where no keyword gives a value
    time: str | None = None  # start, stop or instant: one of the product's own
    nil: str | None = None
    position: bool = False  # the number of the item, where there are several
    required: bool = False
    pair: str | None = None  # an attribute that it must not be without
    aside: bool = False  # it is no reason to write the class


@dataclass(frozen=True, kw_only=True)
class ClassRule:
    name: str
    members: "tuple[AttributeRule | ClassRule, ...]"
    if_any: tuple[str, ...] = ()  # keywords
    if_time: tuple[str, ...] = ()
    unless: Mapping[str, str] = field(default_factory=dict)  # keywords anywhere, with a part of their value
    within: tuple[str, ...] = ()  # words in the names of groups to look in, after the top
    only_within: tuple[str, ...] = ()
    repeat: bool = False  # once for each item of its keywords' lists
    required: bool = False

    @cached_property
    def keywords(self) -> frozenset[str]:
        """Those that any attribute in it is taken from."""
        return frozenset(name for member in self.members for name in member.keywords)


@dataclass(frozen=True, kw_only=True)
class _MappingFile:
    root: ClassRule
    place: LabelPlace
    about: str | None = None  # image or data: the object that the root refers to
    relation: str = ""


def _attribute_rule(name: str, table: dict[str, Any]) -> AttributeRule:
    form = ValueForm(
        ValueType(table.pop("type", "text")), *(table.pop(key, None) for key in ValueForm._fields[1:])
    )
    bare = table.pop("bare", {})
    keywords = tuple(table.pop("from", "").split())
    return AttributeRule(
        name=name, form=form, keywords=keywords, bare={"*": bare} if isinstance(bare, str) else bare, **table
    )


def _class_rule(name: str, table: dict[str, Any]) -> ClassRule:
    options = table.pop("options", {})
    options |= {key: tuple(value.split()) for key, value in options.items() if isinstance(value, str)}
    members: list[AttributeRule | ClassRule] = []
    for key, value in table.items():
        full = key if ":" in key else f"{name.partition(':')[0]}:{key}"
        build = _class_rule if full.partition(":")[2][0].isupper() else _attribute_rule
        members += (build(full, each) for each in (value if isinstance(value, list) else [value]))
    return ClassRule(name=name, members=tuple(members), **options)


@cache
def _read(name: str) -> _MappingFile:
    table = parse_toml((files(__package__) / "shipped" / f"{name}.toml").read_text("utf-8"))
    head = table.pop("mapping")
    root = _class_rule(head.pop("class"), table)
    return _MappingFile(root=root, place=LabelPlace(head.pop("place", LabelPlace.DISCIPLINE)), **head)


def declared(name: str) -> KeywordMapping:
    """The mapping in ``shipped/NAME.toml``."""

    def mapping(subject: MappingSubject) -> Iterator[Addition]:
        file = _read(name)
        objects = _main_objects(subject, file.about) if file.about else []
        if file.about and not objects:
            return
        keywords = subject.keywords.about(objects[0].part.source) if objects else subject.keywords
        filler = _Filler(subject)
        for built in filler.instances(file.root, keywords):
            filler.record(built.carried)
            elements = list(built.element)
            if file.place is LabelPlace.TIMES:
                yield from (Addition(element, file.place) for element in elements)
                continue
            for each in objects:
                put_local_reference(built.element, each.identifier, file.relation)
            built.element.extend(elements)  # the references come first
            yield Addition(built.element, file.place)

    return mapping


def _main_objects(subject: MappingSubject, about: str) -> list[LabelledObject]:
    """The largest object of that sort. An image that became an array for each band is all of them."""
    if about == "data":
        data = [each for each in subject.objects if not isinstance(each.part.source, ByteStream)]
        return [max(data or subject.objects, key=lambda each: each.part.size)] if subject.objects else []
    images = subject.images or [each for each in subject.objects if each.part.target.kind == "Encoded_Image"]
    largest = max(images, key=lambda each: each.part.size, default=None)
    return [each for each in images if largest and _is_band_beside(each, largest)]


def _is_band_beside(one: LabelledObject, other: LabelledObject) -> bool:
    first, second = one.part.source, other.part.source
    is_alike = first.origin == second.origin and one.part.size == other.part.size
    return one is other or (is_alike and first.origin.line is not None)


class _Carried(NamedTuple):
    """One item of a keyword that has reached an element."""

    view: KeywordView
    keyword: SourceKeyword
    item: int
    assumed_unit: str | None = None


class _MappedElement(NamedTuple):
    element: Element
    carried: list[_Carried]
    is_content: bool  # as against what is only written beside content


class _Filler:
    """Makes the elements that rules describe."""

    def __init__(self, subject: MappingSubject) -> None:
        self.subject = subject
        identity = subject.product.identity
        start, stop = utc_time(identity.start_time), utc_time(identity.stop_time)
        self.times = {"start": start, "stop": stop} if start and stop else {"instant": start or stop}

    def record(self, carried: list[_Carried]) -> None:
        """A keyword is used once every item of it that has a value is carried."""
        by_keyword: dict[SourceKeyword, list[_Carried]] = {}
        for each in carried:
            by_keyword.setdefault(each.keyword, []).append(each)
        for keyword, uses in by_keyword.items():
            if {at for at, item in enumerate(keyword.items) if item.is_stated} <= {use.item for use in uses}:
                uses[0].view.use(keyword)
            if unit := uses[0].assumed_unit:
                self.subject.note_taker.about(keyword.name).add(
                    INFERRED, f"no unit is stated; taken to be {unit}", Change(Aspect.UNIT, None, unit)
                )

    def instances(
        self, rule: ClassRule, keywords: KeywordView, row: tuple[int, int] = (0, 1)
    ) -> Iterator[_MappedElement]:
        """``row`` is which item of the keywords' lists is meant, and how many they must have."""
        if not rule.required and rule.keywords.isdisjoint(keywords.root.all_names):
            return
        if rule.only_within:
            keywords = keywords.within(*keywords.blocks(*rule.only_within))
        elif rule.within:
            keywords = replace(keywords, ranks=(*keywords.ranks, keywords.blocks(*rule.within)))
        if not self._applies(rule, keywords):
            return
        count = next((len(keyword.items) for keyword in _leading(rule, keywords)), 0) if rule.repeat else 1
        for index in range(count):
            if built := self._instance(rule, keywords, (index, count) if rule.repeat else row):
                yield built

    def _applies(self, rule: ClassRule, keywords: KeywordView) -> bool:
        if rule.if_any and not keywords.peek(*rule.if_any):
            return False
        if rule.if_time and not any(map(self.times.get, rule.if_time)):
            return False
        return not any(
            (keyword := block.keyword(name)) and keyword.is_stated and part in keyword.text.upper()
            for name, part in rule.unless.items()
            for block in keywords.root.all_blocks
        )

    def _instance(
        self, rule: ClassRule, keywords: KeywordView, row: tuple[int, int]
    ) -> _MappedElement | None:
        made: list[tuple[AttributeRule | ClassRule, _MappedElement]] = []
        for member in rule.members:
            if isinstance(member, ClassRule):
                own = list(self.instances(member, keywords, row))
            else:
                own = list(self._attribute(member, keywords, row))
            if member.required and not own:
                return None
            made += ((member, built) for built in own)
        names = {None, *(member.name.partition(":")[2] for member, _ in made)}
        kept = [built for member, built in made if isinstance(member, ClassRule) or member.pair in names]
        is_content = any(built.is_content for built in kept)
        if not (is_content or (kept and rule.required)):
            return None
        element = new_element(rule.name)
        element.extend(built.element for built in kept)
        return _MappedElement(element, [each for built in kept for each in built.carried], is_content)

    def _attribute(
        self, rule: AttributeRule, keywords: KeywordView, row: tuple[int, int]
    ) -> Iterator[_MappedElement]:
        index, count = row if rule.item is None else (rule.item - 1, _VECTOR_ITEMS)
        keyword = keywords.peek(*rule.keywords)
        if keyword and len(keyword.items) == count:
            item = keyword.items[index]
            unit = None if item.unit else self._bare_unit(rule, keyword)
            if value := converted(item, rule.form, unit):
                assumed = None if rule.form.type in _UNDOUBTED else unit
                yield _MappedElement(
                    _element(rule, value), [_Carried(keywords, keyword, index, assumed)], not rule.aside
                )
                return
        text = (
            rule.fixed or self.times.get(rule.time or "") or (rule.position and count > 1 and str(index + 1))
        )
        if text:
            yield _MappedElement(new_element(rule.name, text), [], False)
        elif rule.nil:
            yield _MappedElement(new_element(rule.name, nilReason=rule.nil, **{_NIL: "true"}), [], False)

    def _bare_unit(self, rule: AttributeRule, keyword: SourceKeyword) -> str | None:
        if unit := rule.bare.get(keyword.name) or rule.bare.get("*") or _UNDOUBTED.get(rule.form.type):
            return unit
        if rule.form.type is ValueType.TEMPERATURE:
            return celsius_if_negative(keyword.items)
        return self._unit_by_elapsed(keyword.items[0]) if rule.form.type is ValueType.DURATION else None

    def _unit_by_elapsed(self, item: KeywordItem) -> str | None:
        """Missions differ in the unit of a bare exposure. The time from start to stop may tell it."""
        try:
            start, stop = (datetime.fromisoformat(self.times.get(end) or "") for end in ("start", "stop"))
            elapsed, number = (stop - start).total_seconds(), float(item.number or 0)
        except (ValueError, TypeError, OverflowError):
            return None
        fits = (
            unit
            for unit, seconds in _SECONDS_IN.items()
            if abs(number * seconds - elapsed) < ELAPSED_TOLERANCE * elapsed
        )
        return next(fits, None)


def _leading(rule: ClassRule, keywords: KeywordView) -> Iterator[SourceKeyword]:
    """The keywords that are a reason to write the class."""
    for member in rule.members:
        if isinstance(member, ClassRule):
            yield from _leading(member, keywords)
        elif not member.aside and (keyword := keywords.peek(*member.keywords)):
            yield keyword


def _element(rule: AttributeRule, value: AttributeValue) -> Element:
    return new_element(rule.name, value.text, **({"unit": value.unit} if value.unit else {}))
