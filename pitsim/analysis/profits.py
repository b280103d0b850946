"""Tabulates each participant's profit in money under each policy, with open positions at the last trade."""

from exchange.clearing.money import Money, shown_amount
from exchange.venue.market import Market
from exchange.venue.reporting.positions import PositionReporter

Profits = dict[str, Money | None]
"""A participant's is None if it traded a contract that has no point value or no price."""


def profits_in(market: Market) -> Profits:
    return {each["participant"]: each.get("profit_money") for each in PositionReporter(market).rows()}


def profit_tables(comparison: dict[str, Profits], currencies: list[str]) -> dict[str, list[list[str]]]:
    """Each currency has a table, in which a row is a participant and its profit under each policy."""
    names = sorted({name for profits in comparison.values() for name in profits})
    return {
        currency: [
            [name, *(shown_amount(p[name], currency) if name in p else "-" for p in comparison.values())]
            for name in names
        ]
        for currency in currencies
    }
