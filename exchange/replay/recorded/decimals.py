"""A record's price as a number."""

from decimal import Decimal

from exchange.replay.recorded.formats.records import PRICE_PLACES


def as_decimal(price: int) -> Decimal:
    return Decimal(f"{Decimal(price).scaleb(-PRICE_PLACES).normalize():f}")
