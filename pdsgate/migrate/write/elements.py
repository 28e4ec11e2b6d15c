"""Make the root of a label and elements in the PDS4 namespace, with any text made to fit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from lxml import etree

from pdsgate.labels.schemas.fetch import core_addresses

SHORT_TEXT = 255  # characters in PDS4's short strings

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NO_VALUE = frozenset({"", "N/A", "NA", "UNK", "UNKNOWN", "NULL", "NONE", "TBD", "NOT APPLICABLE"})

Element = etree._Element

MODEL_VERSION = "1.24.0.0"
NAMESPACE = "http://pds.nasa.gov/pds4/pds/v1"
_IN_NAMESPACE = f"{{{NAMESPACE}}}"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
_SCHEMATRON = "http://purl.oclc.org/dsdl/schematron"


def xml_characters(text: str) -> str:
    """Text that XML can hold: control characters become blanks."""
    return text if text.isascii() and text.isprintable() else _NOT_XML.sub(" ", text)


def safe_text(text: str) -> str:
    """Text that XML can hold, without blanks at its ends."""
    return xml_characters(text).strip()


def short_text(text: str) -> str:
    """One line of at most 255 characters."""
    line = " ".join(safe_text(text).split())
    return line if len(line) <= SHORT_TEXT else line[: SHORT_TEXT - 3].rstrip() + "..."


def clipped(text: str, most_bytes: int) -> str:
    data = safe_text(text).encode()
    return (
        data.decode() if len(data) <= most_bytes else data[: most_bytes - 3].decode(errors="ignore") + "..."
    )


def ascii_text(text: str) -> str:
    """Convert text to ASCII.

    Accents are taken off, and any other character beyond ASCII becomes a question mark.
    """
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letters).encode("ascii", "replace").decode()


def short_ascii(text: str) -> str:
    return short_text(ascii_text(text))


def meaningful(text: str | None) -> str | None:
    """Return the text, or None for a blank or a placeholder such as N/A."""
    return None if text is None or safe_text(text).upper() in _NO_VALUE else text


class Pds4Dictionary(NamedTuple):
    prefix: str | None
    namespace: str
    address: str  # of its XSD and Schematron, without the extension


def core_dictionary(model_version: str = MODEL_VERSION) -> Pds4Dictionary:
    return Pds4Dictionary(None, NAMESPACE, core_addresses(model_version)[0].removesuffix(".xsd"))


def new_label(
    product_class: str, further: Sequence[Pds4Dictionary] = (), model_version: str = MODEL_VERSION
) -> Element:
    """An empty label that cites its XSD and Schematron files."""
    cited = (core_dictionary(model_version), *further)
    prefixes = {each.prefix: each.namespace for each in cited} | {"xsi": XSI}
    root = etree.Element(f"{{{NAMESPACE}}}{product_class}", nsmap=prefixes)
    root.set(f"{{{XSI}}}schemaLocation", " ".join(f"{each.namespace} {each.address}.xsd" for each in cited))
    for each in cited:
        root.addprevious(etree.PI("xml-model", f'href="{each.address}.sch" schematypens="{_SCHEMATRON}"'))
    return root


def add(parent: Element, tag: str, value: object = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, _IN_NAMESPACE + tag, attributes or None)
    if value is not None:
        child.text = safe_text(value) if isinstance(value, str) else str(value)
    return child


def add_optional(parent: Element, tag: str, value: object) -> None:
    """PDS4 allows no empty element, so an absent or blank value adds nothing."""
    if value is not None and (text := safe_text(str(value))):
        add(parent, tag).text = text


def add_bytes(parent: Element, tag: str, count: int) -> None:
    add(parent, tag, count, unit="byte")


def add_nil(parent: Element, tag: str, reason: str) -> None:
    """Add an element without a value. ``reason`` is inapplicable, missing, unknown or anticipated."""
    add(parent, tag, **{f"{{{XSI}}}nil": "true", "nilReason": reason})


def label_bytes(root: Element) -> bytes:
    """The label as it is written to disk."""
    body = etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=False, pretty_print=True)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + body
