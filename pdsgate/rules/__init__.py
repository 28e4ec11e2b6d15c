"""Model and bytes to findings, one file a topic."""
