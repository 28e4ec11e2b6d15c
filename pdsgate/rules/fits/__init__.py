"""Checks of a FITS file against the standard, and against the layout that a profile gives it."""
