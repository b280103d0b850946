"""Tabulates each participant's money under each policy, with open positions at the last trade."""

from collections.abc import Mapping
from typing import Any, Final

from exchange.clearing.fees import has_fees
from exchange.clearing.money import Money, currencies_of, shown_amount
from exchange.model.contracts import Contract
from exchange.venue.market import Market
from exchange.venue.reporting.positions import PositionReporter

_HEADINGS: Final = {"profit_money": "Profit", "fees_money": "Fees", "net_profit_money": "Net profit"}

Amounts = dict[str, dict[str, dict[str, Money | None]]]
"""They go by the key in JSON, the policy and the participant. One is None if a point value or a price is missing."""


def money_columns(contracts: list[Contract]) -> dict[str, tuple[str, str]]:
    """Each heading has its key and its currency."""
    keys = list(_HEADINGS) if has_fees(contracts) else ["profit_money"]
    currencies = currencies_of(contracts)
    return {f"{_HEADINGS[key]} ({currency})": (key, currency) for key in keys for currency in currencies}


def add_amounts(amounts: Amounts, policy: str, market: Market, columns: dict[str, tuple[str, str]]) -> None:
    rows: list[Mapping[str, Any]] = [*PositionReporter(market).rows()]
    for key, _ in columns.values():
        amounts.setdefault(key, {})[policy] = {row["participant"]: row[key] for row in rows}


def money_tables(amounts: Amounts, columns: dict[str, tuple[str, str]]) -> dict[str, list[list[str]]]:
    """Each heading has a table, in which a row is a participant and its amount under each policy."""
    names = sorted({name for each in amounts.get("profit_money", {}).values() for name in each})
    return {
        heading: [
            [name, *(shown_amount(p[name], currency) if name in p else "-" for p in amounts[key].values())]
            for name in names
        ]
        for heading, (key, currency) in columns.items()
    }
