"""This is the whole exchange, from the allocation of one fill up to the store. It knows no protocol."""
