"""Requests for market data, and the encoding of the feed."""
