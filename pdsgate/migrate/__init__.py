"""Carry products into PDS4, and prove that no value changed."""
