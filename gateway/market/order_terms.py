"""An order's terms, read from a message. What cannot be taken raises a Rejection that says why."""

from datetime import date
from decimal import InvalidOperation
from typing import Final

from exchange.limits import MOST_LOTS
from exchange.values.commands import CancelAll, PlaceOrder, ReplaceOrder
from exchange.values.contracts import Contract
from exchange.values.instructions import Instructions
from exchange.values.orders import BUY, NO_INSTRUCTIONS, SELL, Side, TimeInForce
from exchange.values.prices import Tick
from gateway.config import Venue
from gateway.fix import tags as t
from gateway.fix.codec import whole_number
from gateway.fix.dictionary import label
from gateway.fix.message import Message
from gateway.fix.times import timestamp_ns
from gateway.fix.values import ExecInst, MsgType, OrdType, SideCode
from gateway.market.clock import DAY_NS, LATEST_NS
from gateway.market.rejection import LONGEST_ID, LONGEST_NUMBER, Cause, Rejection

ONE_SYMBOL: Final = "1"
ALL_ORDERS: Final = "7"

SIDES: Final = {SideCode.BUY: BUY, SideCode.SELL: SELL}
TIMES_IN_FORCE: Final = {
    "0": TimeInForce.DAY,
    "1": TimeInForce.GTC,
    "3": TimeInForce.IOC,
    "4": TimeInForce.FOK,
    "6": TimeInForce.GTD,
}
_INSTRUCTION_TAGS: Final = frozenset(
    {t.ExecInst, t.StopPx, t.MinQty, t.MaxFloor, t.ExpireTime, t.ExpireDate, t.DisplayQty}
)


def unknown_symbol(symbol: str | None, contracts: dict[str, Contract]) -> str:
    """Cheap on purpose: a client can send wrong symbols as fast as right ones."""
    if symbol is None:
        return "Symbol(55) is missing"
    if (tidied := symbol.strip().upper()) in contracts:
        return f"Unknown symbol '{symbol[:80]}'. Did you mean '{tidied}'?"
    return (
        f"Unknown symbol '{symbol[:80]}'. The venue lists {len(contracts)}, such as {next(iter(contracts))}"
    )


def read_order(
    message: Message,
    contract: Contract,
    venue: Venue,
    time_ns: int,
    owner: str,
    order_id: int,
    reply_to: str,
) -> PlaceOrder:
    side, price, lots = read_side(message), read_limit(message, contract.tick), read_lots(message, t.OrderQty)
    time_in_force, account = read_time_in_force(message) or TimeInForce.DAY, read_id(message, t.Account)
    client_id, instructions = message[t.ClOrdID], _read_instructions(message, contract, venue)
    return PlaceOrder(
        time_ns=time_ns,
        owner=owner,
        order_id=order_id,
        client_id=client_id,
        symbol=contract.symbol,
        side=side,
        quantity=lots,
        price=price,
        time_in_force=time_in_force,
        account=account,
        reply_to=reply_to,
        instructions=instructions,
    )


def read_replace(message: Message, contract: Contract, venue: Venue, change: ReplaceOrder) -> ReplaceOrder:
    """Fill in the new terms of a replace that already says which order it is for."""
    change.price, change.quantity = read_limit(message, contract.tick), read_lots(message, t.OrderQty)
    change.time_in_force, change.account = read_time_in_force(message), read_id(message, t.Account) or None
    change.instructions = _read_instructions(message, contract, venue)
    return change


def read_mass_scope(
    message: Message, kind: str, contracts: dict[str, Contract], scope: CancelAll
) -> CancelAll:
    """Fill in which orders a mass request of that `kind` is for."""
    if kind not in (ONE_SYMBOL, ALL_ORDERS):
        raise Rejection(Cause.UNSUPPORTED, "The request type must be 1 (one Symbol) or 7 (all orders)")
    scope.symbol = read_contract(message, contracts).symbol if kind == ONE_SYMBOL else None
    scope.side = read_side(message) if t.Side in message else None
    scope.client_id = read_id(message, t.ClOrdID)
    return scope


def _read_instructions(message: Message, contract: Contract, venue: Venue) -> Instructions:
    """Engines send a 0 for a quantity that they do not use, and expiry times on orders that are not GTD."""
    is_stop = message[t.OrdType] in (OrdType.STOP, OrdType.STOP_LIMIT)
    if not is_stop and not message.shape.has_any(_INSTRUCTION_TAGS):
        return NO_INSTRUCTIONS
    given = {
        tag: read_lots(message, tag)
        for tag in (t.MaxFloor, t.DisplayQty, t.MinQty)
        if message.text(tag).strip("0.")
    }
    may_be_gtd = (
        message.text(t.TimeInForce, "6" if message.msg_type == MsgType.ORDER_CANCEL_REPLACE_REQUEST else "0")
        == "6"
    )
    instructions = Instructions(
        stop_price=read_price(message, t.StopPx, contract.tick) if is_stop else None,
        display=given.get(t.DisplayQty) or given.get(t.MaxFloor),
        minimum=given.get(t.MinQty),
        post_only=ExecInst.PARTICIPATE_DONT_INITIATE in message.text(t.ExecInst).split(),
        expire_ns=_read_expiry(message, contract, venue) if may_be_gtd else None,
    )
    return NO_INSTRUCTIONS if instructions == NO_INSTRUCTIONS else instructions


def _read_expiry(message: Message, contract: Contract, venue: Venue) -> int | None:
    if t.ExpireTime not in message and t.ExpireDate not in message:
        return None
    expire_ns = timestamp_ns(message.get(t.ExpireTime) or f"{message[t.ExpireDate]}-00:00:00")
    if expire_ns is None or not 0 < expire_ns < LATEST_NS:
        raise Rejection(Cause.OTHER, "The expiry must be a real date, from 1970 to 2199")
    if t.ExpireTime in message:
        return expire_ns
    schedule = venue.schedules.get(contract.symbol)
    return schedule.close_ns(date.fromisoformat(message[t.ExpireDate])) if schedule else expire_ns + DAY_NS


def read_contract(message: Message, contracts: dict[str, Contract]) -> Contract:
    contract = contracts.get(message.text(t.Symbol))
    if contract is None:
        raise Rejection(Cause.UNKNOWN_SYMBOL, unknown_symbol(message.get(t.Symbol), contracts))
    return contract


def read_id(message: Message, tag: int) -> str:
    text = message.text(tag)
    if len(text) > LONGEST_ID:
        raise Rejection(Cause.OTHER, f"{label(tag)} is longer than {LONGEST_ID} characters")
    return text


def read_side(message: Message) -> Side:
    side = SIDES.get(message[t.Side])
    if side is None:
        raise Rejection(
            Cause.UNSUPPORTED, f"Side(54) {message[t.Side]} is not supported. Use 1 (buy) or 2 (sell)"
        )
    return side


def read_time_in_force(message: Message) -> TimeInForce | None:
    code = message.get(t.TimeInForce)
    if code is not None and code not in TIMES_IN_FORCE:
        known = ", ".join(f"{code} ({kind.name})" for code, kind in TIMES_IN_FORCE.items())
        raise Rejection(Cause.UNSUPPORTED, f"TimeInForce(59) {code} is not supported. Use {known}")
    return None if code is None else TIMES_IN_FORCE[code]


def read_lots(message: Message, tag: int) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(Cause.QUANTITY, f"{label(tag)} is missing: an order needs a quantity")
    if (plain := whole_number(text)) and plain <= MOST_LOTS:
        return plain
    whole, _, fraction = text.partition(".")
    if len(text) > LONGEST_NUMBER:
        problem = f"has more than {LONGEST_NUMBER} characters"
    elif fraction.strip("0") or not (whole.isdecimal() or whole.removeprefix("-").isdecimal() or not whole):
        problem = "must be a whole number of lots"
    elif 0 < (lots := int(whole or 0)) <= MOST_LOTS:
        return lots
    else:
        problem = f"must be from 1 to {MOST_LOTS} lots"
    raise Rejection(Cause.QUANTITY, f"The quantity {text[:LONGEST_NUMBER]} in {label(tag)} {problem}")


def read_limit(message: Message, tick: Tick) -> int | None:
    """In ticks, or None for a market order."""
    order_type = message[t.OrdType]
    if order_type in (OrdType.LIMIT, OrdType.STOP_LIMIT):
        return read_price(message, t.Price, tick)
    if order_type in (OrdType.MARKET, OrdType.STOP):
        return None
    raise Rejection(
        Cause.UNSUPPORTED,
        f"OrdType(40) {order_type} is not supported. Use the order type 1 (market), 2 (limit), 3 (stop) or 4 (stop limit)",
    )


def read_price(message: Message, tag: int, tick: Tick) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(Cause.OTHER, f"{label(tag)} is missing: this type of order needs a price")
    if len(text) > LONGEST_NUMBER:
        raise Rejection(Cause.OTHER, f"The price in {label(tag)} has more than {LONGEST_NUMBER} characters")
    try:
        return tick.parse(text)
    except InvalidOperation:
        raise Rejection(Cause.OTHER, f"{label(tag)} is not a number") from None
    except ValueError as error:
        raise Rejection(Cause.OFF_TICK, f"The {error}") from None
