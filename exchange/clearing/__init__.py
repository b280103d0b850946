"""Clearing turns fills into positions, and positions into profit in points and in money. It does no I/O."""
