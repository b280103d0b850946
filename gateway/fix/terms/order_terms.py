"""An order's terms, read from a message. What cannot be taken raises a Rejection that says why."""

from typing import Final

from exchange.model.commands import CancelAll, PlaceOrder, ReplaceOrder
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, DAY, SELL, Side, TimeInForce
from exchange.model.prices import Tick
from exchange.model.rejections import Rejection, RejectReason
from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import label
from gateway.fix.spec.values import MsgType, OrdType, SideCode
from gateway.fix.terms.fields import read_id, read_lots, read_price
from gateway.fix.terms.instructions import read_instructions
from gateway.fix.terms.instruments import Instruments
from gateway.fix.terms.multileg import MULTILEG, legs_in, strategy_of
from gateway.fix.terms.origin import Origin
from gateway.fix.wire.message import Message

_ONE_SECURITY: Final = "1"
_ALL_ORDERS: Final = "7"
_ONE_GROUP: Final = ("10", "A")
_CANCEL_ORDERS: Final = "3"
_SCOPE_TAGS: Final = {
    MsgType.ORDER_MASS_CANCEL_REQUEST: t.MassCancelRequestType,
    MsgType.ORDER_MASS_STATUS_REQUEST: t.MassStatusReqType,
    MsgType.ORDER_MASS_ACTION_REQUEST: t.MassActionScope,
}
_MAY_BE_OF_LEGS: Final = MULTILEG | {MsgType.ORDER_CANCEL_REQUEST}
_MULTILEG_SIDES: Final = {SideCode.AS_DEFINED: BUY, SideCode.OPPOSITE: SELL}

SIDES: Final = {SideCode.BUY: BUY, SideCode.SELL: SELL}
TIMES_IN_FORCE: Final = {
    "0": TimeInForce.DAY,
    "1": TimeInForce.GTC,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "6": TimeInForce.GTD,
}


def read_contract(message: Message, instruments: Instruments) -> Contract:
    """Of a new order or a replace."""
    if message.msg_type in MULTILEG and (legs := legs_in(message)):
        return strategy_of(legs, message, instruments)
    return instruments.in_message(message)


def read_order(
    message: Message, contract: Contract, origin: Origin, time_ns: int, reply_to: str
) -> PlaceOrder:
    side, price, lots = read_side(message), read_limit(message, contract.tick), read_lots(message, t.OrderQty)
    return PlaceOrder(
        time_ns=time_ns,
        owner=origin.comp_id,
        order_id=0,
        cl_ord_id=message[t.ClOrdID],
        symbol=contract.symbol,
        side=side,
        quantity=lots,
        price=price,
        time_in_force=read_time_in_force(message) or DAY,
        account=read_id(message, t.Account),
        reply_to=reply_to,
        instructions=read_instructions(message, contract, origin, time_ns, is_replace=False),
    )


def read_replace(
    message: Message, contract: Contract, origin: Origin, now_ns: int, change: ReplaceOrder
) -> ReplaceOrder:
    """Fill in the new terms of a replace that already says which order it is for."""
    change.price, change.quantity = read_limit(message, contract.tick), read_lots(message, t.OrderQty)
    change.time_in_force, change.account = read_time_in_force(message), read_id(message, t.Account) or None
    change.instructions = read_instructions(message, contract, origin, now_ns, is_replace=True)
    change.ends_post_only = t.ExecInst in message and not change.instructions.post_only
    return change


def is_for_group(message: Message) -> bool:
    """Whether a mass request chooses its orders by their product."""
    return message[_SCOPE_TAGS[message.msg_type]].lstrip("0") in _ONE_GROUP


def read_mass_scope(message: Message, instruments: Instruments, scope: CancelAll) -> CancelAll:
    """Fill in which orders a mass cancel, a mass action or a mass status request is for."""
    kind = message[_SCOPE_TAGS[message.msg_type]].lstrip("0")
    if message.text(t.MassActionType, _CANCEL_ORDERS).lstrip("0") != _CANCEL_ORDERS:
        raise Rejection(
            RejectReason.UNSUPPORTED,
            "MassActionType(1373) must be 3: orders can be cancelled, but not suspended",
        )
    if kind not in (_ONE_SECURITY, _ALL_ORDERS) and not is_for_group(message):
        raise Rejection(
            RejectReason.UNSUPPORTED,
            "The request type must be 1 (one instrument), 7 (all orders) or, in 5.0, a security group",
        )
    for tag in (t.Price, t.NoTargetPartyIDs):
        if message.text(tag, "0") != "0":
            raise Rejection(RejectReason.UNSUPPORTED, f"Orders cannot be chosen by {label(tag)}")
    if kind == _ONE_SECURITY:
        scope.symbol = instruments.in_message(message).symbol
    elif kind != _ALL_ORDERS:
        product = message.get(t.SecurityGroup) or message.text(t.Symbol)
        scope.symbols = frozenset([each.symbol for each in instruments.of_product(product)])
    scope.side = read_side(message) if t.Side in message else None
    scope.cl_ord_id = read_id(message, t.ClOrdID)
    return scope


def read_side(message: Message) -> Side:
    side = SIDES.get(message[t.Side])
    if side is None and message.msg_type in _MAY_BE_OF_LEGS:
        side = _MULTILEG_SIDES.get(message[t.Side])
    if side is None:
        raise Rejection(
            RejectReason.UNSUPPORTED, f"Side(54) {message[t.Side]} is not supported. Use 1 (buy) or 2 (sell)"
        )
    return side


def read_time_in_force(message: Message) -> TimeInForce | None:
    code = message.get(t.TimeInForce)
    if code is not None and code not in TIMES_IN_FORCE:
        known = ", ".join(f"{code} ({kind.name})" for code, kind in TIMES_IN_FORCE.items())
        raise Rejection(RejectReason.UNSUPPORTED, f"TimeInForce(59) {code} is not supported. Use {known}")
    return None if code is None else TIMES_IN_FORCE[code]


def read_limit(message: Message, tick: Tick) -> int | None:
    """In ticks, or None for a market order."""
    order_type = message[t.OrdType]
    if order_type in (OrdType.LIMIT, OrdType.STOP_LIMIT):
        return read_price(message, t.Price, tick)
    if order_type in (OrdType.MARKET, OrdType.STOP):
        return None
    raise Rejection(
        RejectReason.UNSUPPORTED,
        f"OrdType(40) {order_type} is not supported. Use the order type 1 (market), 2 (limit), 3 (stop) or 4 (stop limit)",
    )
