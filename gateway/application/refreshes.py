"""The bodies of market data messages, less the MDReqID, which is all that differs between subscribers."""

from typing import Final

from exchange.books.depth import Quote
from exchange.rules.auction import Uncrossing
from exchange.values.contracts import Contract
from exchange.values.orders import BUY
from gateway.application import hot_path
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.dialects import Dialect
from gateway.fix.times import format_timestamp
from gateway.fix.values import MDEntryType, MDUpdateAction
from gateway.market.feed import Changes, Feed, Print

_IMPLIED: Final = encode({t.MDEntryOriginator: "IMPLIED"})
_IMPLIED_CONDITION: Final = encode({t.QuoteCondition: "K"})
_PRIORITY: Final = encode({t.Text: "priority"})
_THEORETICAL: Final = encode({t.OpenCloseSettlFlag: 5})


def full_refresh(contract: Contract, feed: Feed, prints: list[Print], dialect: Dialect, time_ns: int) -> str:
    entries, place, previous, when = [], 0, None, hot_path.entry_time(time_ns)
    for quote in feed.snapshot():
        place = place + 1 if (quote.side, quote.price) == previous else 1
        previous = quote.side, quote.price
        entry_id = _entry_id(quote) if dialect.has_entry_ids_in_snapshots else None
        entries.append(
            hot_path.snapshot_entry(
                _entry_type(quote), entry_id, _quote(quote, contract, dialect, when, place)
            )
        )
    for trade in prints:
        entries.append(hot_path.snapshot_entry(MDEntryType.TRADE, None, _print(trade, contract, time_ns)))
    if feed.indicative:
        opening = _indicative(feed.indicative, contract, dialect, when)
        entries.append(hot_path.snapshot_entry(MDEntryType.OPENING_PRICE, None, opening))
    updated = format_timestamp(time_ns) if dialect.has_last_update_time else None
    return encode({t.Symbol: contract.symbol, t.LastUpdateTime: updated}) + hot_path.entries(entries)


def incremental_refresh(contract: Contract, changes: Changes, dialect: Dialect, time_ns: int) -> str:
    symbol, when = contract.symbol, hot_path.entry_time(time_ns)
    entries = [
        hot_path.entry_update(
            MDUpdateAction.NEW, MDEntryType.TRADE, f"T{trade.id}", symbol, _print(trade, contract, time_ns)
        )
        for trade in changes.prints
    ]
    deleted = [Quote(q.side, q.price, 0, implied=q.implied, order_id=q.order_id) for q in changes.deleted]
    for action, quotes in (
        (MDUpdateAction.DELETE, deleted),
        (MDUpdateAction.CHANGE, changes.changed),
        (MDUpdateAction.NEW, changes.added),
    ):
        entries += [
            hot_path.entry_update(
                action, _entry_type(q), _entry_id(q), symbol, _quote(q, contract, dialect, when)
            )
            for q in quotes
        ]
    if changes.indicative:
        before, now = changes.indicative
        if shown := now or before:
            action = (
                MDUpdateAction.NEW
                if before is None
                else MDUpdateAction.CHANGE
                if now
                else MDUpdateAction.DELETE
            )
            opening = _indicative(shown, contract, dialect, when)
            entries.append(hot_path.entry_update(action, MDEntryType.OPENING_PRICE, "OPEN", symbol, opening))
    return hot_path.entries(entries)


def _entry_type(quote: Quote) -> str:
    return MDEntryType.BID if quote.side is BUY else MDEntryType.OFFER


def _entry_id(quote: Quote) -> str:
    if quote.order_id:
        return str(quote.order_id)
    return f"{'I' if quote.implied else ''}{'B' if quote.side is BUY else 'S'}{quote.price}"


def _quote(quote: Quote, contract: Contract, dialect: Dialect, when: str, place: int = 0) -> str:
    text = hot_path.price_and_size(contract.tick.format(quote.price), quote.lots) + when
    if quote.implied:
        return text + _IMPLIED_CONDITION * dialect.has_implied_quote_condition + _IMPLIED
    if not quote.order_id:
        return text + hot_path.order_count(quote.orders)
    return text + hot_path.queued_order(quote.order_id, place) + _PRIORITY * quote.priority


def _print(trade: Print, contract: Contract, time_ns: int) -> str:
    """A snapshot's last trade has the snapshot's time."""
    text = hot_path.price_and_size(contract.tick.format(trade.price), trade.lots)
    return text + hot_path.entry_time(trade.time_ns or time_ns) + _IMPLIED * trade.implied


def _indicative(uncrossing: Uncrossing, contract: Contract, dialect: Dialect, when: str) -> str:
    text = hot_path.price_and_size(contract.tick.format(uncrossing.price), uncrossing.lots) + when
    return text + _THEORETICAL * dialect.has_theoretical_price_flag
