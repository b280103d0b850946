"""How each value is laid out in the store."""
