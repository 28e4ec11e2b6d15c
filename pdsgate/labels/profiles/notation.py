"""The shorthand in which profiles list columns, keywords and values."""

import re
from collections.abc import Mapping

_REPEAT = re.compile(r"\(([^()]*)\)\{(\d+)\.\.(\d+)\}")


def words(text: str, named: Mapping[str, str] | None = None) -> list[str]:
    """Expand ``(A# B#){01..03}`` to ``A01 B01 A02 ...``, and ``@name`` to the list of that name.

    ``@name?`` puts a question mark after each word of the list.
    """
    found = []
    for word in _REPEAT.sub(_repeated, text).split():
        if named is not None and word.startswith("@"):
            mark = "?" * word.endswith("?")
            found += [inner + mark for inner in words(named[word[1:].rstrip("?")], named)]
        else:
            found.append(word)
    return found


def _repeated(match: re.Match[str]) -> str:
    body, first, last = match.groups()
    return " ".join(body.replace("#", f"{n:0{len(first)}}") for n in range(int(first), int(last) + 1))


def integers(text: str) -> frozenset[int]:
    """``0..5,99`` is 0, 1, 2, 3, 4, 5 and 99."""
    bounds = [part.split("..") for part in text.split(",")]
    return frozenset(n for bound in bounds for n in range(int(bound[0]), int(bound[-1]) + 1))
