"""FIX's subscriptions to the feed. An update is encoded once for all the subscribers that want it in one style."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Final, final

from exchange.venue.clock import MarketClock
from exchange.venue.feed.book_view import BookView, Changes, ViewTerms
from exchange.venue.feed.feed import Channel, Encoder, Feed
from exchange.venue.feed.view_sides import MAX_ENTRIES
from gateway.fix import hot_path
from gateway.fix.market_data.refreshes import Style, full_refresh, incremental_refresh
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.values import MDReqRejReason, MsgType
from gateway.fix.wire.codec import encode

TOO_LARGE: Final = f"The view has more than {MAX_ENTRIES} entries. Ask for fewer levels in MarketDepth(264)"


@dataclass(eq=False)
class Subscription:
    session: FixSession
    request_id: str
    route: str
    channels: list[Channel] = field(default_factory=list)

    def send(self, msg_type: str, body: str) -> None:
        self.session.send(msg_type, hot_path.for_subscriber(self.request_id, body), self.route, keep=False)


@final
class _Subscribers(Encoder):
    """These are FIX's subscribers to one channel."""

    def __init__(self, publisher: "Publisher", view: BookView) -> None:
        self.styles: dict[Subscription, Style] = {}
        self._publisher = publisher
        self._view = view

    def send(self, changes: Changes) -> int:
        view, time_ns, whole_entries, updates = self._view, self._publisher.time_ns(self._view), 0, 0
        bodies: dict[Style, str] = {}
        for subscription, style in self.styles.items():
            body = bodies.get(style)
            if body is None and style.incremental:
                body = bodies[style] = incremental_refresh(view, changes, style, time_ns)
                updates += 1
            elif body is None:
                body = bodies[style] = full_refresh(view, changes.prints, style, time_ns)
                whole_entries += view.entries
            if body:
                kind = (
                    MsgType.MARKET_DATA_INCREMENTAL_REFRESH
                    if style.incremental
                    else MsgType.MARKET_DATA_SNAPSHOT
                )
                subscription.send(kind, body)
        return whole_entries + (changes.count() * (updates - 1) if updates > 1 else 0)

    def overflow(self) -> None:
        why = encode({t.MDReqRejReason: MDReqRejReason.INSUFFICIENT_BANDWIDTH, t.Text: TOO_LARGE})
        for subscription in list(self.styles):
            subscription.send(MsgType.MARKET_DATA_REQUEST_REJECT, why)
            self._publisher.unsubscribe(subscription)


class Publisher:
    def __init__(self, feed: Feed, clock: MarketClock) -> None:
        self.subscriptions: defaultdict[FixSession, dict[str, Subscription]] = defaultdict(dict)
        self._feed = feed
        self._clock = clock
        self._subscribers: dict[ViewTerms, _Subscribers] = {}

    def send_snapshots(
        self, subscription: Subscription, views: dict[ViewTerms, Style], subscribe: bool
    ) -> None:
        """Raises TooLargeError before anything is sent."""
        channels = [self._feed.channel(terms) for terms in views]
        for channel in channels:
            view, terms = channel.view, channel.view.terms
            snapshot = full_refresh(view, view.last_print(), views[terms], self.time_ns(view))
            subscription.send(MsgType.MARKET_DATA_SNAPSHOT, snapshot)
            if subscribe:
                if terms not in self._subscribers:
                    self._subscribers[terms] = _Subscribers(self, view)
                    self._feed.join(channel, self._subscribers[terms])
                self._subscribers[terms].styles[subscription] = views[terms]
        if subscribe:
            subscription.channels = channels
            self.subscriptions[subscription.session][subscription.request_id] = subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        del self.subscriptions[subscription.session][subscription.request_id]
        for channel in subscription.channels:
            styles = self._subscribers[channel.view.terms].styles
            del styles[subscription]
            if not styles:
                self._feed.leave(channel, self._subscribers.pop(channel.view.terms))

    def drop(self, session: FixSession) -> None:
        for subscription in list(self.subscriptions[session].values()):
            self.unsubscribe(subscription)

    def publish_for(self, session: FixSession) -> None:
        """Bring one session right up to date."""
        if self._subscribers and self.subscriptions[session] and self._feed.is_due():
            own = self.subscriptions[session].values()
            self._feed.publish_now([channel for each in own for channel in each.channels])

    def copies(self, session: FixSession, terms: ViewTerms) -> int:
        """How many subscriptions the session has to that view."""
        subscribers = self._subscribers.get(terms)
        return sum(each.session is session for each in subscribers.styles) if subscribers else 0

    def time_ns(self, view: BookView) -> int:
        """During an advance, the books are ahead of the clock."""
        return max(self._clock.now_ns(), view.book.clock.now_ns)
