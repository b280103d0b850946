"""Counts what `pitsim simulate` reports, from the market's events."""

from hashlib import sha256
from typing import cast

from msgspec import json

from exchange.model.events import Event, OrderAccepted, OrderCancelled, changed_orders
from exchange.model.orders import BUY, NO_INSTRUCTIONS, SELL, Order
from exchange.model.trades import Matched
from exchange.text import readable
from exchange.venue.market import Market
from exchange.venue.reporting.positions import PositionReporter
from pitsim.analysis.summary_rows import ContractSummary, ParticipantSummary


class _Counts:
    def __init__(self) -> None:
        self.orders = self.cancels = self.entered = self.filled = 0


class _Range:
    def __init__(self, price: int) -> None:
        self.first = self.high = self.low = price
        self.trades = 0


class Summary:
    def __init__(self, market: Market, is_recorded: bool = False) -> None:
        self._is_recorded = is_recorded
        self.digest = sha256()
        """It covers every event, so runs that share it were the same to the lot. Of market data, it covers the trades."""
        self._market = market
        self._counts: dict[str, _Counts] = {}
        self._ranges: dict[str, _Range] = {}
        market.listeners.append(self._record)

    def contracts(self) -> list[ContractSummary]:
        return [self._contract(symbol) for symbol in self._market.contracts]

    def participants(self) -> list[ParticipantSummary]:
        counts, rows = {readable(owner): each for owner, each in self._counts.items()}, []
        for row in PositionReporter(self._market).rows():
            own = counts.get(row["participant"]) or _Counts()
            counted = {
                "orders": own.orders,
                "cancels": own.cancels,
                "lots_entered": own.entered,
                "lots_filled": own.filled,
            }
            rows.append(cast(ParticipantSummary, {**row, **counted}))
        return rows

    def _contract(self, symbol: str) -> ContractSummary:
        book = self._market.book(symbol)
        bests = [best.price if (best := book.ladders[side].best) else None for side in (BUY, SELL)]
        seen = self._ranges.get(symbol)
        prices = [*([seen.first, seen.high, seen.low] if seen else [None] * 3), book.last_price, *bests]
        first, high, low, last, bid, offer = (
            None if price is None else book.contract.tick.format(price) for price in prices
        )
        return ContractSummary(
            symbol=symbol,
            trades=seen.trades if seen else 0,
            volume=book.volume,
            open=first,
            high=high,
            low=low,
            last=last,
            bid=bid,
            offer=offer,
            resting_orders=sum(ladder.count for ladder in book.ladders.both()),
        )

    def _record(self, events: list[Event]) -> None:
        for event in events:
            if not self._is_recorded:
                self.digest.update(
                    json.encode([type(event).__name__, [_digested(o) for o in changed_orders(event)]])
                )
            if type(event) is OrderAccepted:
                counts = self._counts_of(event.order)
                counts.orders += 1
                counts.entered += event.order.quantity
            elif type(event) is OrderCancelled:
                self._counts_of(event.order).cancels += 1
            elif type(event) is Matched:
                self._record_trades(event)

    def _record_trades(self, match: Matched) -> None:
        if self._is_recorded:
            fills = [(trade.maker.id if trade.maker else 0, trade.lots) for trade in match.trades]
            self.digest.update(json.encode([match.time_ns, match.symbol, match.price, fills]))
        for trade in match.trades:
            seen = self._ranges.get(trade.symbol)
            if seen is None:
                seen = self._ranges[trade.symbol] = _Range(trade.price)
            seen.high, seen.low = max(seen.high, trade.price), min(seen.low, trade.price)
            seen.trades += 1
            for order in (trade.taker, trade.maker):
                if order is not None:
                    self._counts_of(order).filled += trade.lots

    def _counts_of(self, order: Order) -> _Counts:
        counts = self._counts.get(order.owner)
        if counts is None:
            counts = self._counts[order.owner] = _Counts()
        return counts


def _digested(o: Order) -> tuple[object, ...]:
    """These fields are fixed for good, unlike the store's row: a seed must keep its digest."""
    instructions = None if o.instructions is NO_INSTRUCTIONS else o.instructions
    return (
        *(
            o.id,
            o.owner,
            o.cl_ord_id,
            o.symbol,
            o.side,
            o.quantity,
            o.price,
            o.time_in_force,
            o.account,
            o.reply_to,
        ),
        *(instructions, o.queued_ns, o.updated_ns - o.queued_ns, o.open, o.hidden, o.filled, o.notional),
        *(o.first_leg_notional, o.revision, o.waiting, o.final_status or ""),
    )
