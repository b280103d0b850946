"""Keeps the feeds that have subscribers up to date, and sends each update to all of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Final, final

from exchange.lookup import Lookup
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
from gateway.fix.values import MDReqRejReason, MsgType
from gateway.market.clock import Clock, MarketClock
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


@final
class _Channel:
    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.subscribers: dict[Subscription, Style] = {}
        self.rests_until_s = 0.0


@final
class _Watch:
    """Who is watching one book, and what has happened in it since they were last told."""

    def __init__(self) -> None:
        self.by_view: dict[View, _Channel] = {}
        self.channels: list[_Channel] = []
        self.linked: list[_Watch] = []
        """Itself, and the books that share a route with it."""
        self.is_touched = False
        self.is_moved = False
        """Whether its change may show at any price, or in a linked book."""
        self._near: list[_Channel] | None = None

    def near(self) -> list[_Channel]:
        """The channels of all the linked books."""
        if self._near is None:
            self._near = [channel for watch in self.linked for channel in watch.channels]
        return self._near

    def set_channel(self, view: View, channel: _Channel | None) -> None:
        if channel is None:
            del self.by_view[view]
        else:
            self.by_view[view] = channel
        self.channels = list(self.by_view.values())
        for watch in self.linked:
            watch._near = None


class Publisher:
    def __init__(self, market: Market, clock: Clock, market_clock: MarketClock) -> None:
        self.subscriptions: defaultdict[Session, dict[str, Subscription]] = defaultdict(dict)
        self._market = market
        self._clock = clock
        self._market_clock = market_clock
        self._watches = Lookup({symbol: _Watch() for symbol in market.contracts})
        self._subscribed = 0
        self._touched: list[_Watch] = []
        self._due: dict[_Channel, None] = {}
        self._has_stale_feeds = False
        for symbol, watch in self._watches.table.items():
            watch.linked = [self._watches[each] for each in market.floor(symbol).linked(symbol)]

    def send_snapshots(self, subscription: Subscription, views: dict[View, Style], subscribe: bool) -> None:
        """Raises TooLargeError before anything is sent."""
        channels = []
        for view in views:
            if channel := self._watches[view.symbol].by_view.get(view):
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
                self._watches[feed.view.symbol].set_channel(feed.view, channel)
        if subscribe:
            self._subscribed += 1
            subscription.channels = channels
            self.subscriptions[subscription.session][subscription.request_id] = subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        del self.subscriptions[subscription.session][subscription.request_id]
        self._subscribed -= 1
        for channel in subscription.channels:
            view = channel.feed.view
            del channel.subscribers[subscription]
            if not channel.subscribers:
                self._due.pop(channel, None)
                self._watches[view.symbol].set_channel(view, None)

    def drop(self, session: Session) -> None:
        for subscription in list(self.subscriptions[session].values()):
            self.unsubscribe(subscription)

    def record(self, events: list[Event]) -> None:
        """Only notes what has been touched. The work waits for `publish`, once for each turn."""
        if not self._subscribed:
            return
        for event in events:
            if type(event) is Matched or type(event) is TradesBusted:
                for order in changed_orders(event):
                    self._touch(order).is_moved = True
                if type(event) is Matched:
                    self._record_prints(event)
            elif type(event) is PhaseChanged:
                self._touch_book(event.symbol).is_moved = True
            elif type(event) is not RequestRefused:
                if type(event) is OrderReplaced:
                    self._touch(event.previous)
                self._touch(event.order)

    def _touch_book(self, symbol: str) -> _Watch:
        watch = self._watches[symbol]
        if not watch.is_touched:
            watch.is_touched = True
            self._touched.append(watch)
        return watch

    def _touch(self, order: Order) -> _Watch:
        watch, price = self._touch_book(order.symbol), order.price
        if price is None:
            return watch
        for channel in watch.channels:
            if channel.feed.touch(order.side, price):
                self._has_stale_feeds = True
        if len(watch.linked) > 1 and not watch.is_moved:
            best = self._market.book(order.symbol).ladders[order.side].best
            # Only the best level implies orders.
            watch.is_moved = best is None or not is_keener(order.side, best.price, price)
        return watch

    def _record_prints(self, match: Matched) -> None:
        for trade in match.trades:
            implied = trade.taker is None or trade.maker is None
            for channel in self._watches[trade.symbol].channels:
                if channel.feed.view.trades:
                    channel.feed.prints.append(
                        Print(trade.id, trade.price, trade.lots, match.time_ns, implied)
                    )

    def publish(self) -> None:
        if not self._subscribed:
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
        if self._subscribed and self.subscriptions[session]:
            self._find_due()
            if self._due:
                own = [channel for each in self.subscriptions[session].values() for channel in each.channels]
                self._publish_some(own, 10 * ENTRIES_PER_TURN)

    def copies(self, session: Session, view: View) -> int:
        """How many subscriptions the session has to that view."""
        channel = self._watches[view.symbol].by_view.get(view)
        return sum(each.session is session for each in channel.subscribers) if channel else 0

    def deadline_s(self) -> float:
        return min([channel.rests_until_s for channel in self._due]) if self._due else inf

    def _find_due(self) -> None:
        for watch in self._touched:
            if watch.is_moved:
                self._has_stale_feeds = True
                for channel in watch.near():
                    channel.feed.touch_all()
            watch.is_touched = watch.is_moved = False
        if self._has_stale_feeds:
            for watch in self._touched:
                for channel in watch.near():
                    if channel.feed.is_stale:
                        self._due[channel] = None
            self._has_stale_feeds = False
        self._touched.clear()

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
