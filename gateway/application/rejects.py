"""The answers to requests that were not carried out."""

from exchange.values.orders import Order
from gateway.application.reports import ORD_STATUS, kind_apart_from_fills
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.dialects import Dialect
from gateway.fix.message import Message
from gateway.fix.session import Session
from gateway.fix.times import format_timestamp
from gateway.fix.values import CxlRejResponseTo, ExecTransType, ExecType, OrdStatus, SideCode
from gateway.market.rejection import LONGEST_ID, LONGEST_NUMBER, Cause, Rejection


def not_live(order: Order | None) -> Rejection:
    if order is None:
        return Rejection(Cause.UNKNOWN_ORDER, "Unknown order: this session has none with that ID")
    return Rejection(Cause.TOO_LATE, f"Too late: the order is already {order.status.value}")


def business_reject(message: Message, reason: int, text: str) -> str:
    return encode(
        {
            t.RefSeqNum: int(message[t.MsgSeqNum]),
            t.RefMsgType: message.msg_type[:20],
            t.BusinessRejectRefID: message.get(t.ClOrdID) or message.get(t.MassStatusReqID),
            t.BusinessRejectReason: reason,
            t.Text: text,
        }
    )


def rejection_report(message: Message, rejection: Rejection, session: Session, time_ns: int) -> str:
    """For an order that was not taken, or a status request that found none."""
    if rejection.cause is Cause.UNKNOWN_ORDER:
        exec_id, kinds = "0", (ExecTransType.STATUS, ExecType.ORDER_STATUS)
    else:
        exec_id, kinds = f"R{session.unique_id()}", (ExecTransType.NEW, ExecType.REJECTED)
    quantity, price = message.text(t.OrderQty), message.text(t.Price)
    head = encode({t.ExecID: exec_id}) + kind_apart_from_fills(session.dialect, *kinds, OrdStatus.REJECTED)
    return head + encode(
        {
            t.OrdRejReason: rejection.cause.code(session.dialect, for_cancel=False),
            t.Symbol: message.text(t.Symbol, "[N/A]")[:LONGEST_ID],
            t.Side: message.text(t.Side, SideCode.UNDISCLOSED),
            t.OrdType: message.get(t.OrdType),
            t.Price: price if len(price) <= LONGEST_NUMBER else None,
            t.OrderID: "NONE",
            t.ClOrdID: message.get(t.ClOrdID),
            t.Account: message.get(t.Account),
            t.OrderQty: quantity if len(quantity) <= LONGEST_NUMBER else None,
            t.LeavesQty: 0,
            t.CumQty: 0,
            t.TransactTime: format_timestamp(time_ns),
            t.AvgPx: 0,
            t.Text: rejection.text,
        }
    )


def cancel_reject(
    order: Order | None,
    rejection: Rejection,
    dialect: Dialect,
    *,
    client_id: str,
    previous_id: str | None,
    is_replace: bool,
) -> str:
    return encode(
        {
            t.OrderID: order.id if order else "NONE",
            t.ClOrdID: client_id,
            t.OrigClOrdID: previous_id or (order.client_id if order else "NONE"),
            t.OrdStatus: ORD_STATUS[order.status] if order else OrdStatus.REJECTED,
            t.Account: order.account if order else None,
            t.CxlRejResponseTo: CxlRejResponseTo.REPLACE if is_replace else CxlRejResponseTo.CANCEL,
            t.CxlRejReason: rejection.cause.code(dialect, for_cancel=True),
            t.Text: rejection.text,
        }
    )
