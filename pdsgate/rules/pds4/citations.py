"""How a label cites its schemas."""

import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache

from pdsgate.labels.pds4.document import Label
from pdsgate.labels.schemas.citations import SCHEMATRON, Model, cited_models, cited_xsds
from pdsgate.labels.schemas.store import is_web_address
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product
from pdsgate.rules.registry import Context, Problem, rule

_VERSIONED_NAME = re.compile(r"(PDS4_\w+?)_(\d\w{3}(?:_\d\w{3})?)\.(?:xsd|sch)$")

_Fault = tuple[int | None, str, str]  # its line, kind and message


@rule("schema.citation", Severity.WARNING, source="PDS4 Standards Reference, 3")
def faulty_citations(product: Product, context: Context) -> Iterator[Problem]:
    """The label cites no Schematron, cites one wrongly, or cites schemas that do not belong together.

    Each Schematron file needs an `<?xml-model?>` instruction with `href` and `schematypens`, in the same
    version as the XSD. Other tools skip the rules when it is missing; pdsgate applies the core's regardless.
    A schema that is cited by a local path, and not by its published address, may not be the released one.
    """
    if not isinstance(product.source, Label):
        return
    root = product.source.root
    options = context.options
    replaced = ("absent", "local") if options.schematron_files else ("local",) if options.xsd_files else ()
    models = tuple(cited_models(root))
    for line, kind, message in _known_faults(models, tuple(cited_xsds(root).values()), root.sourceline):
        if kind not in replaced:
            details = {"kind": kind, "none_sound": not any(model.language == SCHEMATRON for model in models)}
            yield Problem(message, Origin(product.path, line), details=details)


@lru_cache(maxsize=1)  # a label cites what the last one did
def _known_faults(models: tuple[Model, ...], xsds: tuple[str, ...], line: int | None) -> list[_Fault]:
    return list(_faults(models, xsds, line))


def _faults(models: tuple[Model, ...], xsds: tuple[str, ...], line: int | None) -> Iterator[_Fault]:
    for model in models:
        if model.language is None:
            yield model.line, "no-language", f'<?xml-model?> lacks schematypens="{SCHEMATRON}"'
        elif model.language != SCHEMATRON:
            yield model.line, "language", f"schematypens is '{model.language}', where PDS4 has {SCHEMATRON}"
    if not any(model.href for model in models):
        yield line, "absent", "the label cites no Schematron file in an <?xml-model?> instruction"
    xsd_names = {name[1]: name for address in xsds if (name := _VERSIONED_NAME.search(address))}
    for model in models:
        name = _VERSIONED_NAME.search(model.href)
        if name and (xsd := xsd_names.get(name[1], name))[2] != name[2]:
            yield model.line, "versions", f"the label cites {name[0]} but {xsd[0]}"
    for address in (*xsds, *(model.href for model in models)):
        if address and not is_web_address(address):
            yield line, "local", f"{posixpath.basename(address)} is cited as a local file, not by its address"
