"""The formats of market data. Each has a reader that turns a file into records."""
