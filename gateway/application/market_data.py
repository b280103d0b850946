"""MarketDataRequest: what is being asked for, and whether it can be had."""

from typing import Final

from exchange.values.orders import BUY, SELL
from gateway.application.activity import Activity
from gateway.application.publisher import TOO_LARGE, Publisher, Subscription
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, reverse_route
from gateway.fix.values import MDEntryType, MDReqRejReason, MsgType
from gateway.market.feed import TooLargeError, View
from gateway.market.instruments import Instruments
from gateway.market.market import Market
from gateway.market.order_terms import unknown_symbol
from gateway.market.rejection import LONGEST_ID

MOST_COPIES: Final = 10


class _RefusedError(Exception):
    """Its arguments are the reason code, if FIX has one, and the Text."""


class MarketData:
    def __init__(
        self,
        market: Market,
        instruments: Instruments,
        publisher: Publisher,
        activity: Activity,
        most_subscriptions: int,
    ) -> None:
        self._market = market
        self._instruments = instruments
        self._publisher = publisher
        self._activity = activity
        self._most_subscriptions = most_subscriptions

    def on_request(self, session: Session, message: Message) -> None:
        incremental = int(message.text(t.MDUpdateType, "0")) == 1
        subscription = Subscription(session, message[t.MDReqID], incremental, reverse_route(message))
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
        if kind == "2":
            if existing is None:
                raise _RefusedError(None, "No subscription has this MDReqID(262)")
            self._publisher.unsubscribe(existing)
            return
        if existing is not None:
            raise _RefusedError(MDReqRejReason.DUPLICATE_ID, "A subscription already has this MDReqID(262)")
        if len(subscription.request_id) > LONGEST_ID:
            raise _RefusedError(None, f"MDReqID(262) is longer than {LONGEST_ID} characters")
        views = self._views(message)
        if (
            kind == "1"
            and sum(len(each.channels) for each in active.values()) + len(views) > self._most_subscriptions
        ):
            text = (
                f"A session may subscribe to {self._most_subscriptions} books at once (limits.subscriptions)"
            )
            raise _RefusedError(MDReqRejReason.INSUFFICIENT_BANDWIDTH, text)
        if kind == "1" and any(
            self._publisher.copies(subscription.session, view) >= MOST_COPIES for view in views
        ):
            raise _RefusedError(
                MDReqRejReason.INSUFFICIENT_BANDWIDTH,
                f"This session already has {MOST_COPIES} subscriptions to the same view",
            )
        try:
            self._publisher.send_snapshots(subscription, views, subscribe=kind == "1")
        except TooLargeError:
            raise _RefusedError(MDReqRejReason.INSUFFICIENT_BANDWIDTH, TOO_LARGE) from None

    def _views(self, message: Message) -> list[View]:
        kinds, depth = set(message.every(t.MDEntryType)), int(message[t.MarketDepth])
        if not kinds or not kinds <= {
            MDEntryType.BID,
            MDEntryType.OFFER,
            MDEntryType.TRADE,
            MDEntryType.OPENING_PRICE,
        }:
            raise _RefusedError(
                MDReqRejReason.UNSUPPORTED_ENTRY_TYPE,
                "MDEntryType(269) must be 0 (bid), 1 (offer), 2 (trade) or 4 (indicative opening price)",
            )
        if depth < 0:
            raise _RefusedError(
                MDReqRejReason.UNSUPPORTED_MARKET_DEPTH,
                "MarketDepth(264) must be a number of levels, or 0 for all",
            )
        symbols = list(dict.fromkeys(message.every(t.Symbol)))
        if not symbols:
            raise _RefusedError(MDReqRejReason.UNKNOWN_SYMBOL, unknown_symbol(None, self._market.contracts))
        for symbol in symbols:
            if symbol not in self._market.contracts:
                raise _RefusedError(
                    MDReqRejReason.UNKNOWN_SYMBOL, unknown_symbol(symbol, self._market.contracts)
                )
        sides = tuple(
            side for kind, side in ((MDEntryType.BID, BUY), (MDEntryType.OFFER, SELL)) if kind in kinds
        )
        by_order = message.get(t.AggregatedBook) == "N"
        return [
            View(
                symbol=symbol,
                sides=sides,
                trades=MDEntryType.TRADE in kinds,
                indicative=MDEntryType.OPENING_PRICE in kinds,
                levels=depth or None,
                by_order=by_order,
            )
            for symbol in symbols
        ]
