"""Run Schematron rules with Saxon, since PDS4's need XPath 2."""

import re
import threading
from collections.abc import Sequence
from functools import cache
from itertools import takewhile
from typing import Any, NamedTuple

from lxml import etree

from pdsgate.labels.pds4.document import Element
from pdsgate.labels.schemas.sources import Source, UnusableError
from pdsgate.labels.schemas.store import Store
from pdsgate.labels.schemas.stylesheet import BATCH, SCH, rules_of, stylesheet

_PARTIAL_COMPILATIONS = 6
_KEPT_VOCABULARIES = 1000
_TAG_NAME = re.compile(r"<([^ />]++)")
_saxon_lock = threading.RLock()


class Failure(NamedTuple):
    schema: str  # the name of the file that holds the rule
    role: str
    element: Element
    message: str


class Schematron:
    """One file of rules.

    Compiling them all takes most of a second, and a label can match about a tenth of them. So only the
    rules whose elements have been met are compiled, until a run has proved varied enough to want the rest.
    """

    def __init__(self, source: Source, store: Store) -> None:
        self.name = source.name
        self._schema = source.read(store)[1]
        if self._schema.tag != SCH + "schema":
            raise UnusableError(f"{self.name} is not an ISO Schematron file")
        if self._schema.xpath("//*[local-name() = 'include' or @is-a]"):
            raise UnusableError(f"{self.name} uses include or abstract patterns, which are not supported")
        self.takes_batches = self._schema.find(SCH + "let") is None  # its variables are of one document
        self._rules = rules_of(self._schema)
        self._compiled: set[int] = set()
        self._covered: set[frozenset[str]] = set()
        self._compilations = 0
        self._executable: Any = None
        self._refusal: str | None = None

    def failures(self, labels: "ParsedLabels") -> list[list[Failure]]:
        """Those of each label."""
        from saxonche import PySaxonApiError

        if labels.node is None:
            raise UnusableError(f"{self.name} could not be run on this label: {labels.refusal}")
        with _saxon_lock:
            if labels.vocabulary not in self._covered:
                self._cover(labels.vocabulary)
            if self._executable is None:
                return [[] for _ in labels.roots]
            try:
                self._executable.set_global_context_item(xdm_item=labels.node)
                output = self._executable.apply_templates_returning_string(xdm_value=labels.node)
            except PySaxonApiError as error:
                raise UnusableError(f"{self.name} could not be run: {_one_line(error)}") from None
        lines = iter(output.split("\n"))
        return [_failures(list(takewhile(bool, lines)), root, self.name) for root in labels.roots]

    def _cover(self, vocabulary: frozenset[str]) -> None:
        wanted = {position for position, rule in enumerate(self._rules) if rule.needs <= vocabulary}
        if not wanted <= self._compiled:
            self._compilations += 1
            whole = self._compilations > _PARTIAL_COMPILATIONS
            self._compile(range(len(self._rules)) if whole else sorted(wanted | self._compiled))
        if len(self._covered) < _KEPT_VOCABULARIES:
            self._covered.add(vocabulary)

    def _compile(self, positions: Sequence[int]) -> None:
        from saxonche import PySaxonApiError

        if self._refusal is None:
            try:
                text = stylesheet(self._schema, [self._rules[position] for position in positions])
                compiler = _saxon().new_xslt30_processor()
                self._executable = compiler.compile_stylesheet(stylesheet_text=text, encoding="UTF-8")
                self._compiled = set(positions)
                return
            except (PySaxonApiError, ValueError) as error:
                self._refusal = f"{self.name} cannot be compiled: {_one_line(error)}"
        raise UnusableError(self._refusal)


class LabelText(NamedTuple):
    """A label as Saxon gets it: from the tree that lxml read, which has no DOCTYPE left."""

    root: Element
    text: str

    @classmethod
    def of(cls, root: Element) -> "LabelText":
        return cls(root, _collapsed(root))


class ParsedLabels:
    """One label, or a batch: for a small label, half of Saxon's time goes on each call itself."""

    def __init__(self, labels: Sequence[LabelText]) -> None:
        from saxonche import PySaxonApiError

        self.roots = [label.root for label in labels]
        self.node: Any = None
        self.refusal = ""
        text = "".join([label.text for label in labels])
        self.vocabulary = frozenset(name.rpartition(":")[2] for name in set(_TAG_NAME.findall(text)))
        with _saxon_lock:
            try:
                whole = f"<{BATCH}>{text}</{BATCH}>" if len(labels) > 1 else text
                self.node = _builder().parse_xml(xml_text=whole, encoding="UTF-8")
            except PySaxonApiError as error:  # Java allows fewer letters in names than libxml2
                self.refusal = _one_line(error)


def _collapsed(root: Element) -> str:
    """The rules see values as the XSD reads them, without the line breaks that editors put in.

    A ``>`` in the text can only be the end of a tag.
    """
    words = etree.tostring(root, encoding="UTF-8", xml_declaration=False).replace(b"&#13;", b" ").split()
    return b" ".join(words).replace(b"> ", b">").replace(b" <", b"<").decode()


@cache
def _builder() -> Any:
    return _saxon().new_document_builder()


@cache
def _saxon() -> Any:
    from saxonche import PySaxonProcessor

    processor = PySaxonProcessor(license=False)
    # A rule may look at the label, never at another file or the network.
    processor.set_configuration_property("http://saxon.sf.net/feature/allowedProtocols", "none")
    return processor


def _failures(lines: list[str], root: Element, schema: str) -> list[Failure]:
    elements = list(root.iter("{*}*")) if lines else []
    fields = (line.split("\t", 2) for line in lines)
    return [Failure(schema, role, elements[int(place)], message) for role, place, message in fields]


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
