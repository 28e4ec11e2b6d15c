"""The order of records, from nested groups to an automaton."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pdsgate.labels.specs.source import Section, suggestion
from pdsgate.model.spec import BUILT_IN, Order, RecordKind, Step

MAX_STEPS = 10_000
MAX_MOVES = 100_000
MAX_DEPTH = 8

_START = -1


class _Part(NamedTuple):
    """A stretch of the order: the steps that it can begin and end with."""

    first: tuple[int, ...] = ()
    last: tuple[int, ...] = ()
    optional: bool = True


class _Within(NamedTuple):
    indexes: Mapping[str, int]
    group: int = -1
    depth: int = 0


def read_order(owner: Section, kinds: Mapping[str, RecordKind]) -> Order:
    """Without an ``order``, records of any kind follow each other freely."""
    if "order" not in owner:
        owner = owner.changed({"order": [{"repeat": "some", "records": [{"any": list(kinds)}]}]})
    builder = _Builder(kinds)
    whole = builder.sequence(owner, "order", _Within({}))
    if not builder.steps:
        owner.refuse("the order names no record", "order")
    builder.link((_START,), whole.first, owner)
    follows = tuple(tuple(builder.follows.get(step, ())) for step in (*range(len(builder.steps)), _START))
    entries = {
        (step, target)
        for step, targets in builder.follows.items()
        for target in targets
        if builder.group_of(target) not in (-1, builder.group_of(step))
    }
    return Order(
        tuple(builder.steps),
        follows,
        frozenset(builder.restarts | entries),
        frozenset((*whole.last, _START) if whole.optional else whole.last),
        builder.round_index,
        {step.kind.name: step.group for step in builder.steps if step.group in builder.sequences},
    )


class _Builder:
    def __init__(self, kinds: Mapping[str, RecordKind]) -> None:
        self.kinds = kinds
        self.steps: list[Step] = []
        self.follows: dict[int, dict[int, None]] = {}
        self.restarts: set[tuple[int, int]] = set()
        self.sequences: set[int] = set()
        self.round_index: str | None = None
        self._moves = 0

    def group_of(self, step: int) -> int:
        return -1 if step == _START else self.steps[step].group

    def link(self, sources: tuple[int, ...], targets: tuple[int, ...], owner: Section) -> None:
        self._moves += len(sources) * len(targets)
        if self._moves > MAX_MOVES:
            owner.refuse(f"the order is past the limit of {MAX_MOVES:,} ways from one record to the next")
        for source in sources:
            self.follows.setdefault(source, {}).update(dict.fromkeys(targets))

    def _then(self, before: _Part, after: _Part, owner: Section) -> _Part:
        self.link(before.last, after.first, owner)
        return _Part(
            before.first + after.first * before.optional,
            after.last + before.last * after.optional,
            before.optional and after.optional,
        )

    def sequence(self, owner: Section, key: str, within: _Within) -> _Part:
        whole = _Part()
        for member in owner.listed(key, str, dict):
            whole = self._then(whole, self._member(member, owner, key, within), owner)
        return whole

    def _member(self, member: Any, owner: Section, key: str, within: _Within) -> _Part:
        if isinstance(member, str):
            return self._one_of([member], owner, key, within)
        group = owner.inner(member)
        if "any" in group:
            group.allow("a choice of records", ("any",))
            return self._one_of(group.listed("any", str), group, "any", within)
        group.allow("a group of records", ("repeat", "records", "index", "any"))
        if within.depth == MAX_DEPTH or not group.get("records", list):
            group.refuse(f"a group must have records, and lie within fewer than {MAX_DEPTH} others")
        within = within._replace(depth=within.depth + 1)
        index = group.name("index", (*within.indexes, *BUILT_IN)) if "index" in group else None
        if isinstance(group.either("repeat", int, str), str):
            return self._open_group(group, index, within)
        whole = _Part()
        for place in range(group.number("repeat")):
            indexes = {**within.indexes, index: place} if index else within.indexes
            whole = self._then(
                whole, self.sequence(group, "records", within._replace(indexes=indexes)), group
            )
        return whole

    def _open_group(self, group: Section, index: str | None, within: _Within) -> _Part:
        repeat = group.choice("repeat", ("any", "some", "optional"))
        outermost = within.group < 0 and repeat != "optional"
        if index and (not outermost or self.round_index):
            group.refuse("only one open-ended group may have an index, and it must lie in no other", "index")
        if outermost:
            self.round_index = index or self.round_index
            within = within._replace(group=len(self.steps))
            if len(group.get("records", list)) > 1:
                self.sequences.add(within.group)
        part = self.sequence(group, "records", within)
        if outermost:
            back = {(last, first) for last in part.last for first in part.first}
            self.restarts |= {move for move in back if move[1] not in self.follows.get(move[0], ())}
        if repeat != "optional":
            self.link(part.last, part.first, group)
        return part._replace(optional=part.optional or repeat != "some")

    def _one_of(self, names: list[str], owner: Section, key: str, within: _Within) -> _Part:
        for name in names:
            if name not in self.kinds:
                owner.refuse(f"there is no record named {name!r}{suggestion(name, self.kinds)}", key)
        steps = tuple(range(len(self.steps), len(self.steps) + len(names)))
        self.steps += [Step(self.kinds[name], within.indexes, within.group) for name in names]
        if not names or len(self.steps) > MAX_STEPS:
            owner.refuse(
                f"the order must have from 1 to {MAX_STEPS:,} steps once its repeats are written out", key
            )
        return _Part(steps, steps, optional=False)
