"""These modules run a market in virtual time, with no network and no store, and say what happened in it."""
