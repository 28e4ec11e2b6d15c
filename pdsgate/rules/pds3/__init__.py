"""Checks that only PDS3 labels and volumes need."""
