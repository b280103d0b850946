"""Fees are charged for each lot of an outright, and a strategy pays for each lot of each of its legs.

The incoming order pays the taker's fee and a resting order the maker's, in an implied trade too. In an auction
both orders were resting, so both pay the maker's. A trade keeps the fees that it was charged, so its reports and
its bust agree with it even after the venue file has changed.
"""

from collections.abc import Iterable
from decimal import Decimal

from exchange.clearing.money import EXACT, Money, amount_text, total_money
from exchange.model.contracts import Contract
from exchange.model.orders import Order
from exchange.model.trades import Matched, Trade


def has_fees(contracts: Iterable[Contract]) -> bool:
    return any(contract.fees is not None for contract in contracts)


def charge(match: Matched, contracts: dict[str, Contract]) -> None:
    for trade in match.trades:
        fees = [contracts[leg].fees for leg in contracts[trade.symbol].legs or (trade.symbol,)]
        if match.auction:
            fees = [each and each._replace(taker=each.maker) for each in fees]
        trade.fees = tuple(fees) if any(fees) else ()


def fee_for_a_lot(trade: Trade, order: Order, place: int) -> Decimal | None:
    """It is what this side paid for one lot of the leg in that place. An outright is in place 0."""
    if not trade.fees or (fees := trade.fees[place]) is None:
        return None
    return fees.taker if order is trade.taker else fees.maker


def leg_fees(trade: Trade, order: Order, contract: Contract) -> list[Money]:
    """They are what this side paid for the outright, or for each leg. One that has no fees is empty."""
    ratios = contract.formula.ratios if contract.formula else (1,)
    paid: list[Money] = [{} for _ in ratios]
    for place, fees in enumerate(trade.fees):
        if fees is not None and (fee := fee_for_a_lot(trade, order, place)) is not None:
            paid[place][fees.currency] = amount_text(EXACT.multiply(fee, trade.lots * abs(ratios[place])))
    return paid


def fee_of(trade: Trade, order: Order, contract: Contract) -> Money:
    """It is what this side paid for the whole trade, and is empty if there were no fees."""
    paid = leg_fees(trade, order, contract)
    return total_money(paid, sorted({currency for each in paid for currency in each})) or {}
