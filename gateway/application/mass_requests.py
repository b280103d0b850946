"""OrderMassCancelRequest and OrderMassStatusRequest, which FIX has from 4.3 on."""

from collections.abc import Callable
from itertools import islice
from typing import Final

from exchange.values.commands import CancelAll
from gateway.application.order_entry import OrderEntry
from gateway.application.reports import business_reject, rejection_report, status_report
from gateway.config.fix_versions import FIXT11
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, reverse_route
from gateway.market import order_terms
from gateway.market.market import Market
from gateway.market.order_terms import Cause, Rejection

MOST_STATUS_REPORTS: Final = 50_000


class MassRequests:
    def __init__(self, market: Market, orders: OrderEntry, now_ns: Callable[[], int]) -> None:
        self._orders = orders
        self._market = market
        self._now_ns = now_ns

    def on_cancel(self, session: Session, message: Message) -> None:
        """The report comes first, and then an ExecutionReport for each order."""
        if self._orders.is_answered_resend(session, message):
            return
        kind, report_id = message[t.MassCancelRequestType], session.unique_id()
        head = encode(
            (11, message[t.ClOrdID]),
            (37, report_id),
            (1369, report_id if message.begin_string == FIXT11 else None),
            (530, kind),
        )
        try:
            scope = self._scope(session, message, kind)
        except Rejection as rejection:
            reason = {Cause.UNSUPPORTED: 0, Cause.UNKNOWN_SYMBOL: 1}.get(rejection.cause, 99)
            session.send(
                "r", head + encode((531, 0), (532, reason), (58, rejection.text)), reverse_route(message)
            )
            return

        def announce(count: int) -> None:
            session.send(
                "r", head + encode((531, kind), (533, count), (55, scope.symbol)), reverse_route(message)
            )

        self._market.cancel_all(scope, announce)

    def on_status(self, session: Session, message: Message) -> None:
        route = reverse_route(message)
        try:
            request_id = order_terms.read_id(message, t.MassStatusReqID)
            scope = self._scope(session, message, message[t.MassStatusReqType].lstrip("0"))
            orders = list(
                islice(
                    filter(scope.covers, self._market.live_orders(session.comp_id)), MOST_STATUS_REPORTS + 1
                )
            )
            if len(orders) > MOST_STATUS_REPORTS:
                raise Rejection(
                    Cause.OVER_LIMIT,
                    f"That is more than {MOST_STATUS_REPORTS} orders. Ask for one symbol or side",
                )
        except Rejection as rejection:
            session.send(
                "j",
                business_reject(message, 2 if rejection.cause is Cause.UNKNOWN_SYMBOL else 0, rejection.text),
                route,
            )
            return
        bodies = [
            status_report(order, self._market.contracts[order.symbol], message.begin_string)
            for order in sorted(orders, key=lambda o: o.id)
        ]
        none = Rejection(Cause.UNKNOWN_ORDER, "No live order matches")
        for n, body in enumerate(
            bodies or [rejection_report(message, none, session, self._now_ns())], start=1
        ):
            session.send(
                "8",
                body + encode((584, request_id), (911, len(orders)), (912, "Y" if n >= len(orders) else "N")),
                route,
            )

    def _scope(self, session: Session, message: Message, kind: str) -> CancelAll:
        scope = CancelAll(self._now_ns(), session.comp_id, "mass cancel")
        return order_terms.read_mass_scope(message, kind, self._market.contracts, scope)
