"""What the text of a value means."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from pdsgate.labels.odl.limits import MAX_BRACKET_DEPTH, MAX_NUMBER_CHARACTERS


class Measure(NamedTuple):
    """A value with its units: ``512 <BYTES>``."""

    value: "Value"
    units: str


Value: TypeAlias = "int | float | str | Measure | tuple[Value, ...] | frozenset[Value]"

_INTEGER = re.compile(r"[+-]?[0-9]+")
_REAL = re.compile(r"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[Ee][+-]?+[0-9]++)?+")
_BASED = re.compile(r"([+-]?)([0-9]{1,2})#([+-]?)([0-9A-Za-z]+)#")
_RANGE = re.compile(r"([+-]?[0-9]{1,30})\.\.([+-]?[0-9]{1,30})")
_BLANKS = " \t\r\n\f\v\x00"
_WRAP = re.compile(r"-[ \t]*+\r*+\n[ \t]*+")
_CURLY_QUOTES = "\u201c\u201d"
_LINE_BREAK = re.compile(r"[\r\n\f\v]")

LIST_TOKEN = re.compile(
    r"""
    [\s\x00]*+
    (?: (?P<comment> /\*(?:[^*\n]++|\*(?!/))*+(?:\*/)?+ )
      | (?P<quoted> "[^"]*+" | '[^'\n]*+' )
      | (?P<units> <[^<>\n]*+> )
      | (?P<open> [({] ) | (?P<close> [)}] ) | (?P<comma> , )
      | (?P<bare> (?:[^\s\x00,(){}<"=/]++|/(?!\*))++ )
      | (?P<other> . )
    )""",
    re.VERBOSE | re.ASCII,
)


class Builders(NamedTuple):
    """The types that ``interpret`` makes."""

    bare: Callable[[str], Any]
    sequence: Callable[[list[Any]], Any]
    set: Callable[[list[Any]], Any]
    measure: Callable[[Any, str], Any]


def number(text: str) -> int | float | None:
    """The number that ``text`` spells, if it spells one."""
    if len(text) > MAX_NUMBER_CHARACTERS:
        return None
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    if based := _BASED.fullmatch(text):
        outer_sign, base, inner_sign, digits = based.groups()
        try:
            return int((outer_sign or inner_sign) + digits, int(base)) if 2 <= int(base) <= 16 else None
        except ValueError:
            return None
    return None


def bare_value(text: str) -> Value:
    if (parsed := number(text)) is not None:
        return parsed
    if span := _RANGE.fullmatch(text):
        return int(span[1]), int(span[2])
    return text


NATIVE = Builders(bare_value, tuple, frozenset, Measure)
AS_WRITTEN = Builders(str, tuple, tuple, Measure)  # keeps a set's order and a number's spelling


def interpret(text: str, make: Builders = NATIVE) -> Any:
    if text.startswith(("(", "{")) and (items := _list(text, make)) is not None:
        return items[0]
    body, units = _split_units(text)
    value = unquoted(body) if body.startswith(('"', "'", *_CURLY_QUOTES)) else make.bare(_unwrapped(body))
    return value if units is None else make.measure(value, units)


def unquoted(text: str) -> str:
    """Quoted text as the standard reads it: lines joined by one blank, or by none after a hyphen."""
    if not text.startswith(('"', "'")):
        return _unwrapped(text if text.isascii() else text.strip(_CURLY_QUOTES))
    text = text[1:-1] if len(text) > 1 and text[-1] == text[0] else text[1:]
    if "\n" not in text and "\r" not in text:
        return text.strip(_BLANKS)
    lines = [line for piece in _LINE_BREAK.split(text) if (line := piece.strip(_BLANKS))]
    return "".join([*(line[:-1] if line[-1] == "-" else line + " " for line in lines[:-1]), *lines[-1:]])


def _unwrapped(bare: str) -> str:
    return _WRAP.sub("", bare) if "\n" in bare else bare


def items_as_written(text: str) -> list[str]:
    """The texts of a value's items in order, without units; a single value is its only item."""
    if not text.startswith(("(", "{")) and not text.endswith(">"):
        return [unquoted(text)]
    return list(_leaves(interpret(text, AS_WRITTEN)))


def _leaves(value: Any) -> Iterator[str]:
    if isinstance(value, Measure):
        yield from _leaves(value.value)
    elif isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _split_units(text: str) -> tuple[str, str | None]:
    if text.endswith(">") and (cut := text.rfind("<")) > 0:
        body = text[:cut].rstrip()
        if not body.startswith(('"', "'")) or (len(body) > 1 and body[-1] == body[0]):
            return body, text[cut + 1 : -1].strip()
    return text, None


def _list(text: str, make: Builders) -> list[Any] | None:
    """The bracketed value as the one item of a list, or None if ``text`` is not just that."""
    stack: list[tuple[str, list[Any]]] = [("", [])]
    for kind, token in _tokens(text):
        items = stack[-1][1]
        if kind == "open" and len(stack) <= MAX_BRACKET_DEPTH:
            stack.append((token, []))
        elif kind == "close" and len(stack) > 1:
            _close(stack, make)
        elif kind == "units" and items:
            items[-1] = make.measure(items[-1], token[1:-1].strip())
        elif kind in ("quoted", "bare"):
            items.append(unquoted(token) if kind == "quoted" else make.bare(token))
        elif kind not in ("comma", "comment"):
            return None
    while len(stack) > 1:
        _close(stack, make)
    return stack[0][1] if len(stack[0][1]) == 1 else None


def _close(stack: list[tuple[str, list[Any]]], make: Builders) -> None:
    bracket, items = stack.pop()
    stack[-1][1].append(make.sequence(items) if bracket == "(" else make.set(items))


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    """Unquoted words between two commas are one item; without commas, as in ODL 1, each is its own."""
    text = _unwrapped(text)
    joins_words = "," in text
    words: list[str] = []
    position = 0
    while match := LIST_TOKEN.match(text, position):
        position = match.end()
        kind = match.lastgroup or "other"
        if kind == "bare" and joins_words and number(match[kind]) is None:
            words.append(match[kind])
            continue
        if kind == "bare" and words:
            words.append(match[kind])
            continue
        if words:
            yield "bare", " ".join(words)
            words = []
        yield kind, match[kind]
    if words:
        yield "bare", " ".join(words)
