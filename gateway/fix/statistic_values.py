"""How FIX writes the statistics of a trading day."""

from typing import Final

from gateway.config.fix_versions import FIX42
from gateway.fix.dialects import DIALECTS, Dialect


class StatisticEntryType:
    """Values of MDEntryType."""

    OPENING_PRICE: Final = "4"
    SETTLEMENT_PRICE: Final = "6"
    TRADING_SESSION_HIGH_PRICE: Final = "7"
    TRADING_SESSION_LOW_PRICE: Final = "8"
    TRADE_VOLUME: Final = "B"


class OpenCloseSettlFlag:
    DAILY_OPEN: Final = "0"
    SESSION_OPEN: Final = "1"
    THEORETICAL_PRICE: Final = "5"


def has_volume_entry(dialect: Dialect) -> bool:
    """If not, the volume is in TotalVolumeTraded."""
    return dialect is not DIALECTS[FIX42]
