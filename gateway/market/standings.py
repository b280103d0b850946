"""Each participant's position and profit. Profit is in price points × lots; `profit` is marked to the last trade."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from typing_extensions import TypedDict

from gateway.market.market import Market
from gateway.market.marks import from_fair_value, mark_by_others
from gateway.text import readable


class PositionRow(TypedDict):
    symbol: str
    position: int
    bought: int
    sold: int
    profit: str


class Standing(TypedDict):
    participant: str
    open_orders: int
    profit: str
    positions: list[PositionRow]


class MarkRow(TypedDict):
    mark: str | None
    marked_profit: str | None


class MarkedStanding(Standing):
    marked_profit: str | None
    marks: dict[str, MarkRow]
    """For each position, by its symbol."""


def standings(market: Market) -> list[Standing]:
    open_orders = market.ledger.open_orders
    positions: dict[str, list[PositionRow]] = {owner: [] for owner in open_orders}
    listed = {contract.number: contract for contract in market.contracts.values()}
    for (owner, number), held in sorted(market.ledger.positions.held.items()):
        if contract := listed.get(number):
            profit = contract.tick.format(held.profit(market.book(contract.symbol).mark() or 0))
            row = PositionRow(
                symbol=contract.symbol,
                position=held.bought - held.sold,
                bought=held.bought,
                sold=held.sold,
                profit=profit,
            )
            positions.setdefault(owner, []).append(row)
    zero = sum(
        (Decimal(contract.tick.format(0)) for contract in listed.values()), Decimal()
    )  # Gives every total the same places.
    return [
        Standing(
            participant=readable(owner),
            open_orders=open_orders.get(owner, 0),
            profit=f"{sum((Decimal(row['profit']) for row in rows), zero):f}",
            positions=rows,
        )
        for owner, rows in sorted(positions.items())
    ]


def marked_standings(market: Market, fair_value: Callable[[str], float | None]) -> list[MarkedStanding]:
    """With profit also at a mark that the participant's own orders cannot set. It is None if there is no such mark."""
    rows, owners = [], {readable(owner): owner for owner, _ in market.ledger.positions.held}
    for standing in standings(market):
        owner = owners.get(standing["participant"], "")
        marks = {
            row["symbol"]: _marked(market, owner, row, fair_value(row["symbol"]))
            for row in standing["positions"]
        }
        profits = [row["marked_profit"] for row in marks.values()]
        total = sum((Decimal(each or 0) for each in profits), 0 * abs(Decimal(standing["profit"])))
        rows.append(
            MarkedStanding(**standing, marked_profit=None if None in profits else f"{total:f}", marks=marks)
        )
    return rows


def _marked(market: Market, owner: str, row: PositionRow, fair_value: float | None) -> MarkRow:
    contract = market.contracts[row["symbol"]]
    held = market.ledger.positions.held.get((owner, contract.number))
    mark = (
        mark_by_others(market, contract.symbol, owner) if fair_value is None else from_fair_value(fair_value)
    )
    is_known = held is not None and (mark is not None or not row["position"])
    profit = held.cash + row["position"] * (mark or Fraction()) if held and is_known else None
    return MarkRow(
        mark=None if mark is None else contract.tick.format_fraction(mark),
        marked_profit=None if profit is None else contract.tick.format_fraction(profit),
    )
