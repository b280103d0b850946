"""One symbol for each book, in a feed whose instrument IDs and symbols can both change from day to day."""

import re
from collections.abc import Callable
from typing import Final, final

from exchange.config.values import check_name
from exchange.replay.recorded.refusals import quoted

STANDS_FOR_OTHERS: Final = re.compile(r"\.([a-z]\.\d+|FUT|OPT|SPOT)$")
"""A continuous or a parent symbol."""


@final
class BookNames:
    def __init__(self, has_several_ids: Callable[[str], bool]) -> None:
        self._has_several_ids = has_several_ids
        self._latest: dict[int, str] = {}
        self._settled: set[int] = set()
        """Instruments that keep their name, although a roll gives them another symbol."""
        self._holders: dict[str, tuple[int, int]] = {}
        """The instrument that last had each name, and on which day."""
        self._publishers: dict[str, int] = {}

    def name(self, symbol: str, instrument: int, publisher: int, day: int) -> str:
        """`symbol` is empty if the file gives none. Raises ValueError if the book cannot be played."""
        symbol = symbol.strip(" ")
        if not symbol or instrument in self._settled:
            name = self._latest.get(instrument, str(instrument))
        elif STANDS_FOR_OTHERS.search(symbol):
            name = f"{symbol}#{instrument}" if self._has_several_ids(symbol) else symbol
            self._settled.add(instrument)
        else:
            holder, held_on = self._holders.get(symbol, (instrument, day))
            is_taken = holder != instrument and held_on == day and self._publishers[symbol] == publisher
            name = f"{symbol}#{instrument}"
            if not is_taken and name != self._latest.get(instrument):
                name = symbol
        check_symbol(name)
        first = self._publishers.setdefault(name, publisher)
        if first != publisher:
            raise ValueError(
                f"{name} comes from publishers {first} and {publisher}, and each has a book of its own. "
                "Request one venue's dataset, or keep the records of one publisher_id."
            )
        self._latest[instrument] = name
        self._holders[name] = (instrument, day)
        return name


def check_symbol(symbol: str) -> None:
    try:
        if check_name(symbol) != symbol:
            raise ValueError("starts or ends with a control character or a space")
    except ValueError as error:
        raise ValueError(f"the symbol {quoted(symbol)} {str(error).rstrip('.')}.") from None
