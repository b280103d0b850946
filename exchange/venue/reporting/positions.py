"""Each participant's position and profit. Profit is in price points × lots; `profit` is marked to the last trade.

The keys for money are there only where a point value is known.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NotRequired

from typing_extensions import TypedDict

from exchange.clearing.money import Money, currencies_of, in_money, total_money
from exchange.text import readable
from exchange.venue.market import Market
from exchange.venue.reporting.marks import from_fair_value, mark_by_others


class PositionRow(TypedDict):
    symbol: str
    position: int
    bought: int
    sold: int
    profit: str
    profit_money: NotRequired[Money | None]


class Standing(TypedDict):
    participant: str
    open_orders: int
    profit: str
    positions: list[PositionRow]
    profit_money: NotRequired[Money | None]


class MarkRow(TypedDict):
    mark: str | None
    marked_profit: str | None
    marked_profit_money: NotRequired[Money | None]


class MarkedStanding(Standing):
    marked_profit: str | None
    marks: dict[str, MarkRow]
    """For each position, by its symbol."""
    marked_profit_money: NotRequired[Money | None]


def position_rows(market: Market) -> list[Standing]:
    open_orders = market.ledger.open_orders()
    positions: dict[str, list[PositionRow]] = {owner: [] for owner in open_orders}
    listed = {contract.number: contract for contract in market.contracts.values()}
    for (owner, number), held in sorted(market.ledger.positions.held.items()):
        if contract := listed.get(number):
            mark = market.book(contract.symbol).mark()
            profit = contract.tick.format(held.profit(mark or 0))
            row = PositionRow(
                symbol=contract.symbol,
                position=held.bought - held.sold,
                bought=held.bought,
                sold=held.sold,
                profit=profit,
            )
            if contract.point_value is not None:
                row["profit_money"] = in_money(contract, None if mark is None and row["position"] else profit)
            positions.setdefault(owner, []).append(row)
    zero = sum(
        (Decimal(contract.tick.format(0)) for contract in listed.values()), Decimal()
    )  # Gives every total the same places.
    everyone = [
        Standing(
            participant=readable(owner),
            open_orders=open_orders.get(owner, 0),
            profit=f"{sum((Decimal(row['profit']) for row in rows), zero):f}",
            positions=rows,
        )
        for owner, rows in sorted(positions.items())
    ]
    if currencies := currencies_of(listed.values()):
        for each in everyone:
            each["profit_money"] = total_money(
                [row.get("profit_money") for row in each["positions"]], currencies
            )
    return everyone


def marked_position_rows(market: Market, fair_value: Callable[[str], float | None]) -> list[MarkedStanding]:
    """With profit also at a mark that the participant's own orders cannot set. It is None if there is no such mark."""
    rows, owners = [], {readable(owner): owner for owner, _ in market.ledger.positions.held}
    currencies = currencies_of(market.contracts.values())
    for standing in position_rows(market):
        owner = owners.get(standing["participant"], "")
        marks = {
            row["symbol"]: _marked(market, owner, row, fair_value(row["symbol"]))
            for row in standing["positions"]
        }
        profits = [row["marked_profit"] for row in marks.values()]
        total = sum((Decimal(each or 0) for each in profits), 0 * abs(Decimal(standing["profit"])))
        profit = None if None in profits else f"{total:f}"
        marked = MarkedStanding(**standing, marked_profit=profit, marks=marks)  # type: ignore[typeddict-item]
        if currencies:
            parts = [row.get("marked_profit_money") for row in marks.values()]
            marked["marked_profit_money"] = total_money(parts, currencies)
        rows.append(marked)
    return rows


def _marked(market: Market, owner: str, row: PositionRow, fair_value: float | None) -> MarkRow:
    contract = market.contracts[row["symbol"]]
    held = market.ledger.positions.held.get((owner, contract.number))
    mark = (
        mark_by_others(market, contract.symbol, owner) if fair_value is None else from_fair_value(fair_value)
    )
    is_known = held is not None and (mark is not None or not row["position"])
    profit = held.cash + row["position"] * (mark or Fraction()) if held and is_known else None
    marked = MarkRow(
        mark=None if mark is None else contract.tick.format_fraction(mark),
        marked_profit=None if profit is None else contract.tick.format_fraction(profit),
    )
    if contract.point_value is not None:
        marked["marked_profit_money"] = in_money(contract, marked["marked_profit"])
    return marked
