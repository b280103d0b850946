"""Scoring says how an algorithm did, from the exchange's own records."""
