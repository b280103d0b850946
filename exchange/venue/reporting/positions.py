"""Reports each participant's positions and profit, for the API, `pitsim simulate` and `pitsim compare`.

`profit` is marked to the last trade. `marked_profit` is at a mark that the participant's own orders cannot
set, and is None if there is no such mark. The keys for money are there only where a point value is known,
and those for fees only where there are fees.
"""

from collections.abc import Callable
from decimal import Decimal
from typing import NotRequired

from typing_extensions import TypedDict

from exchange.clearing.money import Money, currencies_of, less, total_money
from exchange.clearing.positions import Position
from exchange.clearing.valuation import Valuation, fees_paid, total, value
from exchange.model.contracts import Contract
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

    fees_money: NotRequired[Money | None]
    net_profit_money: NotRequired[Money | None]


class ParticipantRow(TypedDict):
    participant: str
    open_orders: int
    profit: str
    positions: list[PositionRow]
    profit_money: NotRequired[Money | None]

    fees_money: NotRequired[Money | None]
    net_profit_money: NotRequired[Money | None]


class MarkRow(TypedDict):
    mark: str | None
    marked_profit: str | None
    marked_profit_money: NotRequired[Money | None]


class MarkedStanding(ParticipantRow):
    marked_profit: str | None
    marks: dict[str, MarkRow]
    """Each position has one, under its symbol."""
    marked_profit_money: NotRequired[Money | None]

    marked_net_profit_money: NotRequired[Money | None]


class PositionReporter:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._open_orders = market.ledger.open_orders()
        listed = {contract.number: contract for contract in market.contracts.values()}
        self._currencies = currencies_of(listed.values())
        self._has_fees = market.ledger.has_had_fees()
        self._zero = sum([Decimal(contract.tick.format(0)) for contract in listed.values()], Decimal())
        """It gives every total the same decimal places."""
        self._held: dict[str, list[tuple[Contract, Position]]] = {owner: [] for owner in self._open_orders}
        for (owner, number), position in sorted(market.ledger.positions.held.items()):
            if number in listed:
                self._held.setdefault(owner, []).append((listed[number], position))

    def rows(self) -> list[ParticipantRow]:
        return [self._row(owner) for owner in sorted(self._held)]

    def marked_rows(self, fair_value: Callable[[str], float | None]) -> list[MarkedStanding]:
        return [self._marked_row(owner, fair_value) for owner in sorted(self._held)]

    def _row(self, owner: str) -> ParticipantRow:
        rows, parts = [], []
        for contract, held in self._held[owner]:
            mark = self._market.book(contract.symbol).mark()
            points, money = value(contract, held, mark or 0).points, value(contract, held, mark).money
            row = PositionRow(
                symbol=contract.symbol,
                position=held.net,
                bought=held.bought,
                sold=held.sold,
                profit=points or "",
            )
            if contract.point_value is not None:
                row["profit_money"] = money
                if self._has_fees:
                    row["fees_money"] = fees = fees_paid(contract, held)
                    row["net_profit_money"] = less(money, fees)
            rows.append(row)
            parts.append(Valuation(points, money))
        points, money = total(parts, self._currencies, self._zero)
        open_orders = self._open_orders.get(owner, 0)
        whole = ParticipantRow(
            participant=readable(owner), open_orders=open_orders, profit=points or "", positions=rows
        )
        if self._currencies:
            whole["profit_money"] = money
            if self._has_fees:
                fees = total_money([row.get("fees_money") for row in rows], self._currencies)
                whole["fees_money"], whole["net_profit_money"] = fees, less(money, fees)
        return whole

    def _marked_row(self, owner: str, fair_value: Callable[[str], float | None]) -> MarkedStanding:
        marks, parts = {}, []
        for contract, held in self._held[owner]:
            symbol, fair = contract.symbol, fair_value(contract.symbol)
            mark = mark_by_others(self._market, symbol, owner) if fair is None else from_fair_value(fair)
            parts.append(part := value(contract, held, mark))
            shown = None if mark is None else contract.tick.format_fraction(mark)
            marks[symbol] = MarkRow(mark=shown, marked_profit=part.points)
            if contract.point_value is not None:
                marks[symbol]["marked_profit_money"] = part.money
        points, money = total(parts, self._currencies, self._zero)
        whole = MarkedStanding(**self._row(owner), marked_profit=points, marks=marks)  # type: ignore[typeddict-item]
        if self._currencies:
            whole["marked_profit_money"] = money
            if self._has_fees:
                whole["marked_net_profit_money"] = less(money, whole["fees_money"])
        return whole
