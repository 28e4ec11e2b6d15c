"""How a label cites its schemas."""

import posixpath
import re
from collections.abc import Iterator

from pdsgate.labels.pds4.document import NAMESPACE, Label
from pdsgate.labels.schemas.citations import SCHEMATRON, Model, cited_models, cited_xsds
from pdsgate.labels.schemas.store import is_web_address
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import Product
from pdsgate.rules.registry import Context, Problem, rule

_CORE_VERSION = re.compile(r"PDS4_PDS_(\w+)\.(?:xsd|sch)$", re.IGNORECASE)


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
    models, xsds = cited_models(root), cited_xsds(root)
    for line, kind, message in _faults(models, xsds, root.sourceline):
        if kind not in replaced:
            yield Problem(message, Origin(product.path, line), details={"kind": kind})


def _faults(
    models: list[Model], xsds: dict[str, str], line: int | None
) -> Iterator[tuple[int | None, str, str]]:
    for model in models:
        if model.language is None:
            yield model.line, "no-language", f'<?xml-model?> lacks schematypens="{SCHEMATRON}"'
        elif model.language != SCHEMATRON:
            yield model.line, "language", f"schematypens is '{model.language}', where PDS4 has {SCHEMATRON}"
    if not any(model.href for model in models):
        yield line, "absent", "the label cites no Schematron file in an <?xml-model?> instruction"
    xsd_version = _CORE_VERSION.search(xsds.get(NAMESPACE, ""))
    for model in models:
        version = _CORE_VERSION.search(model.href)
        if version and xsd_version and version[1] != xsd_version[1]:
            yield model.line, "versions", f"the label cites {version[0]} but {xsd_version[0]}"
    for address in (*xsds.values(), *(model.href for model in models)):
        if address and not is_web_address(address):
            yield line, "local", f"{posixpath.basename(address)} is cited as a local file, not by its address"
