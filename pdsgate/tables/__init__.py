"""A product's tables as pandas DataFrames. The names exported here are public."""

from pdsgate.model.errors import PdsgateError
from pdsgate.tables.reading import TableWarning, read_table

__all__ = ["PdsgateError", "TableWarning", "read_table"]
