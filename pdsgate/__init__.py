"""Validate space-science archives and migrate them to PDS4."""

from pdsgate.model.errors import PdsgateError

__all__ = ["PdsgateError", "__version__"]
__version__ = "0.1.0"
