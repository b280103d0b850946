"""Bounds that both orders and policies need."""

from typing import Final

MOST_LOTS: Final = 1_000_000_000
