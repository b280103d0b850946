"""Money is price points × lots, times the contract's point value. It is exact, and currencies are never mixed."""

from collections.abc import Iterable
from decimal import MAX_PREC, Context, Decimal
from typing import Final

from exchange.model.contracts import Contract

Money = dict[str, str]
"""Decimal text by currency."""

EXACT: Final = Context(prec=MAX_PREC)


def currencies_of(contracts: Iterable[Contract]) -> list[str]:
    """Profit can be given in these currencies. There are none if no point value is known."""
    return sorted({each.currency for each in contracts if each.point_value is not None})


def in_money(contract: Contract, points: str | None) -> Money | None:
    if points is None or contract.point_value is None:
        return None
    return {contract.currency: amount_text(EXACT.multiply(Decimal(points), contract.point_value))}


def total_money(parts: Iterable[Money | None], currencies: list[str]) -> Money | None:
    """The total has an amount for each currency. It is None if any part is, since a total without it would mislead."""
    totals = {currency: Decimal() for currency in currencies}
    for part in parts:
        if part is None:
            return None
        for currency, amount in part.items():
            totals[currency] = EXACT.add(totals[currency], Decimal(amount))
    return {currency: amount_text(amount) for currency, amount in totals.items()}


def less(money: Money | None, fees: Money | None) -> Money | None:
    """Take the fees off a profit. It is None if either is."""
    if money is None or fees is None:
        return None
    return {
        currency: amount_text(EXACT.subtract(Decimal(amount), Decimal(fees.get(currency, 0))))
        for currency, amount in money.items()
    }


def amount_text(amount: Decimal) -> str:
    """An amount has two decimal places, or as many more as it takes."""
    whole, _, places = f"{amount or Decimal():f}".partition(".")
    return f"{whole}.{places.rstrip('0').ljust(2, '0')}"


def shown_amount(money: Money | None, currency: str) -> str:
    return "unknown" if money is None else f"{Decimal(money[currency]):,f}"


def profit_heading(currency: str) -> str:
    return f"Profit ({currency})"
