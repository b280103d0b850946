"""Book changes and trades, in no protocol's terms."""
