"""Orders, cancels, replaces and status requests. Each becomes a command or gets one answer here."""

from collections import defaultdict
from typing import Final

from exchange.values.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.values.orders import Order, OrderStatus
from gateway.application.activity import Activity
from gateway.application.rejects import cancel_reject, not_live, rejection_report
from gateway.application.reports import status_report
from gateway.config import Venue
from gateway.fix import tags as t
from gateway.fix.codec import encode, whole_number
from gateway.fix.message import Message
from gateway.fix.session import Session, reverse_route
from gateway.fix.values import MsgType
from gateway.market import order_terms
from gateway.market.clock import DAY_NS, MarketClock
from gateway.market.instruments import Instruments
from gateway.market.market import Market
from gateway.market.rejection import LONGEST_ID, Cause, Rejection

REJECTED_IDS_KEPT: Final = 256


class OrderEntry:
    def __init__(
        self, venue: Venue, market: Market, instruments: Instruments, activity: Activity, clock: MarketClock
    ) -> None:
        self._venue = venue
        self._market = market
        self._instruments = instruments
        self._ledger = market.ledger
        self._activity = activity
        self._clock = clock
        self._most_open = venue.settings.limits.open_orders
        self._rejected: defaultdict[str, dict[str, int]] = defaultdict(dict)
        """Each session's latest rejected ClOrdIDs, with how often it had been reset by then."""

    def on_new_order(self, session: Session, message: Message) -> None:
        if self.is_answered_resend(session, message):
            return
        try:
            command = self._read_order(session, message)
        except Rejection as rejection:
            self._refuse(session, message, rejection)
            body = rejection_report(message, rejection, session, self._clock.now_ns())
            session.send(MsgType.EXECUTION_REPORT, body, reverse_route(message))
        else:
            self._market.post(command.symbol, command)
        if session.faults is not None:
            self._market.settle(session.comp_id)  # A fault that waits for this order must spare its reports.
            session.faults.count_order()

    def on_cancel_or_replace(self, session: Session, message: Message) -> None:
        if self.is_answered_resend(session, message):
            return
        order_id = 0
        try:
            order_id, previous_id = self._identify(session.comp_id, message, t.OrigClOrdID)
            self._post_change(session.comp_id, message, order_id, previous_id)
        except Rejection as rejection:
            order = self._settled_order(session.comp_id, order_id)
            if order_id and not (order and order.open) and rejection.cause is not Cause.DUPLICATE:
                rejection = not_live(order)
            self._refuse(session, message, rejection)
            body = cancel_reject(
                order,
                rejection,
                session.dialect,
                client_id=message[t.ClOrdID],
                previous_id=message.get(t.OrigClOrdID),
                is_replace=message.msg_type == MsgType.ORDER_CANCEL_REPLACE_REQUEST,
            )
            session.send(MsgType.ORDER_CANCEL_REJECT, body, reverse_route(message))

    def on_status_request(self, session: Session, message: Message) -> None:
        try:
            order = self._settled_order(
                session.comp_id, self._identify(session.comp_id, message, t.ClOrdID)[0]
            )
            if order is None or self._market.symbol_of(order.id) is None:
                raise not_live(None)
            body = status_report(order, self._market.contracts[order.symbol], session.dialect)
        except Rejection as rejection:
            self._market.settle(session.comp_id)
            body = rejection_report(message, rejection, session, self._clock.now_ns())
        echo = encode(
            {
                t.OrdStatusReqID: message.get(t.OrdStatusReqID)
                if session.dialect.has_status_request_id
                else None
            }
        )
        session.send(MsgType.EXECUTION_REPORT, body + echo, reverse_route(message))

    def _read_order(self, session: Session, message: Message) -> PlaceOrder:
        owner, faults = session.comp_id, session.faults
        if faults is not None and faults.strikes("reject", message[t.ClOrdID][:LONGEST_ID]):
            raise Rejection(Cause.OTHER, "Rejected on purpose, by a fault set for this session")
        self._fresh_client_id(owner, message)
        contract = order_terms.read_contract(message, self._market.contracts)
        if self._market.has_open_orders(owner, self._most_open):
            text = f"This session already has {self._most_open} open orders (limits.open_orders)"
            raise Rejection(Cause.OVER_LIMIT, text)
        order_id, now_ns = self._market.next_order_id(contract.symbol), self._clock.now_ns()
        return order_terms.read_order(
            message=message,
            contract=contract,
            venue=self._venue,
            time_ns=now_ns,
            owner=owner,
            order_id=order_id,
            reply_to=reverse_route(message),
        )

    def _post_change(self, owner: str, message: Message, order_id: int, previous_id: str | None) -> None:
        symbol = self._market.symbol_of(order_id)
        if symbol is None:
            raise not_live(None)
        if message.text(t.Symbol, symbol) != symbol:
            raise Rejection(Cause.OTHER, f"Symbol(55) is not the order's, {symbol}, and cannot be changed")
        now_ns, client_id, side = (
            self._clock.now_ns(),
            self._fresh_client_id(owner, message),
            order_terms.read_side(message),
        )
        if message.msg_type == MsgType.ORDER_CANCEL_REQUEST:
            self._market.post(
                symbol,
                CancelOrder(
                    time_ns=now_ns,
                    owner=owner,
                    order_id=order_id,
                    client_id=client_id,
                    previous_client_id=previous_id,
                    side=side,
                    reply_to=reverse_route(message),
                ),
            )
        else:
            change = ReplaceOrder(
                time_ns=now_ns,
                owner=owner,
                order_id=order_id,
                client_id=client_id,
                previous_client_id=previous_id,
                side=side,
                quantity=0,
                price=None,
                reply_to=reverse_route(message),
            )
            self._market.post(
                symbol, order_terms.read_replace(message, self._market.contracts[symbol], self._venue, change)
            )

    def _identify(self, owner: str, message: Message, client_id_tag: int) -> tuple[int, str | None]:
        """The order's ID (0 for none), and the ClOrdID that found it if its OrderID was not given."""
        client_id = message.get(client_id_tag)
        named = self._ledger.use_of(owner, client_id) if client_id else None
        order_id = whole_number(message.get(t.OrderID))
        if order_id is None or (named and self._market.symbol_of(order_id) is None):
            return named.order_id if named else 0, client_id
        if named and named.order_id != order_id:
            raise Rejection(
                Cause.UNKNOWN_ORDER, f"OrderID(37) {order_id} is not that of the order '{client_id}'"
            )
        return order_id, None

    def _fresh_client_id(self, owner: str, message: Message) -> str:
        client_id = order_terms.read_id(message, t.ClOrdID)
        if order := self._holder_of(owner, client_id):
            raise Rejection(
                Cause.DUPLICATE, f"Duplicate ClOrdID(11) '{client_id}': it was used for order {order.id}"
            )
        return client_id

    def _holder_of(self, owner: str, client_id: str) -> Order | None:
        """A ClOrdID is taken for the rest of the UTC day, and for as long as its order is live."""
        used = self._ledger.use_of(owner, client_id)
        order = self._settled_order(owner, used.order_id) if used else None
        is_today = used is not None and used.day == self._clock.now_ns() // DAY_NS
        return (
            order
            if order and (order.open or (is_today and order.status is not OrderStatus.REJECTED))
            else None
        )

    def is_answered_resend(self, session: Session, message: Message) -> bool:
        """A PossDup that arrives in turn is new under its number, so may be a lawful reuse of its ClOrdID.

        A PossResend says that this very request may have been seen: so even a reject answers it, and
        so does one from before midnight.
        """
        is_resend = message.get(t.PossResend) == "Y"
        if not is_resend and message.get(t.PossDupFlag) != "Y":
            return False
        owner, client_id = session.comp_id, message[t.ClOrdID]
        used = self._ledger.use_of(owner, client_id)
        is_recent = used is not None and used.day >= self._clock.now_ns() // DAY_NS - 1
        was_answered = is_recent or self._rejected[owner].get(client_id) == session.resets
        return (is_resend and was_answered) or self._holder_of(owner, client_id) is not None

    def _settled_order(self, owner: str, order_id: int) -> Order | None:
        self._market.settle(owner)
        return self._ledger.own_order(owner, order_id)

    def _refuse(self, session: Session, message: Message, rejection: Rejection) -> None:
        self._market.settle(session.comp_id)
        rejected = self._rejected[session.comp_id]
        rejected[message[t.ClOrdID][: LONGEST_ID + 1]] = session.resets
        if len(rejected) > REJECTED_IDS_KEPT:
            del rejected[next(iter(rejected))]
        self._activity.note("request rejected", session.comp_id, rejection.text)
