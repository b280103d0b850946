"""MarketDataRequest: what is being asked for, and whether it can be had."""

from typing import Final

from exchange.limits import MAX_ID_LENGTH
from exchange.model.orders import BUY, SELL
from exchange.model.rejections import Rejection
from exchange.venue.feed.book_view import ViewTerms
from exchange.venue.feed.statistics import Statistic
from exchange.venue.feed.view_sides import TooLargeError
from gateway.fix.market_data.publisher import TOO_LARGE, Publisher, Subscription
from gateway.fix.market_data.refreshes import ENTRY_TYPES, Style
from gateway.fix.sessions.session import FixSession, reverse_route
from gateway.fix.spec import tags as t
from gateway.fix.spec.dialects import Dialect
from gateway.fix.spec.values import (
    MDEntryType,
    MDReqRejReason,
    MsgType,
    OpenCloseSettlFlag,
    SubscriptionRequestType,
)
from gateway.fix.terms.instruments import INSTRUMENT, Instruments, Naming, naming_of
from gateway.fix.wire.codec import encode
from gateway.fix.wire.message import Message
from gateway.transport.activity import Activity

MAX_COPIES: Final = 10
_BOOK_TYPES: Final = frozenset(
    {MDEntryType.BID, MDEntryType.OFFER, MDEntryType.TRADE, MDEntryType.OPENING_PRICE}
)
_SERVED_TYPES: Final = _BOOK_TYPES | frozenset(ENTRY_TYPES.values())
_REAL_OPEN_FLAGS: Final = frozenset({OpenCloseSettlFlag.DAILY_OPEN, OpenCloseSettlFlag.SESSION_OPEN})
_NAMING_TAGS: Final = frozenset(INSTRUMENT)


class _RefusedError(Exception):
    """Its arguments are the reason code, if FIX has one, and the Text."""


class MarketData:
    def __init__(
        self,
        instruments: Instruments,
        publisher: Publisher,
        activity: Activity,
        most_subscriptions: int,
    ) -> None:
        self._instruments = instruments
        self._publisher = publisher
        self._activity = activity
        self._most_subscriptions = most_subscriptions

    def on_request(self, session: FixSession, message: Message) -> None:
        subscription = Subscription(session, message[t.MDReqID], reverse_route(message))
        try:
            self._serve(subscription, message[t.SubscriptionRequestType], message)
        except _RefusedError as refused:
            reason, text = refused.args
            subscription.send(
                MsgType.MARKET_DATA_REQUEST_REJECT, encode({t.MDReqRejReason: reason, t.Text: text})
            )
            self._activity.note("request rejected", session.comp_id, text)

    def _serve(self, subscription: Subscription, kind: str, message: Message) -> None:
        active = self._publisher.subscriptions[subscription.session]
        existing = active.get(subscription.request_id)
        if kind == SubscriptionRequestType.UNSUBSCRIBE:
            if existing is None:
                raise _RefusedError(None, "No subscription has this MDReqID(262)")
            self._publisher.unsubscribe(existing)
            return
        if existing is not None:
            raise _RefusedError(MDReqRejReason.DUPLICATE_ID, "A subscription already has this MDReqID(262)")
        if len(subscription.request_id) > MAX_ID_LENGTH:
            raise _RefusedError(None, f"MDReqID(262) is longer than {MAX_ID_LENGTH} characters")
        views = self._views(subscription.session, message)
        subscribes = kind == SubscriptionRequestType.SUBSCRIBE
        if (
            subscribes
            and sum(len(each.channels) for each in active.values()) + len(views) > self._most_subscriptions
        ):
            text = (
                f"A session may subscribe to {self._most_subscriptions} books at once (limits.subscriptions)"
            )
            raise _RefusedError(MDReqRejReason.INSUFFICIENT_BANDWIDTH, text)
        if subscribes and any(
            self._publisher.copies(subscription.session, view) >= MAX_COPIES for view in views
        ):
            raise _RefusedError(
                MDReqRejReason.INSUFFICIENT_BANDWIDTH,
                f"This session already has {MAX_COPIES} subscriptions to the same view",
            )
        try:
            self._publisher.send_snapshots(subscription, views, subscribe=subscribes)
        except TooLargeError:
            raise _RefusedError(MDReqRejReason.INSUFFICIENT_BANDWIDTH, TOO_LARGE) from None

    def _views(self, session: FixSession, message: Message) -> dict[ViewTerms, Style]:
        kinds, depth = set(message.every(t.MDEntryType)), int(message[t.MarketDepth])
        if kinds.isdisjoint(_SERVED_TYPES):
            raise _RefusedError(
                MDReqRejReason.UNSUPPORTED_ENTRY_TYPE,
                "MDEntryType(269) must include 0 (bid), 1 (offer), 2 (trade), 4 (opening price), "
                "6 (settlement), 7 (high), 8 (low) or, from FIX 4.4, B (volume)",
            )
        if depth < 0:
            raise _RefusedError(
                MDReqRejReason.UNSUPPORTED_MARKET_DEPTH,
                "MarketDepth(264) must be a number of levels, or 0 for all",
            )
        sides = tuple(
            side for kind, side in ((MDEntryType.BID, BUY), (MDEntryType.OFFER, SELL)) if kind in kinds
        )
        dialect, by_order = session.dialect, message.get(t.AggregatedBook) == "N"
        view = ViewTerms(
            symbol="",
            sides=sides,
            trades=MDEntryType.TRADE in kinds,
            indicative=MDEntryType.OPENING_PRICE in kinds,
            levels=depth or None,
            by_order=by_order,
            has_details=by_order and dialect.has_details,
            statistics=_statistics(kinds, message, dialect),
        )
        incremental = int(message.text(t.MDUpdateType, "0")) == 1
        last_update_time = dialect.has_last_update_time and session.settings.last_update_time
        return {
            view._replace(symbol=symbol): Style(dialect, instrument, incremental, last_update_time)
            for symbol, instrument in self._named(message, dialect).items()
        }

    def _named(self, message: Message, dialect: Dialect) -> dict[str, str]:
        """Each contract's symbol, and the fields by which it was first named."""
        named: dict[str, str] = {}
        namings = [naming_of(entry, INSTRUMENT) for entry in message.entries(t.NoRelatedSym, _NAMING_TAGS)]
        for naming in dict.fromkeys(namings or [Naming()]):
            try:
                contract = self._instruments.find(naming)
            except Rejection as rejection:
                raise _RefusedError(MDReqRejReason.UNKNOWN_SYMBOL, rejection.text) from None
            named.setdefault(contract.symbol, naming.echo(contract, dialect))
        return named


def _statistics(kinds: set[str], message: Message, dialect: Dialect) -> tuple[Statistic, ...]:
    """A client that asks only for the book may take any opening price for the indicative one, so it gets no other."""
    if kinds <= _BOOK_TYPES and _REAL_OPEN_FLAGS.isdisjoint(message.text(t.OpenCloseSettlFlag).split()):
        return ()
    wanted = [statistic for statistic, kind in ENTRY_TYPES.items() if kind in kinds]
    if wanted and Statistic.VOLUME not in wanted and not dialect.has_volume_entry:
        wanted.append(Statistic.VOLUME)
    return tuple(wanted)
