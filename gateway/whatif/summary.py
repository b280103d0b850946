"""What `pitsim simulate` reports."""

from collections import Counter
from hashlib import sha256

from msgspec import json
from typing_extensions import TypedDict

from exchange.values.events import Event, OrderAccepted, OrderCancelled, changed_orders
from exchange.values.orders import BUY, NO_INSTRUCTIONS, SELL, Order
from exchange.values.trades import Matched
from gateway.market.market import Market
from gateway.market.standings import Standing, standings
from gateway.text import readable


class ContractSummary(TypedDict):
    symbol: str
    trades: int
    volume: int
    open: str | None
    high: str | None
    low: str | None
    last: str | None
    bid: str | None
    offer: str | None
    resting_orders: int


class ParticipantSummary(Standing):
    orders: int
    cancels: int
    lots_entered: int
    lots_filled: int


class Summary:
    def __init__(self, market: Market) -> None:
        self.digest = sha256()
        """Of every event, so that two runs with the same one were the same to the lot."""
        self._market = market
        self._counts: Counter[tuple[str, str]] = Counter()
        self._ranges: dict[str, tuple[int, int, int]] = {}
        market.listeners.append(self._record)

    def contracts(self) -> list[ContractSummary]:
        return [self._contract(symbol) for symbol in self._market.contracts]

    def participants(self) -> list[ParticipantSummary]:
        return [
            ParticipantSummary(
                **each,
                orders=self._counts["orders", each["participant"]],
                cancels=self._counts["cancels", each["participant"]],
                lots_entered=self._counts["entered", each["participant"]],
                lots_filled=self._counts["filled", each["participant"]],
            )
            for each in standings(self._market)
        ]

    def _contract(self, symbol: str) -> ContractSummary:
        book = self._market.book(symbol)
        bests = [best.price if (best := book.ladders[side].best) else None for side in (BUY, SELL)]
        prices = (*self._ranges.get(symbol, (None, None, None)), book.last_price, *bests)
        first, high, low, last, bid, offer = (
            None if price is None else book.contract.tick.format(price) for price in prices
        )
        return ContractSummary(
            symbol=symbol,
            trades=self._counts["trades", symbol],
            volume=book.volume,
            open=first,
            high=high,
            low=low,
            last=last,
            bid=bid,
            offer=offer,
            resting_orders=sum(ladder.count for ladder in book.ladders.values()),
        )

    def _record(self, events: list[Event]) -> None:
        for event in events:
            self.digest.update(
                json.encode([type(event).__name__, [_digested(o) for o in changed_orders(event)]])
            )
            if isinstance(event, OrderAccepted):
                self._counts["orders", readable(event.order.owner)] += 1
                self._counts["entered", readable(event.order.owner)] += event.order.quantity
            elif isinstance(event, OrderCancelled):
                self._counts["cancels", readable(event.order.owner)] += 1
            for trade in event.trades if isinstance(event, Matched) else ():
                first, high, low = self._ranges.get(trade.symbol, (trade.price,) * 3)
                self._ranges[trade.symbol] = first, max(high, trade.price), min(low, trade.price)
                self._counts["trades", trade.symbol] += 1
                for order in filter(None, (trade.taker, trade.maker)):
                    self._counts["filled", readable(order.owner)] += trade.lots


def _digested(o: Order) -> tuple[object, ...]:
    """Fixed for good, unlike the store's row: a seed must keep its digest."""
    instructions = None if o.instructions is NO_INSTRUCTIONS else o.instructions
    return (
        *(
            o.id,
            o.owner,
            o.client_id,
            o.symbol,
            o.side,
            o.quantity,
            o.price,
            o.time_in_force,
            o.account,
            o.reply_to,
        ),
        *(instructions, o.queued_ns, o.updated_ns - o.queued_ns, o.open, o.hidden, o.filled, o.notional),
        *(o.first_leg_notional, o.revision, o.waiting, o.ending or ""),
    )
