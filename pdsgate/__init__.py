"""Validate space-science archives and migrate them to PDS4."""

__version__ = "0.1.0"
