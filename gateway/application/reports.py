"""ExecutionReports and rejects, each as its FIX version wants it."""

from typing import Final

from exchange.values.contracts import Contract
from exchange.values.events import OrderAccepted, OrderEvent, OrderRejected, OrderReplaced, OrderTriggered
from exchange.values.orders import BUY, NO_INSTRUCTIONS, Order
from exchange.values.prices import Tick
from exchange.values.trades import Matched, Trade
from gateway.config.fix_versions import FIX42, FIX44
from gateway.fix import tags as t
from gateway.fix.codec import CountField, encode
from gateway.fix.message import Message
from gateway.fix.session import Session
from gateway.fix.times import format_timestamp
from gateway.market.order_terms import CAUSES, LONGEST_ID, LONGEST_NUMBER, TIMES_IN_FORCE, Cause, Rejection

ORD_STATUS: Final = {
    "new": "0",
    "partially_filled": "1",
    "filled": "2",
    "cancelled": "4",
    "rejected": "8",
    "expired": "C",
}
_UNDISCLOSED: Final = "7"
_TIME_IN_FORCE: Final = {kind: f"59={code}\x01" for code, kind in TIMES_IN_FORCE.items()}
_LAST_QTY: Final = CountField(32)
_ORDER_QTY: Final = CountField(38)
_LEAVES_QTY: Final = CountField(151)
_CUM_QTY: Final = CountField(14)


def change_report(event: OrderEvent, contract: Contract, version: str) -> str:
    order = event.order
    if type(event) is OrderAccepted:
        head = "20=0\x01150=0\x0139=0\x01" if version == FIX42 else "150=0\x0139=0\x01"
        return _whole_report(order, contract, head, f"58={event.warning}\x01" if event.warning else "")
    kind = status = ORD_STATUS[order.status]
    if type(event) is OrderReplaced:
        kind, details = "5", encode((41, event.previous.client_id), (58, event.warning))
        if version == FIX42 and status == "0":
            status = "5"  # Replaced is an OrdStatus only in 4.2, where a partial fill outranks it.
    elif type(event) is OrderRejected:
        details = encode(
            (103, CAUSES[event.objection.reason].code(version, for_cancel=False)), (58, event.objection.text)
        )
    elif type(event) is OrderTriggered:
        kind = "D" if version in (FIX42, FIX44) else "L"  # Before 5.0, the nearest is Restated.
        details = encode((378, 99 if version == FIX44 else None), (58, "stop triggered"))
    elif event.previous_client_id is not None:
        details = f"41={event.previous_client_id}\x01"
    else:
        details = f"58={event.reason}\x01"
    head = f"20=0\x01150={kind}\x0139={status}\x01" if version == FIX42 else f"150={kind}\x0139={status}\x01"
    return _whole_report(order, contract, head, details)


def fill_reports(
    match: Matched, trade: Trade, order: Order, contract: Contract, version: str, undoes: Order | None = None
) -> list[str]:
    """One report, or for a spread three: the spread's, the near leg's and the far leg's.

    For a bust, `undoes` is the order as it stood in the report that is taken back.
    """
    status, tick = ORD_STATUS[order.status], contract.tick
    if version != FIX42:
        kind, links = "150=H" if undoes else "150=F", _links(match, trade, order, version)
    elif undoes:
        kind, links = f"20=1\x01150={status}", ""
    else:
        kind, links = "20=0\x01150=2" if status == "2" else "20=0\x01150=1", ""
    head = _fill_head(kind, status, trade.lots, tick.format(trade.price), undoes, "")
    if contract.legs is None or trade.near_price is None:
        return [_whole_report(order, contract, head, links)]
    reports = [_whole_report(order, contract, head, f"{links}442=3\x01")]
    near = contract.legs[0], order.side is BUY, trade.near_price, order.near_notional
    far = (
        contract.legs[1],
        order.side is not BUY,
        trade.near_price - trade.price,
        order.near_notional - order.notional,
    )
    for n, (symbol, buys, price, notional) in enumerate([near, far], start=1):
        head = _fill_head(kind, status, trade.lots, tick.format(price), undoes, f".{n}")
        average = tick.average(notional, order.filled)
        reports.append(_report(order, f".{n}", head, symbol, buys, "", average, f"{links}442=2\x01"))
    return reports


def status_report(order: Order, contract: Contract, version: str) -> str:
    """The specification gives every status report the ExecID 0."""
    status = ORD_STATUS[order.status]
    kind = f"20=3\x01150={status}" if version == FIX42 else "150=I"
    report = _whole_report(order, contract, f"{kind}\x0139={status}\x01", "")
    return "17=0" + report.removeprefix(f"17={_exec_id(order)}")


def _exec_id(order: Order) -> str:
    """As `_report` writes it."""
    return f"{order.id}.{order.revision}"


def _fill_head(kind: str, status: str, lots: int, price: str, undoes: Order | None, leg: str) -> str:
    head = f"{kind}\x0139={status}\x01{_LAST_QTY.of(lots)}31={price}\x01"
    return f"19={_exec_id(undoes)}{leg}\x01{head}" if undoes else head


def _links(match: Matched, trade: Trade, order: Order, version: str) -> str:
    """What FIX 4.4 and later can say of a fill's trade and match."""
    liquidity = "" if match.auction else "851=1\x01" if order is trade.maker else "851=2\x01"
    if version == FIX44:
        return f"527={trade.id}\x01{liquidity}"
    return f"527={trade.id}\x01{liquidity}880={match.id}\x01" + "851=4\x01" * match.auction


def _whole_report(order: Order, contract: Contract, head: str, tail: str) -> str:
    """On the order itself, and not on one of its legs."""
    tick, time_in_force = contract.tick, _TIME_IN_FORCE[order.time_in_force]
    if order.instructions is NO_INSTRUCTIONS and order.price is not None:
        terms = f"40=2\x0144={tick.format(order.price)}\x01{time_in_force}"
    else:
        terms = _unusual_terms(order, tick) + time_in_force
    average = tick.average(order.notional, order.filled)
    return _report(order, "", head, order.symbol, order.side is BUY, terms, average, tail)


def _report(
    order: Order, leg: str, head: str, symbol: str, buys: bool, terms: str, average: str, tail: str
) -> str:
    order_id, side = str(order.id), "\x0154=1\x01" if buys else "\x0154=2\x01"
    account = f"\x011={order.account}\x01" if order.account else "\x01"
    return (
        f"17={order_id}.{order.revision}{leg}\x01{head}55={symbol}{side}{terms}37={order_id}\x0111={order.client_id}{account}"
        f"{_ORDER_QTY.of(order.quantity)}{_LEAVES_QTY.of(order.open)}{_CUM_QTY.of(order.filled)}"
        f"60={format_timestamp(order.updated_ns)}\x016={average}\x01{tail}"
    )


def _unusual_terms(order: Order, tick: Tick) -> str:
    instructions = order.instructions
    return encode(
        (40, (1 if order.price is None else 2) + (0 if instructions.stop_price is None else 2)),
        (44, None if order.price is None else tick.format(order.price)),
        (99, None if instructions.stop_price is None else tick.format(instructions.stop_price)),
        (111, instructions.display),
        (110, instructions.minimum),
        (18, "6" if instructions.post_only else None),
        (126, None if instructions.expire_ns is None else format_timestamp(instructions.expire_ns)),
    )


def business_reject(message: Message, reason: int, text: str) -> str:
    reference = message.get(t.ClOrdID) or message.get(t.MassStatusReqID)
    return encode(
        (45, int(message[t.MsgSeqNum])),
        (372, message.msg_type[:20]),
        (379, reference),
        (380, reason),
        (58, text),
    )


def rejection_report(message: Message, rejection: Rejection, session: Session, time_ns: int) -> str:
    """For an order that was not taken, or a status request that found none."""
    version, is_status = session.begin_string, rejection.cause is Cause.UNKNOWN_ORDER
    quantity, price = (message.text(tag) for tag in (t.OrderQty, t.Price))
    return encode(
        (17, "0" if is_status else f"R{session.unique_id()}"),
        (20, ("3" if is_status else "0") if version == FIX42 else None),
        (150, "I" if is_status and version != FIX42 else "8"),
        (39, "8"),
        (103, rejection.cause.code(version, for_cancel=False)),
        (55, message.text(t.Symbol, "[N/A]")[:LONGEST_ID]),
        (54, message.text(t.Side, _UNDISCLOSED)),
        (40, message.get(t.OrdType)),
        (44, price if len(price) <= LONGEST_NUMBER else None),
        (37, "NONE"),
        (11, message.get(t.ClOrdID)),
        (1, message.get(t.Account)),
        (38, quantity if len(quantity) <= LONGEST_NUMBER else None),
        (151, 0),
        (14, 0),
        (60, format_timestamp(time_ns)),
        (6, 0),
        (58, rejection.text),
    )


def cancel_reject(
    client_id: str,
    previous_id: str | None,
    is_replace: bool,
    order: Order | None,
    rejection: Rejection,
    version: str,
) -> str:
    return encode(
        (37, order.id if order else "NONE"),
        (11, client_id),
        (41, previous_id or (order.client_id if order else "NONE")),
        (39, ORD_STATUS[order.status] if order else "8"),
        (1, order.account if order else None),
        (434, 2 if is_replace else 1),
        (102, rejection.cause.code(version, for_cancel=True)),
        (58, rejection.text),
    )
