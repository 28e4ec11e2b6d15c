"""Profiles: what a mission's documents promise of products that also describe themselves."""
