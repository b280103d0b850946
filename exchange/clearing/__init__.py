"""Positions, and their worth in points and in money. It does no I/O."""
