"""Finds the listed strategy that a multileg order's legs describe."""

from decimal import Decimal, InvalidOperation
from typing import Final

from exchange.limits import MAX_NUMBER_LENGTH
from exchange.model.contracts import Contract
from exchange.model.rejections import Rejection, RejectReason
from gateway.fix.spec import tags as t
from gateway.fix.spec.values import MsgType, SideCode
from gateway.fix.terms.instruments import LEG, Instruments, naming_of
from gateway.fix.wire.message import Message

MULTILEG: Final = frozenset({MsgType.NEW_ORDER_MULTILEG, MsgType.MULTILEG_ORDER_CANCEL_REPLACE})
LEG_TAGS: Final = (*LEG, t.LegRatioQty, t.LegSide)
"""In the order that a report must have them in."""

_QUANTITY_TAGS: Final = (t.LegQty, t.LegOrderQty)
_READ: Final = frozenset([*LEG_TAGS, *_QUANTITY_TAGS])
_SIGNS: Final = {SideCode.BUY: 1, SideCode.SELL: -1}

Leg = dict[int, str]


def legs_in(message: Message) -> list[Leg]:
    return message.entries(t.NoLegs, _READ)


def strategy_of(legs: list[Leg], message: Message, instruments: Instruments) -> Contract:
    """Each leg has the side that a buyer of the strategy takes. What the legs leave out is taken to be as listed."""
    symbols = [instruments.find(naming_of(leg, LEG)).symbol for leg in legs]
    listed = instruments.with_legs(symbols)
    named = instruments.by_symbol.get(message.text(t.Symbol))
    if named is not None and named.legs and named not in listed:
        raise Rejection(
            RejectReason.OTHER, f"The legs of {named.symbol} are {_in_words(named)}, and not those given"
        )
    if not listed:
        raise Rejection(
            RejectReason.UNKNOWN_SYMBOL, f"No listed strategy has the legs {', '.join(symbols[:12])}"
        )
    lots = _number(message.text(t.OrderQty, "1"))
    for strategy in [named] if named is not None and named.legs else listed:
        if _fits(strategy, legs, symbols, lots):
            return strategy
    text = f"The legs' sides and ratios must be those of a buyer of {listed[0].symbol}: {_in_words(listed[0])}. Use Side(54) to sell it"
    raise Rejection(RejectReason.UNKNOWN_SYMBOL, text)


def _fits(strategy: Contract, legs: list[Leg], symbols: list[str], lots: Decimal) -> bool:
    ratios = _ratios(strategy)
    for leg, symbol in zip(legs, symbols, strict=True):
        wanted, ratio = ratios[symbol], _number(leg[t.LegRatioQty]) if t.LegRatioQty in leg else None
        if t.LegSide in leg and _SIGNS.get(leg[t.LegSide], 0) * wanted <= 0:
            return False
        if ratio is not None and ratio not in (wanted, abs(wanted)):
            return False
        if any(_number(leg[tag]) != abs(wanted) * lots for tag in _QUANTITY_TAGS if tag in leg):
            return False
    return all(t.LegSide in leg for leg in legs) or symbols == list(ratios)


def _ratios(strategy: Contract) -> dict[str, int]:
    assert strategy.legs is not None
    assert strategy.formula is not None
    return dict(zip(strategy.legs, strategy.formula.ratios, strict=True))


def _in_words(strategy: Contract) -> str:
    legs = list(_ratios(strategy).items())[:12]
    return ", ".join([f"{'buy' if ratio > 0 else 'sell'} {abs(ratio)} {symbol}" for symbol, ratio in legs])


def _number(text: str) -> Decimal:
    try:
        if (
            len(text) <= MAX_NUMBER_LENGTH
            and (number := Decimal(text)).is_finite()
            and abs(number.adjusted()) < MAX_NUMBER_LENGTH
        ):
            return number
    except InvalidOperation:
        pass
    raise Rejection(RejectReason.QUANTITY, f"'{text[:MAX_NUMBER_LENGTH]}' is not a quantity")
