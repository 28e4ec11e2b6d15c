"""Checks of whole units of a FITS file."""

from collections.abc import Iterator

from pdsgate.labels.fits.product import FitsSource
from pdsgate.model.findings import Severity
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Product
from pdsgate.rules.fits.checksums import Sums, sums_of
from pdsgate.rules.registry import Context, Problem, also, rule
from pdsgate.rules.scanning import scans


@scans
def unit_sums(file: DataFile, context: Context) -> Iterator[Sums]:
    if isinstance(context.product.source, FitsSource):
        yield from sums_of(context.product.source.fits)


@also("file.checksum")
def wrong_sums(sums: Sums) -> Iterator[Problem]:
    return sums.problems(Severity.ERROR)


@rule("fits.extension", Severity.WARNING, source="FITS Standard 4.0, section 7")
def unknown_extension(product: Product) -> Iterator[Problem]:
    """An extension is none of IMAGE, TABLE and BINTABLE, so only its size and sums are checked."""
    for unit in product.source.fits.units if isinstance(product.source, FitsSource) else ():
        if unit.kind not in ("IMAGE", "GROUPS", "TABLE", "BINTABLE"):
            message = f"{unit.title} is of the unknown type '{unit.kind}': its data were not checked"
            yield Problem(message, Origin(product.path), offset=unit.header.offset, unchecked=True)
