"""Sends order requests, and matches the venue's answers to them and to their orders."""

import asyncio
import itertools
import secrets
from collections import Counter, deque
from dataclasses import dataclass
from decimal import Decimal

from pitsim.client.errors import Rejected
from pitsim.client.orders import FINAL, Fill, Order, Side, Status, side_of
from pitsim.client.session import Session
from pitsim.client.stream import Stream
from pitsim.client.wire import Fields, Message, timestamp

FINISHED_ORDERS_KEPT = 10_000
"""A late report, such as a spread's leg, can still find one of these."""


@dataclass
class _Request:
    order: Order
    msg_type: str
    seq: int
    answer: asyncio.Future[None]


class OrderManager:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.fills: Stream[Fill] = Stream()
        self.positions: Counter[str] = Counter()
        self.live: dict[Order, None] = {}
        self._by_client_id: dict[str, Order] = {}
        self._by_order_id: dict[str, Order] = {}
        self._finished: deque[Order] = deque()
        self._requests: dict[str, _Request] = {}
        self._mass_requests: dict[object, list[Rejected]] = {}
        self._unconfirmed: set[Order] = set()
        self._ids = (f"{prefix}-{n}" for prefix in [secrets.token_hex(4)] for n in itertools.count(1))

    def new_id(self) -> str:
        """The prefix keeps one run's IDs apart from the last one's."""
        return next(self._ids)

    async def place(self, client_id: str | None, symbol: str, side: Side, terms: dict[int, object]) -> Order:
        order = Order(self, client_id or self.new_id(), symbol, side, terms)
        if order.client_order_id in self._by_client_id or order.client_order_id in self._requests:
            raise Rejected(f"Duplicate ClOrdID '{order.client_order_id}': this client has used it", "6")
        await self._request(order, "D", order.client_order_id, terms.items())
        return order

    async def cancel(self, order: Order) -> None:
        await self._request(order, "F", self.new_id(), [*self._names(order), (38, order.quantity)])

    async def replace(self, order: Order, wanted: dict[int, object]) -> None:
        changes = {tag: value for tag, value in wanted.items() if value is not None}
        await self._request(
            order, "G", self.new_id(), [*self._names(order), *(order._terms | changes).items()]
        )

    async def until(self, event: asyncio.Event) -> None:
        await self.session.until(event)

    async def cancel_all(self, symbol: str | None) -> None:
        if self.session.settings.version != "FIX.4.2":
            await self.ask_about_all(
                "q", [(11, self.new_id()), (530, 1 if symbol else 7), (55, symbol), (60, timestamp())]
            )
            return
        for order in [order for order in self.live if symbol in (None, order.symbol)]:
            try:
                await self.cancel(order)
            except Rejected:
                if not order.is_done:
                    raise

    async def refresh(self) -> None:
        """An order that the venue does not list as live is asked about by itself, to learn how it ended."""
        self._unconfirmed = set(self.live)
        await self.ask_about_all("AF", [(584, self.new_id()), (585, 7)])
        for order in [order for order in self.live if order in self._unconfirmed]:
            self.session.send("H", [(11, order.client_order_id), (55, order.symbol), (54, _code(order.side))])
        await self.session.sync()

    def forget_order_ids(self) -> None:
        """A venue that has started afresh gives the same OrderIDs to other orders."""
        for order in self._by_order_id.values():
            order.order_id = None
        self._by_order_id.clear()

    async def ask_about_all(self, msg_type: str, fields: list[tuple[int, object]]) -> None:
        """Its answers are many, so the end of them is found with a barrier. The first field is its ID."""
        refusals: list[Rejected] = []
        keys = self.session.send(msg_type, fields), fields[0][1]
        self._mass_requests.update(dict.fromkeys(keys, refusals))
        try:
            await self.session.sync()
        finally:
            for key in keys:
                del self._mass_requests[key]
        if refusals:
            raise refusals[0]

    def on_mass_reject(self, error: Rejected, seq_or_id: object) -> None:
        self._mass_requests.get(seq_or_id, []).append(error)

    def on_report(self, report: Message) -> None:
        client_id, kind = report.get(11, ""), report.get(150)
        request = self._requests.get(client_id)
        if report.get(911) == "0":  # A mass status request found no orders.
            return
        if kind == "8" and request:
            self._refuse(request, Rejected(report.get(58, "rejected"), report.get(103)))
            return
        order = request.order if request else self._find(report)
        if report.get(442) != "2":
            order._update(report)
            if kind in ("4", "5") and client_id:
                self._rename(order, client_id)
            self._file(order)
        if kind == "H" or report.get(20) == "1":
            self._on_fill(order, report, -report.lots(32))
        elif report.lots(32) and kind in ("1", "2", "F") and report.get(20, "0") == "0":
            self._on_fill(order, report, report.lots(32))
        # Some venues answer a cancel under the order's own ClOrdID.
        for waiting in [request] if request else self._requests.values() if order.is_done else ():
            expected = {"D": kind != "A", "F": kind == "4", "G": kind == "5"}[waiting.msg_type]
            if waiting.order is order and expected and not waiting.answer.done():
                waiting.answer.set_result(None)

    def on_cancel_reject(self, reject: Message) -> None:
        if request := self._requests.get(reject.get(11, "")):
            if not request.order.is_done and (final := FINAL.get(reject.get(39, ""))) in (
                Status.CANCELLED,
                Status.EXPIRED,
                Status.FILLED,
            ):
                request.order._finish(final)
                self._file(request.order)
            self._refuse(request, Rejected(reject.get(58, "rejected"), reject.get(102)))

    def on_message_rejected(self, seq: int, error: Rejected) -> None:
        self.on_mass_reject(error, seq)
        for request in self._requests.values():
            if request.seq == seq:
                self._refuse(request, error)

    def _names(self, order: Order) -> list[tuple[int, object]]:
        return [(41, order.client_order_id), (37, order.order_id)]

    async def _request(self, order: Order, msg_type: str, client_id: str, fields: Fields) -> None:
        common = [
            (11, client_id),
            (55, order.symbol),
            (54, _code(order.side)),
            (60, timestamp()),
        ]
        seq = self.session.send(msg_type, [*common, *fields])
        request = self._requests[client_id] = _Request(
            order, msg_type, seq, asyncio.get_running_loop().create_future()
        )
        try:
            await self.session.answer(request.answer)
        finally:
            del self._requests[client_id]

    def _refuse(self, request: _Request, error: Rejected) -> None:
        if request.order.status is Status.PENDING:
            request.order._finish(Status.REJECTED)
        if not request.answer.done():
            request.answer.set_exception(error)

    def _find(self, report: Message) -> Order:
        """An order that this client did not place, perhaps in an earlier run, is taken in."""
        if known := self._by_order_id.get(report.get(37, "")):
            return known
        known = self._by_client_id.get(report.get(11, "")) or self._by_client_id.get(report.get(41, ""))
        if known and 115 not in report:  # On a drop copy, two sessions may have used one ClOrdID.
            return known
        terms: dict[int, object] = {
            21: 1,
            **{tag: report[tag] for tag in (1, 18, 40, 59, 111, 126) if tag in report},
        }
        return Order(self, report.get(11, ""), report.get(55, ""), side_of(report), terms)

    def _rename(self, order: Order, client_id: str) -> None:
        self._by_client_id.pop(order.client_order_id, None)
        order.client_order_id = client_id

    def _file(self, order: Order) -> None:
        is_new = self._by_client_id.get(order.client_order_id) is not order
        self._by_client_id[order.client_order_id] = order
        self._unconfirmed.discard(order)
        if order.order_id and order.order_id != "NONE":
            self._by_order_id[order.order_id] = order
        if not order.is_done:
            self.live[order] = None
        elif is_new or order in self.live:
            self.live.pop(order, None)
            self._finished.append(order)
        if len(self._finished) > FINISHED_ORDERS_KEPT:
            oldest = self._finished.popleft()
            self._by_client_id.pop(oldest.client_order_id, None)
            self._by_order_id.pop(oldest.order_id or "", None)

    def _on_fill(self, order: Order, report: Message, lots: int) -> None:
        fill = Fill(
            order=order,
            symbol=report.get(55, order.symbol),
            side=side_of(report),
            quantity=lots,
            price=Decimal(report.get(31, "NaN")),
            maker={"1": True, "2": False}.get(report.get(851, "")),
            exec_id=report.get(17, ""),
            is_leg=report.get(442) == "2",
        )
        if report.get(442) != "3":
            self.positions[fill.symbol] += fill.quantity if fill.side is Side.BUY else -fill.quantity
        if not fill.is_leg:
            order.fills.append(fill)
        self.fills.put(fill)


def _code(side: Side) -> int:
    return 1 if side is Side.BUY else 2
