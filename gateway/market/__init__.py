"""The running market: actors that own the books, the ledger of what they did, and the market's clock."""
