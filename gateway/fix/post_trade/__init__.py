"""Requests for trades and positions, and their answers."""
