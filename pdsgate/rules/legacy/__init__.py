"""Checks of files that a spec describes, and of the specs themselves."""
