"""The running market: the order service, the actors that own the books, the ledger, the feed and the clock."""
