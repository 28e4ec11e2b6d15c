"""Read the output through its new label, parsed afresh, and hold it against the source."""
