"""Run every rule on one product."""

from typing import NamedTuple

from pdsgate.model.findings import Finding
from pdsgate.model.objects import DataObject
from pdsgate.model.options import Options
from pdsgate.model.product import DataFile, Product
from pdsgate.model.results import Digest
from pdsgate.rules.registry import Context, apply
from pdsgate.rules.scanning import scan_file, scanners_for


class Checked(NamedTuple):
    product: Product  # as the bytes show it, wherever a warning left no doubt
    findings: tuple[Finding, ...]
    digests: tuple[Digest, ...]  # one for each file that was found


def check_product(product: Product, options: Options, *, hash_files: bool = False) -> Checked:
    findings = [*product.findings, *apply(product, Context(product, options))]
    digests = []
    for file in product.files:
        context = Context(product, options, file)
        subjects: tuple[DataFile | DataObject, ...] = (file, *file.objects)
        for subject in subjects:
            findings += apply(subject, context)
        if file.path is not None:
            scanners = [scanner for subject in subjects for scanner in scanners_for(subject, context)]
            digests.append(scan_file(file, scanners, hashed=hash_files or file.md5 is not None))
            for evidence in (digests[-1], *scanners):
                findings += apply(evidence, context)
    return Checked(product, tuple(findings), tuple(digests))
