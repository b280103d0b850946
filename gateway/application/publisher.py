"""Keeps the feeds that have subscribers up to date, and sends each update to all of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Final

from exchange.values.events import (
    Event,
    OrderReplaced,
    PhaseChanged,
    RequestRefused,
    TradesBusted,
    changed_orders,
)
from exchange.values.orders import Order, is_keener
from exchange.values.trades import Matched
from gateway.application import hot_path
from gateway.application.refreshes import Style, full_refresh, incremental_refresh
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.session import Session
from gateway.fix.times import Clock
from gateway.fix.values import MDReqRejReason, MsgType
from gateway.market.clock import MarketClock
from gateway.market.feed import Changes, Feed, Print, View
from gateway.market.feed_sides import MOST_ENTRIES, TooLargeError
from gateway.market.market import Market

TOO_LARGE: Final = f"The view has more than {MOST_ENTRIES} entries. Ask for fewer levels in MarketDepth(264)"
ENTRIES_PER_TURN: Final = 20_000
FREE_ENTRIES: Final = 1000
REST_PER_ENTRY_S: Final = 20e-6
"""After looking at more than FREE_ENTRIES, a feed rests for this long for each, so that matching comes first."""


@dataclass(eq=False)
class Subscription:
    session: Session
    request_id: str
    route: str
    channels: "list[_Channel]" = field(default_factory=list)

    def send(self, msg_type: str, body: str) -> None:
        self.session.send(msg_type, hot_path.for_subscriber(self.request_id, body), self.route, keep=False)


@dataclass(eq=False)
class _Channel:
    feed: Feed
    subscribers: dict[Subscription, Style] = field(default_factory=dict)
    rests_until_s: float = 0


class Publisher:
    def __init__(self, market: Market, clock: Clock, market_clock: MarketClock) -> None:
        self.subscriptions: defaultdict[Session, dict[str, Subscription]] = defaultdict(dict)
        self._market = market
        self._clock = clock
        self._market_clock = market_clock
        self._channels: dict[str, dict[View, _Channel]] = {}
        self._near: dict[str, list[_Channel]] = {}
        """The channels of each book and those linked to it, for as long as no channel comes or goes."""
        self._touched_books: dict[str, None] = {}
        self._moved_books: dict[str, None] = {}
        """Those of the touched books whose change may show at any price, or in a linked book."""
        self._has_stale_feeds = False
        self._due: dict[_Channel, None] = {}
        self._linked = {symbol: market.floor(symbol).linked(symbol) for symbol in market.contracts}

    def send_snapshots(self, subscription: Subscription, views: dict[View, Style], subscribe: bool) -> None:
        """Raises TooLargeError before anything is sent."""
        channels = []
        for view in views:
            if channel := self._channels.get(view.symbol, {}).get(view):
                channel.feed.touch_all()
                self._publish(channel)
            if not (channel and channel.subscribers):
                channel = _Channel(Feed(view, self._market.floor(view.symbol)))
            channels.append(channel)
        for channel in channels:
            feed, style = channel.feed, views[channel.feed.view]
            subscription.send(
                MsgType.MARKET_DATA_SNAPSHOT,
                full_refresh(feed, feed.last_print(), style, self._time_ns(feed)),
            )
            if subscribe:
                channel.subscribers[subscription] = style
                self._channels.setdefault(feed.view.symbol, {})[feed.view] = channel
                self._near.clear()
        if subscribe:
            subscription.channels = channels
            self.subscriptions[subscription.session][subscription.request_id] = subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        del self.subscriptions[subscription.session][subscription.request_id]
        for channel in subscription.channels:
            view = channel.feed.view
            del channel.subscribers[subscription]
            if not channel.subscribers:
                self._due.pop(channel, None)
                self._near.clear()
                del self._channels[view.symbol][view]
                if not self._channels[view.symbol]:
                    del self._channels[view.symbol]

    def drop(self, session: Session) -> None:
        for subscription in list(self.subscriptions[session].values()):
            self.unsubscribe(subscription)

    def record(self, events: list[Event]) -> None:
        """Only notes what has been touched. The work waits for `publish`, once for each turn."""
        if not self._channels:
            return
        for event in events:
            if type(event) is Matched or type(event) is TradesBusted:
                for order in changed_orders(event):
                    self._touch(order)
                    self._moved_books[order.symbol] = None
                if type(event) is Matched:
                    self._record_prints(event)
            elif type(event) is PhaseChanged:
                self._touched_books[event.symbol] = self._moved_books[event.symbol] = None
            elif type(event) is not RequestRefused:
                if type(event) is OrderReplaced:
                    self._touch(event.previous)
                self._touch(event.order)

    def _touch(self, order: Order) -> None:
        symbol, price = order.symbol, order.price
        self._touched_books[symbol] = None
        if price is None:
            return
        channels = self._channels.get(symbol)
        if channels is not None:
            for channel in channels.values():
                if channel.feed.touch(order.side, price):
                    self._has_stale_feeds = True
        if len(self._linked[symbol]) > 1 and symbol not in self._moved_books:
            best = self._market.book(symbol).ladders[order.side].best
            if best is None or not is_keener(order.side, best.price, price):
                self._moved_books[symbol] = None  # Only the best level implies orders.

    def _record_prints(self, match: Matched) -> None:
        for trade in match.trades:
            implied = trade.taker is None or trade.maker is None
            for view, channel in self._channels.get(trade.symbol, {}).items():
                if view.trades:
                    channel.feed.prints.append(
                        Print(trade.id, trade.price, trade.lots, match.time_ns, implied)
                    )

    def publish(self) -> None:
        if not self._channels:
            return
        self._find_due()
        if self._due:
            self._publish_some(
                [channel for channel in self._due if channel.rests_until_s <= self._clock.monotonic_s],
                ENTRIES_PER_TURN,
            )

    def publish_all(self) -> None:
        """Resting or not."""
        self._find_due()
        if self._due:
            for channel in list(self._due):
                if channel in self._due:
                    self._publish(channel)

    def publish_for(self, session: Session) -> None:
        """Bring one session right up to date, resting or not."""
        if self._channels and self.subscriptions[session]:
            self._find_due()
            if self._due:
                own = [channel for each in self.subscriptions[session].values() for channel in each.channels]
                self._publish_some(own, 10 * ENTRIES_PER_TURN)

    def copies(self, session: Session, view: View) -> int:
        """How many subscriptions the session has to that view."""
        channel = self._channels.get(view.symbol, {}).get(view)
        return sum(each.session is session for each in channel.subscribers) if channel else 0

    def deadline_s(self) -> float:
        return min([channel.rests_until_s for channel in self._due]) if self._due else inf

    def _find_due(self) -> None:
        if self._moved_books:
            for symbol in self._moved_books:
                for channel in self._linked_channels(symbol):
                    channel.feed.touch_all()
            self._moved_books.clear()
            self._has_stale_feeds = True
        if self._has_stale_feeds:
            for symbol in self._touched_books:
                for channel in self._linked_channels(symbol):
                    if channel.feed.is_stale:
                        self._due[channel] = None
            self._has_stale_feeds = False
        self._touched_books.clear()

    def _linked_channels(self, symbol: str) -> list[_Channel]:
        found = self._near.get(symbol)
        if found is None:
            linked = [self._channels.get(each, {}) for each in self._linked[symbol]]
            found = self._near[symbol] = [channel for channels in linked for channel in channels.values()]
        return found

    def _publish_some(self, channels: list[_Channel], entries: int) -> None:
        """Those that there is no time for stay due."""
        for channel in channels:
            if entries > 0 and channel in self._due:
                entries -= self._publish(channel)

    def _publish(self, channel: _Channel) -> int:
        self._due.pop(channel, None)
        feed = channel.feed
        try:
            changes = feed.update()
        except TooLargeError:
            for subscription in list(channel.subscribers):
                subscription.send(
                    MsgType.MARKET_DATA_REQUEST_REJECT,
                    encode({t.MDReqRejReason: MDReqRejReason.INSUFFICIENT_BANDWIDTH, t.Text: TOO_LARGE}),
                )
                self.unsubscribe(subscription)
            return MOST_ENTRIES
        work = changes.quotes.work
        if changes.count():
            work += self._send(channel, changes)
        if work > FREE_ENTRIES:
            channel.rests_until_s = self._clock.monotonic_s + work * REST_PER_ENTRY_S
        return work

    def _send(self, channel: _Channel, changes: Changes) -> int:
        """Returns how many entries it wrote, but for the first update's, which were counted as they were found."""
        feed, time_ns, whole_entries, updates = channel.feed, self._time_ns(channel.feed), 0, 0
        bodies: dict[Style, str] = {}
        for subscription, style in channel.subscribers.items():
            body = bodies.get(style)
            if body is None and style.incremental:
                body = bodies[style] = incremental_refresh(feed, changes, style, time_ns)
                updates += 1
            elif body is None:
                body = bodies[style] = full_refresh(feed, changes.prints, style, time_ns)
                whole_entries += feed.entries
            if body:
                subscription.send(
                    MsgType.MARKET_DATA_INCREMENTAL_REFRESH
                    if style.incremental
                    else MsgType.MARKET_DATA_SNAPSHOT,
                    body,
                )
        return whole_entries + (changes.count() * (updates - 1) if updates > 1 else 0)

    def _time_ns(self, feed: Feed) -> int:
        """During an advance, the books are ahead of the clock."""
        return max(self._market_clock.now_ns(), feed.book.stamps.now_ns)
