"""FIX tags."""
