"""Identifiers within one label, and the list of members of a bundle or a collection."""

from array import array
from collections.abc import Iterable, Iterator

from pdsgate.labels.pds4.document import PDS, Label, local_name, text_of
from pdsgate.labels.pds4.facts import REFERENCES
from pdsgate.labels.pds4.inventory import read_inventory
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Product
from pdsgate.rules.pds4.folding import folded
from pdsgate.rules.registry import Problem, also, rule


@rule("label.identifier-break", Severity.ERROR, source="PDS4 Standards Reference, 6D.2")
def broken_identifiers(product: Product) -> Iterator[Problem]:
    """A line break lies between the tags of a LID.

    XML Schema overlooks it, but a reader that takes the text as it stands matches the LID with nothing.
    Editors that reformat XML put such breaks in. In a reference, it is a warning.
    """
    if isinstance(product.source, Label):
        for element in product.source.root.iter(PDS + "logical_identifier", *REFERENCES):
            if "\n" in (element.text or ""):
                name = local_name(element)
                yield Problem(
                    f"{name} holds a line break",
                    Origin(product.path, element.sourceline),
                    Severity.WARNING if element.tag in REFERENCES else None,
                    fix=f"<{name}>{text_of(element).replace(' ', '')}</{name}>",
                )


@rule("label.local-reference", Severity.ERROR, source="PDS4 Standards Reference, 6D.1")
def dangling_local_references(product: Product) -> Iterator[Problem]:
    """A `local_identifier_reference` names no `local_identifier` of the same label.

    Display settings, geometry or spectral bins are then tied to no object.
    """
    if not isinstance(product.source, Label):
        return
    root = product.source.root
    if not (references := list(root.iter(PDS + "local_identifier_reference"))):
        return
    known = {text_of(element) for element in root.iter("{*}local_identifier")}
    yield from folded(
        Problem(f"no local_identifier is '{text_of(reference)}'", Origin(product.path, reference.sourceline))
        for reference in references
        if text_of(reference) not in known
    )


@rule("member.repeated", Severity.ERROR, source="PDS4 Standards Reference, 9C and 9D")
def repeated_bundle_members(product: Product) -> Iterator[Problem]:
    """A bundle, or the inventory of a collection, lists one member more than once."""
    members = product.facts.get("members")
    if product.source is None or not isinstance(members, list):
        return
    lines: dict[str, int] = {}
    for identifier, line, _ in members:
        if identifier in lines:
            message = f"{identifier} is listed again; the first is at line {lines[identifier]}"
            yield Problem(message, Origin(product.path, line))
        lines.setdefault(identifier, line)


@also("member.repeated")
def repeated_inventory_members(file: DataFile) -> Iterator[Problem]:
    for item in file.objects:
        if item.kind != "Inventory" or file.path is None:
            continue
        suspects = _repeated(hash(entry.identifier) for entry in read_inventory(file.path, item.offset))
        rows: dict[str, int] = {}
        count, first = 0, None
        for entry in read_inventory(file.path, item.offset) if suspects else ():
            if (
                hash(entry.identifier) in suspects
                and rows.setdefault(entry.identifier, entry.row) != entry.row
            ):
                count, first = count + 1, first or entry
        if first:
            message = f"{first.identifier} is listed again; the first is in row {rows[first.identifier]}"
            yield Problem(
                message, Origin(file.path), offset=first.offset, object=item.name, row=first.row, count=count
            )


def _repeated(hashes: Iterable[int]) -> set[int]:
    """Eight bytes a member, since an inventory can list millions."""
    import numpy as np

    ordered = np.sort(np.frombuffer(array("q", hashes), np.int64))
    return set(ordered[1:][ordered[1:] == ordered[:-1]].tolist())
