"""Validate in this process, and look at what was found."""

from pdsgate.validator import validate


def findings(target, schemas, *, infos=False, **options):
    report = validate(target, schemas=schemas, jobs=1, **options)
    found = [*(finding for product in report.products for finding in product.findings), *report.findings]
    return [finding for finding in found if infos or finding.severity != "info"]


def codes(target, schemas, **options):
    return sorted(f"{found.severity} {found.code}" for found in findings(target, schemas, **options))


def only(target, schemas, **options):
    found = findings(target, schemas, **options)
    assert len(found) == 1, found
    return found[0]


def line_of(path, text):
    return next(number for number, line in enumerate(path.read_text().splitlines(), 1) if text in line)
