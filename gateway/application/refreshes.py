"""The bodies of market data messages, less the MDReqID, which is all that differs between subscribers."""

from exchange.books.depth import Quote
from exchange.rules.auction import Uncrossing
from exchange.values.contracts import Contract
from exchange.values.orders import BUY
from gateway.config.fix_versions import FIX42, FIXT11
from gateway.fix.times import format_timestamp
from gateway.market.feed import Changes, Feed, Print


def full_refresh(contract: Contract, feed: Feed, prints: list[Print], version: str, time_ns: int) -> str:
    has_ids = version == FIXT11
    entries, place, previous = [], 0, None
    for quote in feed.snapshot():
        place = place + 1 if (quote.side, quote.price) == previous else 1
        previous = quote.side, quote.price
        entries.append(_kind(quote, has_ids) + _quote(quote, contract, version, place))
    for trade in prints:
        entries.append(f"269=2\x01{_print(trade, contract)}")
    if feed.indicative:
        entries.append(f"269=4\x01{_indicative(feed.indicative, contract, version)}")
    updated = f"779={format_timestamp(time_ns)}\x01" if has_ids else ""
    return f"55={contract.symbol}\x01{updated}268={len(entries)}\x01{''.join(entries)}"


def incremental_refresh(contract: Contract, changes: Changes, version: str) -> str:
    symbol = f"55={contract.symbol}\x01"
    entries = [
        f"279=0\x01269=2\x01278=T{trade.id}\x01{symbol}{_print(trade, contract)}" for trade in changes.prints
    ]
    deleted = [quote._replace(lots=0, orders=0, priority=False) for quote in changes.deleted]
    for action, quotes in (("2", deleted), ("1", changes.changed), ("0", changes.added)):
        entries += [f"279={action}\x01{_kind(q, True)}{symbol}{_quote(q, contract, version)}" for q in quotes]
    if changes.indicative:
        before, now = changes.indicative
        if shown := now or before:
            action = "0" if before is None else "1" if now else "2"
            entries.append(
                f"279={action}\x01269=4\x01278=OPEN\x01{symbol}{_indicative(shown, contract, version)}"
            )
    return f"268={len(entries)}\x01{''.join(entries)}"


def _kind(quote: Quote, with_id: bool) -> str:
    kind, letter = ("269=0\x01", "B") if quote.side is BUY else ("269=1\x01", "S")
    if not with_id:
        return kind
    return f"{kind}278={quote.order_id or ('I' if quote.implied else '') + letter + str(quote.price)}\x01"


def _quote(quote: Quote, contract: Contract, version: str, place: int = 0) -> str:
    text = f"270={contract.tick.format(quote.price)}\x01271={quote.lots}\x01"
    if quote.implied:
        return text + ("276=K\x01" if version == FIXT11 else "") + "282=IMPLIED\x01"
    if not quote.order_id:
        return f"{text}346={quote.orders}\x01"
    text += f"37={quote.order_id}\x01"
    return text + (f"290={place}\x01" if place else "") + ("58=priority\x01" if quote.priority else "")


def _print(trade: Print, contract: Contract) -> str:
    text = f"270={contract.tick.format(trade.price)}\x01271={trade.lots}\x01"
    if trade.time_ns is not None:
        date, time = format_timestamp(trade.time_ns).split("-")
        text += f"272={date}\x01273={time}\x01"
    return text + ("282=IMPLIED\x01" if trade.implied else "")


def _indicative(uncrossing: Uncrossing, contract: Contract, version: str) -> str:
    theoretical = "" if version == FIX42 else "286=5\x01"
    return f"270={contract.tick.format(uncrossing.price)}\x01271={uncrossing.lots}\x01{theoretical}"
