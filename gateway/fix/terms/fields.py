"""IDs, quantities and prices, read from a message."""

from decimal import InvalidOperation

from exchange.limits import MAX_ID_LENGTH, MAX_LOTS, MAX_NUMBER_LENGTH
from exchange.model.prices import Tick
from exchange.model.rejections import Rejection, RejectReason
from gateway.fix.spec.dictionary import label
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.message import Message


def read_id(message: Message, tag: int) -> str:
    text = message.text(tag)
    if len(text) > MAX_ID_LENGTH:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is longer than {MAX_ID_LENGTH} characters")
    return text


def read_lots(message: Message, tag: int) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(RejectReason.QUANTITY, f"{label(tag)} is missing: an order needs a quantity")
    if (plain := whole_number(text)) and plain <= MAX_LOTS:
        return plain
    whole, _, fraction = text.partition(".")
    if len(text) > MAX_NUMBER_LENGTH:
        problem = f"has more than {MAX_NUMBER_LENGTH} characters"
    elif fraction.strip("0") or not (whole.isdecimal() or whole.removeprefix("-").isdecimal() or not whole):
        problem = "must be a whole number of lots"
    elif 0 < (lots := int(whole or 0)) <= MAX_LOTS:
        return lots
    else:
        problem = f"must be from 1 to {MAX_LOTS} lots"
    raise Rejection(
        RejectReason.QUANTITY, f"The quantity {text[:MAX_NUMBER_LENGTH]} in {label(tag)} {problem}"
    )


def read_price(message: Message, tag: int, tick: Tick) -> int:
    text = message.get(tag)
    if text is None:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is missing: this type of order needs a price")
    if len(text) > MAX_NUMBER_LENGTH:
        raise Rejection(
            RejectReason.OTHER, f"The price in {label(tag)} has more than {MAX_NUMBER_LENGTH} characters"
        )
    try:
        return tick.parse(text)
    except InvalidOperation:
        raise Rejection(RejectReason.OTHER, f"{label(tag)} is not a number") from None
    except ValueError as error:
        raise Rejection(RejectReason.OFF_TICK, f"The {error}") from None
