"""IDs, quantities and prices, read from a message."""

from decimal import InvalidOperation

from exchange.limits import LONGEST_ID, LONGEST_NUMBER, MOST_LOTS
from exchange.model.prices import Tick
from exchange.model.rejections import Rejection, RejectReason
from gateway.fix.spec.dictionary import label
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.message import Message


def read_id(message: Message, tag: int) -> str:
    text = message.text(tag)
    if len(text) > LONGEST_ID:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is longer than {LONGEST_ID} characters")
    return text


def read_lots(message: Message, tag: int) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(RejectReason.QUANTITY, f"{label(tag)} is missing: an order needs a quantity")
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
    raise Rejection(RejectReason.QUANTITY, f"The quantity {text[:LONGEST_NUMBER]} in {label(tag)} {problem}")


def read_price(message: Message, tag: int, tick: Tick) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is missing: this type of order needs a price")
    if len(text) > LONGEST_NUMBER:
        raise Rejection(
            RejectReason.OTHER, f"The price in {label(tag)} has more than {LONGEST_NUMBER} characters"
        )
    try:
        return tick.parse(text)
    except InvalidOperation:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is not a number") from None
    except ValueError as error:
        raise Rejection(RejectReason.OFF_TICK, f"The {error}") from None
