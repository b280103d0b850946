"""File formats: from a file's bytes to entries."""
