"""The figures of a contract's trading day that market data publishes."""

from enum import StrEnum

from exchange.book.book import Book


class Statistic(StrEnum):
    OPEN = "OPEN"
    HIGH = "HIGH"
    LOW = "LOW"
    SETTLEMENT = "SETTLEMENT"
    VOLUME = "VOLUME"


def value_of(statistic: Statistic, book: Book) -> int | None:
    """Lots for the volume, and otherwise a price, if there is one yet."""
    day = book.day
    if statistic is Statistic.VOLUME:
        return day.volume
    if statistic is Statistic.SETTLEMENT:
        return book.settlement()
    if statistic is Statistic.OPEN or day.open is None:
        return day.open
    return day.high if statistic is Statistic.HIGH else day.low
