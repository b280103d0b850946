"""Turns the feed's events into commands, for a market that has simulated orders in it too."""
