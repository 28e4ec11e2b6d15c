"""Checks that only PDS4 products get."""
