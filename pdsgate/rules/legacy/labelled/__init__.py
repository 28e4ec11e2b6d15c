"""Compare a PDS3 or PDS4 label with what a spec reads in the same bytes."""
