"""Requests about orders go to the order service, and the market's events come back as reports."""
