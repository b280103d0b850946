"""Background traders that see the book and react to it. `docs/market-model.md` describes them."""
