"""PDS3 labels, read into the model."""

from pdsgate.labels.odl.signature import looks_like_pds3
from pdsgate.labels.pds3.product import Pds3Label, load_pds3

__all__ = ["Pds3Label", "load_pds3", "looks_like_pds3"]
