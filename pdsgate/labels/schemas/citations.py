"""The XSD and Schematron files that a label cites."""

import re
from functools import lru_cache
from typing import NamedTuple

from pdsgate.labels.pds4.document import Element

SCHEMATRON = "http://purl.oclc.org/dsdl/schematron"

_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_PSEUDO_ATTRIBUTE = re.compile(r"""\b(href|schematypens)\s*=\s*(["'])([^"']*)\2""")
_USUAL_LENGTH = 1024  # of an instruction; a longer one is not kept for the next label


class Model(NamedTuple):
    """One ``<?xml-model?>`` instruction."""

    href: str
    language: str | None  # schematypens
    line: int | None

    @property
    def is_schematron(self) -> bool:
        """A misspelt schematypens does not excuse a label from its rules."""
        return bool(self.href) and (self.language == SCHEMATRON or self.href.lower().endswith(".sch"))


def schema_locations(root: Element) -> list[str]:
    """Namespaces and addresses, in turn."""
    return root.get(_SCHEMA_LOCATION, "").split()


def cited_xsds(root: Element) -> dict[str, str]:
    words = schema_locations(root)
    return dict(zip(words[::2], words[1::2], strict=False))


def cited_models(root: Element) -> list[Model]:
    models = []
    for node in root.itersiblings(preceding=True):
        if getattr(node, "target", None) == "xml-model":
            text = node.text or ""
            read = _model if len(text) < _USUAL_LENGTH else _model.__wrapped__
            models.append(read(text, node.sourceline))
    return models[::-1]


@lru_cache(maxsize=64)
def _model(text: str, line: int | None) -> Model:
    values = {name: value.strip() for name, _, value in _PSEUDO_ATTRIBUTE.findall(text)}
    return Model(values.get("href", ""), values.get("schematypens"), line)
