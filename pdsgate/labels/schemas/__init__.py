"""Schemas and the lists that go with them: finding, fetching and compiling. Importing this loads no lxml."""

from pdsgate.labels.schemas.context import ContextProduct, registered_context
from pdsgate.labels.schemas.store import UnavailableError, mirror_file

__all__ = ["ContextProduct", "UnavailableError", "mirror_file", "registered_context"]
