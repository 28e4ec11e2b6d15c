"""Files that a spec describes: from framed records to plain tables."""

from pdsgate.records.legacy.outputs import OutputTable, output_tables

__all__ = ["OutputTable", "output_tables"]
