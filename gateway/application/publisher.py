"""Keeps the feeds that have subscribers up to date, and sends each update to all of them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Final

from exchange.values.events import Event, OrderReplaced, PhaseChanged, changed_orders
from exchange.values.orders import Order
from exchange.values.trades import Matched
from gateway.application import hot_path
from gateway.application.refreshes import full_refresh, incremental_refresh
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.dialects import Dialect
from gateway.fix.session import Session
from gateway.fix.times import Clock
from gateway.fix.values import MDReqRejReason, MsgType
from gateway.market.clock import MarketClock
from gateway.market.feed import MOST_ENTRIES, Feed, Print, TooLargeError, View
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
    incremental: bool
    route: str
    channels: "list[_Channel]" = field(default_factory=list)

    def send(self, msg_type: str, body: str) -> None:
        self.session.send(msg_type, hot_path.for_subscriber(self.request_id, body), self.route, keep=False)


@dataclass(eq=False)
class _Channel:
    feed: Feed
    subscribers: dict[Subscription, None] = field(default_factory=dict)
    rests_until_s: float = 0


class Publisher:
    def __init__(self, market: Market, clock: Clock, market_clock: MarketClock) -> None:
        self.subscriptions: defaultdict[Session, dict[str, Subscription]] = defaultdict(dict)
        self._market = market
        self._clock = clock
        self._market_clock = market_clock
        self._channels: dict[str, dict[View, _Channel]] = {}
        self._touched_books: dict[str, None] = {}
        self._due: dict[_Channel, None] = {}

    def send_snapshots(self, subscription: Subscription, views: list[View], subscribe: bool) -> None:
        """Raises TooLargeError before anything is sent."""
        channels = []
        for view in views:
            if channel := self._channels.get(view.symbol, {}).get(view):
                self._publish(channel)
            if not (channel and channel.subscribers):
                channel = _Channel(Feed(view, self._market.floor(view.symbol)))
            channels.append(channel)
        for channel in channels:
            feed, dialect = channel.feed, subscription.session.dialect
            subscription.send(
                MsgType.MARKET_DATA_SNAPSHOT, self._full_refresh(feed, feed.last_print(), dialect)
            )
            if subscribe:
                channel.subscribers[subscription] = None
                self._channels.setdefault(feed.view.symbol, {})[feed.view] = channel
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
            if type(event) is OrderReplaced:
                self._touch(event.previous)
            for order in changed_orders(event):
                self._touch(order)
            if type(event) is Matched:
                self._record_prints(event)
            elif type(event) is PhaseChanged:
                self._touched_books[event.symbol] = None

    def _touch(self, order: Order) -> None:
        self._touched_books[order.symbol] = None
        if order.price is not None:
            for channel in self._channels.get(order.symbol, {}).values():
                channel.feed.touched.add((order.side, order.price))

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
        self._publish_some(
            [channel for channel in self._due if channel.rests_until_s <= self._clock.monotonic_s],
            ENTRIES_PER_TURN,
        )

    def publish_all(self) -> None:
        """Resting or not."""
        if self._touched_books or self._due:
            self._find_due()
            for channel in list(self._due):
                if channel in self._due:
                    self._publish(channel)

    def publish_for(self, session: Session) -> None:
        """Bring one session right up to date, resting or not."""
        if self._channels and self.subscriptions[session]:
            self._find_due()
            own = [channel for each in self.subscriptions[session].values() for channel in each.channels]
            self._publish_some(own, 10 * ENTRIES_PER_TURN)

    def copies(self, session: Session, view: View) -> int:
        """How many subscriptions the session has to that view."""
        channel = self._channels.get(view.symbol, {}).get(view)
        return sum(each.session is session for each in channel.subscribers) if channel else 0

    def deadline_s(self) -> float:
        return min([channel.rests_until_s for channel in self._due]) if self._due else inf

    def _find_due(self) -> None:
        for symbol in self._touched_books:
            for affected in self._market.floor(symbol).linked(symbol):
                self._due.update(dict.fromkeys(self._channels.get(affected, {}).values()))
        self._touched_books.clear()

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
        bodies: dict[tuple[bool, Dialect], str] = {}
        for subscription in channel.subscribers if changes else ():
            kind = incremental, dialect = subscription.incremental, subscription.session.dialect
            if kind not in bodies and incremental:
                bodies[kind] = incremental_refresh(
                    self._market.contracts[feed.view.symbol], changes, dialect, self._time_ns(feed)
                )
            elif kind not in bodies:
                bodies[kind] = self._full_refresh(feed, changes.prints, dialect)
                changes.work += feed.entries
            subscription.send(
                MsgType.MARKET_DATA_INCREMENTAL_REFRESH if incremental else MsgType.MARKET_DATA_SNAPSHOT,
                bodies[kind],
            )
        if changes.work > FREE_ENTRIES:
            channel.rests_until_s = self._clock.monotonic_s + changes.work * REST_PER_ENTRY_S
        return changes.work

    def _full_refresh(self, feed: Feed, prints: list[Print], dialect: Dialect) -> str:
        contract = self._market.contracts[feed.view.symbol]
        return full_refresh(contract, feed, prints, dialect, self._time_ns(feed))

    def _time_ns(self, feed: Feed) -> int:
        """During an advance, the books are ahead of the clock."""
        return max(self._market_clock.now_ns(), self._market.floor(feed.view.symbol).stamps.now_ns)
