"""PDS4 labels to the model. Importing this package does not import lxml."""

import codecs
import re
from pathlib import Path

from pdsgate.model.options import Reading
from pdsgate.model.product import Product

__all__ = ["load_pds4", "looks_like_pds4"]

_PROLOGUE = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?(?:Product_[A-Z]\w*|Ingest_LDD)")
_OPENING = re.compile(r"<(?:\?|!--)")


def looks_like_pds4(head: bytes) -> bool:
    """Whether the first bytes of a file open a PDS4 label, sound or not."""
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    prologue = _PROLOGUE.match(text)
    start = prologue.end() if prologue else 0
    if _ROOT.match(text, start):
        return True
    # A long or unclosed comment hides the root, but the Schematron that the label cites comes earlier.
    root_is_hidden = start == len(text) or _OPENING.match(text, start) is not None
    return root_is_hidden and ("PDS4_" in text or "<Product_" in text)


def load_pds4(path: Path, reading: Reading) -> Product:
    """Read one label. What is wrong with it comes back in ``Product.findings``, never as an exception."""
    from pdsgate.labels.pds4.product import read_product

    return read_product(path, reading)
