"""Drafts a venue file from definitions and market data, with a comment on where each value came from."""
