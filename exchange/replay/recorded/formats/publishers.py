"""Databento's publisher IDs, for the venues whose feeds have conventions of their own."""

from typing import Final

CME: Final = 1
NASDAQ: Final = frozenset([2, 3, 4])
"""Nasdaq, BX and PSX give no side to a cross, nor to a trade with a hidden order."""
ICE: Final = frozenset([57, 58, 97, 99])
"""There is a trade for each resting order that is filled, and its order ID is the trade's own ID."""
OFF_BOOK: Final = frozenset([84, 85, 98, 100, 103, 104, 106])
"""The datasets of ICE, Eurex, EEX and CFE report block trades and the like under these."""
