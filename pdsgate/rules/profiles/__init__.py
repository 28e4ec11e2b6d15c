"""Checks that every kind of profile shares."""
