"""The interface through which the market reads stored orders, ClOrdIDs and matches."""

from collections.abc import Iterator
from typing import final

from mypy_extensions import mypyc_attr

from exchange.values.orders import Order
from exchange.values.trades import Matched


@final
@mypyc_attr(acyclic=True)
class Use:
    """The order that a ClOrdID was used for, and on which UTC day."""

    def __init__(self, order_id: int, day: int) -> None:
        self.order_id = order_id
        self.day = day


class History:
    """What was saved before. This one has nothing; the store's reader has it all."""

    def order(self, order_id: int) -> Order | None:
        return None

    def use_of(self, owner: str, client_id: str) -> Use | None:
        return None

    def expect(self, owner: str, client_id: str) -> None:
        """Notice of a ClOrdID that the next snapshot will bring."""

    def matches_back_from(self, trade_id: int) -> Iterator[Matched]:
        """The same contract's matches up to that ID, latest first."""
        return iter(())

    def to_keep(self, match: Matched) -> bytes | Matched:
        """The form in which a match waits for the next snapshot."""
        return match

    def from_kept(self, kept: bytes | Matched) -> Matched:
        assert isinstance(kept, Matched)
        return kept
