"""Which order a ClOrdID means, whether it is free, and whether its request has been answered before."""

from collections import defaultdict
from typing import Final

from exchange.limits import LONGEST_ID
from exchange.values.commands import NoteRefusal
from exchange.values.orders import Order, OrderStatus
from exchange.values.rejections import Rejection, RejectReason
from gateway.fix import tags as t
from gateway.fix.codec import whole_number
from gateway.fix.message import Message
from gateway.fix.session import Session
from gateway.market.clock import DAY_NS, MarketClock
from gateway.market.fields import read_id
from gateway.market.history import Use
from gateway.market.ledger import REFUSED
from gateway.market.market import Market

REJECTED_IDS_KEPT: Final = 256


class ClientIds:
    def __init__(self, market: Market, clock: MarketClock) -> None:
        self._market = market
        self._ledger = market.ledger
        self._clock = clock
        self._rejected: defaultdict[str, dict[str, int]] = defaultdict(dict)
        """Each session's latest rejected ClOrdIDs, with how often it had been reset by then."""

    def identify(self, owner: str, message: Message, client_id_tag: int) -> tuple[int, str | None]:
        """The order's ID (0 for none), and the ClOrdID that found it if its OrderID was not given."""
        client_id = message.get(client_id_tag)
        named = self.named_by(owner, client_id) if client_id else 0
        order_id = whole_number(message.get(t.OrderID))
        if order_id is None or (named and self._market.symbol_of(order_id) is None):
            return named, client_id
        if named and named != order_id:
            raise Rejection(
                RejectReason.OTHER, f"OrderID(37) {order_id} is not that of the order '{client_id}'"
            )
        return order_id, None

    def named_by(self, owner: str, client_id: str) -> int:
        """The order that it was used for, even in a request that was refused. 0 for none."""
        used = self._ledger.use_of(owner, client_id) or self._ledger.use_of(owner, REFUSED + client_id)
        return used.order_id if used else 0

    def fresh(self, owner: str, message: Message) -> str:
        client_id = read_id(message, t.ClOrdID)
        if used := self.use_of(owner, client_id):
            purpose = f"order {used.order_id}" if used.order_id else "a mass cancel"
            raise Rejection(
                RejectReason.DUPLICATE, f"Duplicate ClOrdID(11) '{client_id}': it was used for {purpose}"
            )
        return client_id

    def use_of(self, owner: str, client_id: str) -> Use | None:
        """None if it is free. A ClOrdID is taken for the rest of the UTC day, and for as long as its order is live."""
        if (used := self._ledger.use_of(owner, client_id)) is None:
            return None
        order = self.settled_order(owner, used.order_id) if used.order_id else None
        if order is not None and (order.open or order.status is OrderStatus.REJECTED):
            return used if order.open else None
        return used if used.day == self._clock.now_ns() // DAY_NS else None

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
        return (is_resend and was_answered) or self.use_of(owner, client_id) is not None

    def settled_order(self, owner: str, order_id: int) -> Order | None:
        self._market.settle(owner)
        return self._ledger.own_order(owner, order_id)

    def note_refusal(self, order: Order, client_id: str) -> None:
        """A client may already have sent a request that is chained on the refused one."""
        symbol = self._market.symbol_of(order.id)
        if symbol is not None and len(client_id) <= LONGEST_ID:
            self._market.post(symbol, NoteRefusal(self._clock.now_ns(), order.owner, order.id, client_id))

    def note_rejected(self, session: Session, client_id: str) -> None:
        rejected = self._rejected[session.comp_id]
        rejected[client_id[: LONGEST_ID + 1]] = session.resets
        if len(rejected) > REJECTED_IDS_KEPT:
            del rejected[next(iter(rejected))]
