"""Decide how each column's cells are stored in PDS4: as they are, or converted."""
