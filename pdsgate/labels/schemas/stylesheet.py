"""Turn Schematron rules into an XSLT that visits each node once and writes a line for each failure."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lxml import etree

from pdsgate.labels.pds4.document import Element, local_name
from pdsgate.labels.schemas.citations import SCHEMATRON

SCH = f"{{{SCHEMATRON}}}"
BROKEN = "broken"  # in place of a role: the rule could not be evaluated
BATCH = "labels"  # the root of a document that holds several labels

_XSL_URI = "http://www.w3.org/1999/XSL/Transform"
_XSL = f"{{{_XSL_URI}}}"
_ERRORS_URI = "http://www.w3.org/2005/xqt-errors"
_PREFIXES = {
    "xsl": _XSL_URI,
    "xs": "http://www.w3.org/2001/XMLSchema",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
_PREDICATE = re.compile(r"\[[^\[\]]*\]")
_NAME_STEP = re.compile(r"(?:(\w[\w.-]*):)?(\w[\w.-]*)")
# Each element's position in a lone label. Saxon works the map out only when a rule fails.
_PLACES, _SOURCE = "Q{urn:pdsgate}places", "Q{urn:pdsgate}source"
_MAP = "Q{http://www.w3.org/2005/xpath-functions/map}"
_ALL_PLACES = f"{_MAP}merge(//* ! {_MAP}entry(generate-id(), position() - 1))"
_PLACE_OF = "Q{urn:pdsgate}place"
_PLACE = (
    f"($node/ancestor-or-self::*[1] ! (if (root() is ${_SOURCE}) then ${_PLACES}(generate-id()) "
    "else count(ancestor::*) + count(preceding::*)), 0)[1]"
)
_TAB, _LINE_END = "codepoints-to-string(9)", "codepoints-to-string(10)"


class Rule(NamedTuple):
    element: Element
    needs: frozenset[str]  # the local names of the elements without which its context cannot match
    pattern: Element


def prefixes_of(schema: Element) -> dict[str, str]:
    own = {prefix: uri for prefix, uri in schema.nsmap.items() if prefix}
    return (
        _PREFIXES | own | {ns.get("prefix", ""): ns.get("uri", "") for ns in schema.iterchildren(SCH + "ns")}
    )


def rules_of(schema: Element) -> list[Rule]:
    prefixes = prefixes_of(schema)
    return [
        Rule(rule, _needed_elements(rule.get("context", ""), prefixes), pattern)
        for pattern in schema.iterchildren(SCH + "pattern")
        for rule in pattern.iterchildren(SCH + "rule")
        if rule.get("abstract") != "true"
    ]


def _needed_elements(context: str, prefixes: dict[str, str]) -> frozenset[str]:
    """Only a plain path says what it needs. Any other context needs nothing, so it is always compiled."""
    steps = [step for step in _PREDICATE.sub("", context).strip().split("/") if step not in ("", "*")]
    names = [_NAME_STEP.fullmatch(step) for step in steps]
    if not all(name and (not name[1] or name[1] in prefixes) for name in names):
        return frozenset()
    return frozenset(name[2] for name in names if name)


def stylesheet(schema: Element, rules: Sequence[Rule]) -> str:
    """Each line of its output is a role, the failing element's place and the message, parted by tabs.

    An empty line follows each label's lines.
    """
    sheet = etree.Element(_XSL + "stylesheet", version="3.0", nsmap=prefixes_of(schema))
    _add(sheet, "output", method="text")
    _add_places(sheet)
    _add_lets(sheet, schema)
    _add_entry(sheet)
    start = _add(sheet, "template", match="/", mode="label")
    contexts = " ".join(_PREDICATE.sub("", rule.element.get("context", "")) for rule in rules)
    nodes = "//* | //@*" if "@" in contexts or "attribute" in contexts.replace("_attribute", "") else "//*"
    modes: set[str] = set()
    for position, rule in enumerate(rules):
        # Within a pattern only the first rule that matches may fire, so such a pattern has a mode of its
        # own. All the others share one mode, in which each rule hands the node on to the next.
        is_alone = len(rule.pattern.findall(SCH + "rule")) == 1
        mode = "shared" if is_alone else f"pattern{schema.index(rule.pattern)}"
        context = rule.element.get("context", "")
        if mode not in modes:
            modes.add(mode)
            _add(sheet, "mode", name=mode, **{"on-no-match": "deep-skip"})
            _add(start, "apply-templates", select=nodes, mode=mode)
        template = _add(
            sheet, "template", match="/*" if context == "/" else context, mode=mode, priority=str(-position)
        )
        _add_checks(_add(template, "for-each", select="..") if context == "/" else template, rule, schema)
        if is_alone:
            _add(template, "next-match")
    _add(start, "value-of", select=_LINE_END)
    return etree.tostring(sheet, encoding="unicode")


def _add_places(sheet: Element) -> None:
    _add(sheet, "variable", name=_SOURCE, select="/")
    _add(sheet, "variable", name=_PLACES, select=_ALL_PLACES)
    function = _add(sheet, "function", name=_PLACE_OF)
    _add(function, "param", name="node")
    _add(function, "sequence", select=_PLACE)


def _add_entry(sheet: Element) -> None:
    """Each label of a batch becomes a document of its own, so that no rule sees another."""
    entry = _add(sheet, "template", match="/")
    _add(entry, "apply-templates", select=f".[not({BATCH})]", mode="label")
    each = _add(entry, "for-each", select=f"{BATCH}/*")
    _add(_add(each, "variable", name="label"), "copy-of", select=".")
    _add(each, "apply-templates", select="$label", mode="label")


def _add(parent: Element, instruction: str, **attributes: str) -> Element:
    return etree.SubElement(parent, _XSL + instruction, attributes)


def _add_lets(parent: Element, scope: Element, form: str = "{}") -> None:
    for let in scope.iterchildren(SCH + "let"):
        _add(parent, "variable", name=let.get("name", ""), select=form.format(let.get("value", "''")))


def _add_checks(template: Element, rule: Rule, schema: Element) -> None:
    body = _add(template, "try")
    _add_lets(body, rule.pattern, "root() ! ({})")  # a pattern's variables start at the document
    for step in _steps(rule.element, schema):
        if local_name(step) == "let":
            _add(body, "variable", name=step.get("name", ""), select=step.get("value", "''"))
            continue
        test = step.get("test", "true()")
        failure = _add(body, "if", test=test if local_name(step) == "report" else f"not(({test}))")
        role = step.get("role") or rule.element.get("role") or "error"
        _add_line(failure, " ".join(role.lower().split()), " || ".join(_message_parts(step)))
    _add_line(_add(body, "catch"), BROKEN, f"$Q{{{_ERRORS_URI}}}description")


def _steps(rule: Element, schema: Element, within: tuple[Element, ...] = ()) -> Iterator[Element]:
    for step in rule.iterchildren(SCH + "let", SCH + "assert", SCH + "report", SCH + "extends"):
        if local_name(step) != "extends":
            yield step
            continue
        for base in schema.iter(SCH + "rule"):
            if base.get("id") == step.get("rule") and base not in (rule, *within):
                yield from _steps(base, schema, (rule, *within))


def _literal(text: str | None) -> str:
    return "'" + (text or "").replace("'", "''") + "'"


def _message_parts(check: Element) -> Iterator[str]:
    yield _literal(check.text)
    for child in check.iterchildren("{*}*"):
        if local_name(child) == "value-of":
            yield f"string-join(({child.get('select', '()')}) ! string(), ' ')"
        elif local_name(child) == "name":
            yield f"name({child.get('path', '.')})"
        elif local_name(child) != "title":  # the generator's own name for the rule
            yield _literal("".join(map(str, child.itertext())))
        yield _literal(child.tail)


def _add_line(parent: Element, role: str, message: str) -> None:
    parts = (_literal(role), _TAB, f"{_PLACE_OF}(.)", _TAB, f"normalize-space({message})", _LINE_END)
    _add(parent, "value-of", select=" || ".join(parts))
