"""Phrases and fixes that the findings of this package share."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from pdsgate.model.origin import Described, Edit
from pdsgate.rules.registry import Problem

_MAX_LISTED = 4


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], separator: str = ", ") -> str:
    rest = len(names) - _MAX_LISTED
    return separator.join(names[:_MAX_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def shown(data: bytes) -> str:
    """Bytes in quotes, safe to print."""
    return ascii(data[:40].decode("latin-1"))


def stated(part: Described, attribute: str, value: object) -> str:
    """``ROW_BYTES is 549``, in the description's own word."""
    return f"{part.keyword(attribute)} is {value}"


def edit(part: Described, attribute: str, value: object) -> Edit:
    return Edit(part.place(attribute), part.keyword(attribute), str(value))


def fix_text(edits: Sequence[Edit]) -> str:
    """A keyword that is to change in several places is told apart by its line."""
    keywords = Counter(change.keyword for change in edits)
    repeats = len(keywords) < len(edits)
    parts = [f"{e.keyword} = {e.value}" + (f" (line {e.origin.line})" if repeats else "") for e in edits]
    return listed(parts, "; ")


def with_fix(problem: Problem, edits: Iterable[Edit]) -> Problem:
    edits = tuple(edits)
    return replace(problem, fix=fix_text(edits), edits=edits) if edits else problem
