"""What the standard asks of a label's text beyond its grammar."""

import re
from collections.abc import Iterator

from pdsgate.labels.odl import Block, Document, Statement
from pdsgate.labels.odl.keywords import LAYOUT_KEYWORDS
from pdsgate.labels.odl.remarks import excerpt
from pdsgate.labels.pds3.classes import DATA, named_class
from pdsgate.labels.pds3.reader import number_in, standard_spelling
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product, is_detached
from pdsgate.rules.pds3.subjects import first_of, in_each_file, label_of
from pdsgate.rules.registry import Problem, also, rule

_MAX_KEYWORD_CHARACTERS = 30
_MAX_LINE_BYTES = 80  # with CR LF
_LONG_LINE = re.compile(rf"\n[^\r\n]{{{_MAX_LINE_BYTES - 1}}}")
# Padding, comments and SFDU markers. A comment that is never closed ends with its line.
_HARMLESS = re.compile(
    r"(?:[ \t\r\n\f\x00\x1a;]++|/\*(?:[^*/]++|\*(?!/)|/(?!\*))*+\*/|(?:/\*|CCSD|NJPL).*+)*+"
)
_VERSION = "PDS_VERSION_ID"


@also("label.syntax")
def opening_and_end(product: Product) -> Iterator[Problem]:
    label = label_of(product)
    if label is None:
        return
    document = label.document
    if problem := _version_fault(document):
        yield problem
    if not document.ended:
        last_line = document.source.text.count("\n", 0, max(document.end_index - 1, 0)) + 1
        yield Problem("the label has no END", Origin(product.path, last_line), Severity.WARNING)


@also("label.syntax")
def text_after_end(product: Product) -> Iterator[Problem]:
    """In a detached label nothing else would ever look at it."""
    label = label_of(product)
    if label is None or not label.document.ended:
        return
    text = label.document.source.text
    if len(text) == label.document.end_index or not is_detached(product.path, product.files):
        return
    harmless = _HARMLESS.match(text, label.document.end_index)
    if harmless and (start := harmless.end()) < len(text):
        message = (
            f"the file goes on after END, and no reader looks there: {excerpt(text[start : start + 80])}"
        )
        yield Problem(message, Origin(product.path, text.count("\n", 0, start) + 1), Severity.WARNING)


def _version_fault(document: Document) -> Problem | None:
    first, version = document.root.entries[0], document.root.keywords.get(_VERSION)
    right = f"{_VERSION} = PDS3"
    if version is None:
        name = excerpt(first.key if isinstance(first, Statement) else f"OBJECT = {first.name}")
        return Problem(
            f"the label opens with {name}, not {_VERSION}", first.origin, Severity.WARNING, fix=right
        )
    if version is not first:
        return Problem(f"{_VERSION} is not the first statement", version.origin, Severity.WARNING)
    if version.text != "PDS3" and version.words.upper() != "PDS3":
        return Problem(f"{_VERSION} is {excerpt(version.text)}", version.origin, Severity.WARNING, fix=right)
    return None


@also("label.syntax")
def irregular_keywords(product: Product) -> Iterator[Problem]:
    return in_each_file(product, _irregular_keywords)


def _irregular_keywords(document: Document) -> Iterator[Problem]:
    blocks = [block for block in document.root.walk() if block.is_group or _has_odd_keyword(block)]
    if not blocks:
        return
    yield from first_of(
        Problem(f"the keyword {excerpt(key)} {fault}", statement.origin, Severity.WARNING)
        for block in blocks
        for key, statement in block.keywords.items()
        if (fault := _keyword_fault(key))
    )
    yield from first_of(
        Problem(f"the data pointer {key} stands in a GROUP", statement.origin, Severity.WARNING)
        for block in blocks
        if block.is_group
        for key, statement in block.keywords.items()
        if key[0] == "^" and named_class(key[1:]) in DATA
    )


def _has_odd_keyword(block: Block) -> bool:
    joined = "_".join([*block.keywords, ""])  # a final underscore is now a doubled one too
    return "__" in joined or max(map(len, block.keywords), default=0) > _MAX_KEYWORD_CHARACTERS


def _keyword_fault(key: str) -> str | None:
    if len(key.lstrip("^").rpartition(":")[2]) > _MAX_KEYWORD_CHARACTERS:
        return f"has more than {_MAX_KEYWORD_CHARACTERS} characters"
    return "has a doubled or final underscore" if key[-1] == "_" or "__" in key else None


@rule("keyword.repeated", Severity.WARNING, source="PDS3 Standards Reference, 12.4.2")
def repeated_keywords(product: Product) -> Iterator[Problem]:
    """A keyword stands twice in one object, or in both an object and its format file.

    pdsgate takes the first value and other readers the last, so it is an error if the two differ
    and the layout depends on them.
    """
    label = label_of(product)
    if label is None:
        return
    yield from in_each_file(product, _repeats_in_file)
    for entry in label.entries if label.formats else ():
        if block := entry.block:
            across = [
                again for again in block.repeats if again.source is not block.keywords[again.key].source
            ]
            yield from (problem for again in across if (problem := _conflict(block, again)))


def _repeats_in_file(document: Document) -> Iterator[Problem]:
    harmless = []
    for block in document.root.walk():
        for again in block.repeats:
            if problem := _conflict(block, again):
                yield problem
                return  # after one lost END_OBJECT, everything repeats
            if again.key[0] != "^":
                message = f"{excerpt(again.key)} was already given on line {block.keywords[again.key].line}"
                harmless.append(Problem(message, again.origin))
    yield from first_of(harmless)


def _conflict(block: Block, again: Statement) -> Problem | None:
    first = block.keywords[again.key]
    if again.key not in LAYOUT_KEYWORDS or _meaning(first) == _meaning(again):
        return None
    where = f"line {first.line}" if first.source is again.source else f"{first.file.name}:{first.line}"
    message = f"{again.key} is {excerpt(again.text)} here, but {excerpt(first.text)} at {where}"
    return Problem(message, again.origin, Severity.ERROR)


def _meaning(statement: Statement) -> object:
    value = number_in(statement)
    return standard_spelling(statement.words) if value is None else value


@rule("label.style", Severity.INFO, source="PDS3 Standards Reference, 12.7.3")
def style(product: Product) -> Iterator[Problem]:
    """The label has tabs, or lines longer than 80 bytes with their CR LF.

    The standard advises against both. No reader is troubled by either.
    """
    return in_each_file(product, _style)


def _style(document: Document) -> Iterator[Problem]:
    text, end = document.source.text, document.end_index
    long_line = _LONG_LINE.search(text, 0, end)
    tab = text.find("\t", 0, end)
    if long_line or tab >= 0:
        faults = {"tabs": tab, "lines over 80 bytes": long_line.start() + 1 if long_line else -1}
        found = {fault: place for fault, place in faults.items() if place >= 0}
        line = text.count("\n", 0, min(found.values())) + 1
        yield Problem(f"the text has {' and '.join(found)}", Origin(document.source.file, line))
