"""The text of ExecutionReports and book entries, which is where a busy exchange spends its time.

Only here are outgoing fields written with their numbers, since one f-string is several times quicker
than `encode`. Each function's docstring names its fields, in order.
"""

from typing import Final

from exchange.model.orders import Order
from gateway.fix.wire.codec import Count
from gateway.fix.wire.times import Formatter

_REVISION: Final = Count(".")
_LAST_QTY: Final = Count("32=", "\x0131=")
_ORDER_QTY: Final = Count("\x0138=")
_LEAVES_QTY: Final = Count("151=")
_CUM_QTY: Final = Count("14=", "\x0160=")
_TRANSACT_TIME: Final = Formatter(after="\x016=")
_ENTRY_SIZE: Final = Count("\x01271=")
_ORDER_COUNT: Final = Count("346=")
_ENTRIES: Final = Count("268=")
_ENTRY_TIME: Final = Formatter("272=", "\x01273=", "\x01")


def execution_report(
    order: Order, *, leg: str, ratio: int, head: str, terms: str, average: str, tail: str, is_fine: bool
) -> str:
    """ExecID, `head`, `terms`, OrderID, ClOrdID, Account, OrderQty, LeavesQty, CumQty, TransactTime, AvgPx,
    `tail`. A leg's quantities are `ratio` times the order's. Each piece costs, so tags ride on their neighbours.
    """
    quantity, leaves, filled = order.quantity * ratio, order.open * ratio, order.filled * ratio
    order_id = str(order.id)
    revision = f".{order.revision}{leg}\x01" if leg else _REVISION.of(order.revision)
    names = f"{order.cl_ord_id}\x011={order.account}" if order.account else order.cl_ord_id
    time = (
        _TRANSACT_TIME.format_finely(order.updated_ns) if is_fine else _TRANSACT_TIME.format(order.updated_ns)
    )
    return (
        f"17={order_id}{revision}{head}{terms}{order_id}\x0111={names}"
        f"{_ORDER_QTY.of(quantity)}{_LEAVES_QTY.of(leaves)}{_CUM_QTY.of(filled)}"
        f"{time}{average}\x01{tail}"
    )


def report_terms(symbol: str, buys: bool, rest: str) -> str:
    """Symbol, Side, `rest`, and the tag of OrderID."""
    return f"55={symbol}\x0154={1 if buys else 2}\x01{rest}37="


def new_kind(has_exec_trans_type: bool, exec_type: str, status: str) -> str:
    """ExecTransType as New, ExecType, OrdStatus."""
    start = "20=0\x01150=" if has_exec_trans_type else "150="
    return f"{start}{exec_type}\x0139={status}\x01"


def last_fill(kind: str, lots: int, price: str) -> str:
    """`kind`, LastQty, LastPx."""
    return f"{kind}{_LAST_QTY.of(lots)}{price}\x01"


def limit_terms(symbol: str, buys: bool, price: str, end: str) -> str:
    """Symbol, Side, OrdType, Price without its end, and `end`."""
    side_and_type = "\x0154=1\x0140=2\x0144=" if buys else "\x0154=2\x0140=2\x0144="
    return f"55={symbol}{side_and_type}{price}{end}"


def end_of_terms(time_in_force: str) -> str:
    """The end of the field before, TimeInForce, and the tag of OrderID."""
    return f"\x0159={time_in_force}\x0137="


def trade_ids(trade_id: int, is_maker: bool) -> str:
    """SecondaryExecID, LastLiquidityInd."""
    return f"527={trade_id}\x01851=1\x01" if is_maker else f"527={trade_id}\x01851=2\x01"


def match_id(number: int) -> str:
    """TrdMatchID."""
    return f"880={number}\x01"


def previous_id(cl_ord_id: str) -> str:
    """OrigClOrdID."""
    return f"41={cl_ord_id}\x01"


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
    return f"270={price}{_ENTRY_SIZE.of(lots)}"


def order_count(orders: int) -> str:
    """NumberOfOrders."""
    return _ORDER_COUNT.of(orders)


def queued_order(order_id: int, place: int) -> str:
    """OrderID, MDEntryPositionNo."""
    return f"37={order_id}\x01290={place}\x01" if place else f"37={order_id}\x01"


def entry_time(time_ns: int, is_fine: bool) -> str:
    """MDEntryDate, MDEntryTime."""
    return _ENTRY_TIME.format_finely(time_ns) if is_fine else _ENTRY_TIME.format(time_ns)


def entries(texts: list[str]) -> str:
    """NoMDEntries, and the entries."""
    return _ENTRIES.of(len(texts)) + "".join(texts)
