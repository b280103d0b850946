"""Orders, cancels, replaces and status requests. Each becomes a command or gets one answer here."""

from exchange.limits import LONGEST_ID
from exchange.lookup import Lookup
from exchange.values.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.values.rejections import Rejection, RejectReason
from gateway.application.activity import Activity
from gateway.application.client_ids import ClientIds
from gateway.application.rejects import cancel_reject, not_live, rejection_report
from gateway.application.reports import duplicate_report, status_report
from gateway.config import Venue
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, reverse_route
from gateway.fix.values import MsgType
from gateway.market import order_terms
from gateway.market.clock import MarketClock
from gateway.market.echo import ECHOED_TAGS, INSTRUMENT, echo_of, read_echo
from gateway.market.instruments import Instruments, naming_in
from gateway.market.market import Market
from gateway.market.multileg import MULTILEG, legs_in
from gateway.market.sender import Sender


class OrderEntry:
    def __init__(
        self, venue: Venue, market: Market, instruments: Instruments, activity: Activity, clock: MarketClock
    ) -> None:
        self._venue = venue
        self._market = market
        self._instruments = instruments
        self._activity = activity
        self._clock = clock
        self._most_open = venue.settings.limits.open_orders
        self.ids = ClientIds(market, clock)
        self._senders = Lookup[Session, Sender]({})

    def on_new_order(self, session: Session, message: Message) -> None:
        if self.ids.is_answered_resend(session, message):
            return
        try:
            command = self._read_order(session, message)
        except Rejection as rejection:
            self._refuse(session, message, rejection)
            session.send(
                MsgType.EXECUTION_REPORT,
                self._rejection_report(session, message, rejection),
                reverse_route(message),
            )
        else:
            self._market.post(command.symbol, command)
        if session.faults is not None:
            self._market.settle(session.comp_id)  # A fault that waits for this order must spare its reports.
            session.faults.count_order()

    def on_cancel_or_replace(self, session: Session, message: Message) -> None:
        if self.ids.is_answered_resend(session, message):
            return
        owner, order_id = session.comp_id, 0
        try:
            order_id, previous_id = self.ids.identify(owner, message, t.OrigClOrdID)
            self._post_change(session, message, order_id, previous_id)
        except Rejection as rejection:
            order_id = order_id or self.ids.named_by(owner, message.text(t.OrigClOrdID))
            order = self.ids.settled_order(owner, order_id)
            if order_id and not (order and order.open) and rejection.reason is not RejectReason.DUPLICATE:
                rejection = not_live(order)
            if order is not None:
                self.ids.note_refusal(order, message[t.ClOrdID])
            self._refuse(session, message, rejection)
            body = cancel_reject(
                order,
                rejection,
                session.dialect,
                client_id=message[t.ClOrdID],
                previous_id=message.get(t.OrigClOrdID),
                is_replace=message.msg_type != MsgType.ORDER_CANCEL_REQUEST,
                echo=echo_of(message, None, self._sender(session)),
            )
            session.send(MsgType.ORDER_CANCEL_REJECT, body, reverse_route(message))

    def on_status_request(self, session: Session, message: Message) -> None:
        try:
            order = self.ids.settled_order(
                session.comp_id, self.ids.identify(session.comp_id, message, t.ClOrdID)[0]
            )
            if order is None or self._market.symbol_of(order.id) is None:
                raise not_live(None)
            body = status_report(order, self._market.contracts[order.symbol], session.dialect)
        except Rejection as rejection:
            self._market.settle(session.comp_id)
            body = self._rejection_report(
                session, message, Rejection(RejectReason.UNKNOWN_ORDER, rejection.text)
            )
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
            raise Rejection(RejectReason.OTHER, "Rejected on purpose, by a fault set for this session")
        self.ids.fresh(owner, message)
        contract = order_terms.read_contract(message, self._instruments)
        if self._market.has_open_orders(owner, self._most_open):
            text = f"This session already has {self._most_open} open orders (limits.open_orders)"
            raise Rejection(RejectReason.OVER_LIMIT, text)
        order_id, now_ns = self._market.next_order_id(contract.symbol), self._clock.now_ns()
        return order_terms.read_order(
            message=message,
            contract=contract,
            sender=self._sender(session),
            time_ns=now_ns,
            order_id=order_id,
            reply_to=reverse_route(message),
        )

    def _post_change(
        self, session: Session, message: Message, order_id: int, previous_id: str | None
    ) -> None:
        owner, symbol = session.comp_id, self._market.symbol_of(order_id)
        if symbol is None:
            raise not_live(None)
        if message.text(t.Symbol) != symbol or message.msg_type in MULTILEG:
            self._check_instrument(session, message, order_id, symbol)
        now_ns, client_id, side = (
            self._clock.now_ns(),
            self.ids.fresh(owner, message),
            order_terms.read_side(message),
        )
        contract, sender, reply_to = (
            self._market.contracts[symbol],
            self._sender(session),
            reverse_route(message),
        )
        if message.msg_type == MsgType.ORDER_CANCEL_REQUEST:
            cancel = CancelOrder(now_ns, owner, order_id, client_id, previous_id, side, reply_to)
            if sender.echo_tags or message.shape.has_any(ECHOED_TAGS):
                cancel.echo = read_echo(message, contract, sender)
            self._market.post(symbol, cancel)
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
                reply_to=reply_to,
            )
            self._market.post(symbol, order_terms.read_replace(message, contract, sender, now_ns, change))

    def _check_instrument(self, session: Session, message: Message, order_id: int, symbol: str) -> None:
        """A request may name the order's instrument in any way, as its product alone, or not at all."""
        contract = self._market.contracts[symbol]
        if message.msg_type in MULTILEG and legs_in(message):
            is_same = order_terms.read_contract(message, self._instruments) is contract
        else:
            naming, order = naming_in(message), self.ids.settled_order(session.comp_id, order_id)
            echo = order.instructions.echo if order else None
            is_same = (
                echo is not None
                and echo.get(INSTRUMENT, "").startswith(naming.echo(contract, session.dialect))
            ) or self._instruments.may_mean(naming, contract)
        if not is_same:
            raise Rejection(
                RejectReason.OTHER, f"The instrument is not the order's, {symbol}, and cannot be changed"
            )

    def _rejection_report(self, session: Session, message: Message, rejection: Rejection) -> str:
        if rejection.reason is RejectReason.DUPLICATE:
            first = self.ids.settled_order(
                session.comp_id, self.ids.named_by(session.comp_id, message[t.ClOrdID])
            )
            if first is not None and self._market.symbol_of(first.id):
                return duplicate_report(
                    first, self._market.contracts[first.symbol], session, message[t.ClOrdID], rejection
                )
        return rejection_report(
            message, rejection, session, self._clock.now_ns(), echo_of(message, None, self._sender(session))
        )

    def _sender(self, session: Session) -> Sender:
        sender = self._senders.get(session)
        if sender is None:
            sender = self._senders.table[session] = Sender(session.settings, self._venue)
        return sender

    def _refuse(self, session: Session, message: Message, rejection: Rejection) -> None:
        self._market.settle(session.comp_id)
        self.ids.note_rejected(session, message[t.ClOrdID])
        self._activity.note("request rejected", session.comp_id, rejection.text)
