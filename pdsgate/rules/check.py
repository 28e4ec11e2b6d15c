"""Run every rule on one product."""

from dataclasses import replace
from typing import NamedTuple

from pdsgate.model.findings import Finding, Severity
from pdsgate.model.options import Options
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Product
from pdsgate.model.results import Digest
from pdsgate.model.sharing import relocated
from pdsgate.rules.registry import Context, apply, load_rules
from pdsgate.rules.structure.examination import Examined, examine
from pdsgate.rules.structure.holding import is_error


class Checked(NamedTuple):
    product: Product  # as the bytes show it, wherever a warning left no doubt
    findings: tuple[Finding, ...]
    digests: tuple[Digest, ...]  # one for each file that was found


def check_product(product: Product, options: Options, *, hash_files: bool = False) -> Checked:
    load_rules(product.family)
    context = Context(product, options, faulty=any(map(is_error, product.findings)))
    examined = [_examine(file, context._replace(file=file), hash_files) for file in product.files]
    of_files = [finding for each in examined for finding in each.findings]
    if any(map(is_error, of_files)):
        context = context._replace(faulty=True)
    findings = [*product.findings, *apply(product, context), *of_files]
    files = tuple(each.file for each in examined)
    return Checked(
        product if files == product.files else replace(product, files=files),
        relocated(findings, product.path),
        tuple(each.digest for each in examined if each.digest),
    )


def _examine(file: DataFile, context: Context, hashed: bool) -> Examined:
    try:
        return examine(file, context, hashed=hashed)
    except OSError as error:
        message = f"{file.name} cannot be read: {error.strerror}"
        at = Origin(file.path) if file.path else file.origin
        return Examined(file, [Finding.at(at, "file.missing", Severity.ERROR, message)], None)
