"""References to missions, hosts, instruments and targets, against the list of registered ones."""

from collections.abc import Iterator
from typing import NamedTuple

from pdsgate.labels.pds4.document import PDS, Element, Label, text_of
from pdsgate.labels.pds4.facts import REFERENCES
from pdsgate.labels.schemas import ContextProduct, UnavailableError, registered_context
from pdsgate.model.findings import Severity
from pdsgate.model.identifiers import split_identifier, version_key
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product
from pdsgate.rules.registry import Context, Problem, rule

_SOURCE = "PDS4 Data Providers' Handbook, context products"
_CONTEXT_ENDINGS = tuple(
    f"_to_{kind}"
    for kind in (
        *("target", "investigation", "instrument", "instrument_host", "facility", "telescope"),
        *("airborne", "laboratory", "observatory", "context", "other"),
    )
)
_NAMES_SHOWN = 5


class _Reference(NamedTuple):
    element: Element
    identifier: str
    owner: Element  # the class that holds the Internal_Reference, with its name and type
    registered: ContextProduct | None


def _references(product: Product, context: Context) -> Iterator[_Reference]:
    if not isinstance(product.source, Label) or not context.options.check_context:
        return
    registry = None
    for element in product.source.root.iter(*REFERENCES):
        parent = element.getparent()
        if (
            parent is None
            or parent.tag != PDS + "Internal_Reference"
            or (owner := parent.getparent()) is None
        ):
            continue
        kind = text_of(next(parent.iterchildren(PDS + "reference_type"), None))
        if kind.startswith("is_") or kind.endswith(_CONTEXT_ENDINGS):
            registry = registry or registered_context(context.options)
            identifier = text_of(element)
            yield _Reference(element, identifier, owner, registry.get(split_identifier(identifier)[0]))


@rule("context.unregistered", Severity.WARNING, source=_SOURCE)
def unregistered_context(product: Product, context: Context) -> Iterator[Problem]:
    """A mission, host, instrument or target is cited by a LID that the list of context products lacks.

    Searches of the archive will not find the product by it, and PDS will ask for a registered LID. The list
    is a snapshot: `pdsgate schemas fetch --context` renews it. Without a list the product is incomplete.
    """
    try:
        for reference in _references(product, context):
            at, known = Origin(product.path, reference.element.sourceline), reference.registered
            if known is None:
                yield Problem(f"{reference.identifier} is not a registered context product", at)
            elif version_key(split_identifier(reference.identifier)[1]) > version_key(known.version):
                yield Problem(f"{reference.identifier} is registered only up to version {known.version}", at)
    except UnavailableError as error:
        yield Problem(f"context references were not checked: {error}", Origin(product.path), unchecked=True)


@rule("context.mismatch", Severity.WARNING, source=_SOURCE)
def mismatched_context(product: Product, context: Context) -> Iterator[Problem]:
    """The name or the type beside a context reference is none of those that the context product has.

    Either the LID is that of something else, or the name should be spelt as it is registered.
    """
    try:
        for reference in _references(product, context):
            if reference.registered:
                yield from _mismatches(reference.owner, reference.registered, product)
    except UnavailableError:
        return  # reported by the rule above


def _mismatches(owner: Element, known: ContextProduct, product: Product) -> Iterator[Problem]:
    compared = {"name": known.names}
    if owner.tag != PDS + "Observing_System_Component":  # its types are of another vocabulary
        compared["type"] = known.types
    for keyword, values in compared.items():
        for element in owner.iterchildren(PDS + keyword):
            text = text_of(element)
            if text not in values and text.lower() not in (
                " ".join(value.lower().split()) for value in values
            ):
                shown = ", ".join(f"'{value}'" for value in values[:_NAMES_SHOWN])
                yield Problem(
                    f"{keyword} is '{text}', but {known.lid} is registered with {shown or 'none'}",
                    Origin(product.path, element.sourceline),
                )
