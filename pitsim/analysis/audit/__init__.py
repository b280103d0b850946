"""How well policies reproduce the trades of a real feed, and the search for the one that does best."""
