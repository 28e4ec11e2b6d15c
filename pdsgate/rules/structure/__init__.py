"""The description against the bytes, for every family.

A description states its sizes redundantly. ``conflicts`` finds where they disagree, ``theories``
proposes one wrong number at a time, and ``diagnosis`` reports the one that is outvoted.
"""
