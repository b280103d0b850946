"""A real exchange's events, played in a book that may also hold simulated orders.

A real order leaves each event with the size that history gave it, whatever the policy gave it here.
"""
