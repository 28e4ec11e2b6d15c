"""Files that a spec describes: from framed records to plain tables."""

from pdsgate.records.legacy.decoding import decoded_batches
from pdsgate.records.legacy.outputs import OutputTable, output_tables

__all__ = ["OutputTable", "decoded_batches", "output_tables"]
