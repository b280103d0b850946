"""The text of ExecutionReports and book entries, which is where a busy exchange spends its time.

Only here are outgoing fields written with their numbers, since one f-string is several times quicker
than `encode`. Each function's docstring names its fields, in order.
"""

from typing import Final

from exchange.values.orders import Order
from gateway.fix import tags as t
from gateway.fix.codec import CountField
from gateway.fix.times import format_timestamp

_LAST_QTY: Final = CountField(t.LastQty)
_ORDER_QTY: Final = CountField(t.OrderQty)
_LEAVES_QTY: Final = CountField(t.LeavesQty)
_CUM_QTY: Final = CountField(t.CumQty)


def execution_report(
    order: Order,
    *,
    leg: str,
    ratio: int,
    head: str,
    symbol: str,
    buys: bool,
    terms: str,
    average: str,
    tail: str,
) -> str:
    """ExecID, `head`, Symbol, Side, `terms`, OrderID, ClOrdID, Account, OrderQty, LeavesQty, CumQty,
    TransactTime, AvgPx, `tail`. A leg's quantities are `ratio` times the order's.
    """
    quantity, leaves, filled = order.quantity * ratio, order.open * ratio, order.filled * ratio
    order_id, side = str(order.id), "\x0154=1\x01" if buys else "\x0154=2\x01"
    account = f"\x011={order.account}\x01" if order.account else "\x01"
    return (
        f"17={order_id}.{order.revision}{leg}\x01{head}55={symbol}{side}{terms}37={order_id}\x0111={order.client_id}{account}"
        f"{_ORDER_QTY.of(quantity)}{_LEAVES_QTY.of(leaves)}{_CUM_QTY.of(filled)}"
        f"60={format_timestamp(order.updated_ns)}\x016={average}\x01{tail}"
    )


def report_kind(exec_trans_type: str | None, exec_type: str, status: str) -> str:
    """ExecTransType, ExecType, OrdStatus."""
    if exec_trans_type is None:
        return f"150={exec_type}\x0139={status}\x01"
    return f"20={exec_trans_type}\x01150={exec_type}\x0139={status}\x01"


def last_fill(kind: str, lots: int, price: str) -> str:
    """`kind`, LastQty, LastPx."""
    return f"{kind}{_LAST_QTY.of(lots)}31={price}\x01"


def limit_terms(price: str, time_in_force: str) -> str:
    """OrdType, Price, TimeInForce."""
    return f"40=2\x0144={price}\x0159={time_in_force}\x01"


def trade_ids(trade_id: int, is_maker: bool) -> str:
    """SecondaryExecID, LastLiquidityInd."""
    return f"527={trade_id}\x01851=1\x01" if is_maker else f"527={trade_id}\x01851=2\x01"


def match_id(number: int) -> str:
    """TrdMatchID."""
    return f"880={number}\x01"


def previous_id(client_id: str) -> str:
    """OrigClOrdID."""
    return f"41={client_id}\x01"


def for_subscriber(request_id: str, body: str) -> str:
    """MDReqID, `body`."""
    return f"262={request_id}\x01{body}"


def entry_update(action: str, entry_type: str, entry_id: str, instrument: str, rest: str) -> str:
    """MDUpdateAction, MDEntryType, MDEntryID, `instrument`, `rest`."""
    return f"279={action}\x01269={entry_type}\x01278={entry_id}\x01{instrument}{rest}"


def snapshot_entry(entry_type: str, entry_id: str | None, rest: str) -> str:
    """MDEntryType, MDEntryID, `rest`."""
    return (
        f"269={entry_type}\x01{rest}" if entry_id is None else f"269={entry_type}\x01278={entry_id}\x01{rest}"
    )


def price_and_size(price: str, lots: int) -> str:
    """MDEntryPx, MDEntrySize."""
    return f"270={price}\x01271={lots}\x01"


def order_count(orders: int) -> str:
    """NumberOfOrders."""
    return f"346={orders}\x01"


def queued_order(order_id: int, place: int) -> str:
    """OrderID, MDEntryPositionNo."""
    return f"37={order_id}\x01290={place}\x01" if place else f"37={order_id}\x01"


def entry_time(time_ns: int) -> str:
    """MDEntryDate, MDEntryTime."""
    moment = format_timestamp(time_ns)
    return f"272={moment[:8]}\x01273={moment[9:]}\x01"


def entries(texts: list[str]) -> str:
    """NoMDEntries, and the entries."""
    return f"268={len(texts)}\x01{''.join(texts)}"
