"""The algorithm's holdings are its positions, what they are worth, and how far that has ever fallen.

Profit is taken at the end of every instant in which a mark or a position changes. Within an instant the two have
no order: a sweep that fills a bid also moves the mid, and neither without the other is a profit that was ever held.
"""

from decimal import Decimal
from fractions import Fraction
from math import lcm
from typing import Final, final

from exchange.clearing.money import Money, amount_text, currencies_of, in_money, less, total_money
from exchange.clearing.positions import Position, Positions
from exchange.clearing.valuation import fees_paid, profit_in_ticks, total, value
from exchange.model.contracts import Contract
from exchange.venue.reporting.marks import MARK_STEPS_PER_TICK
from pitsim.backtesting.scoring.fill import ScoredFill
from pitsim.backtesting.scoring.marks import Marks
from pitsim.backtesting.scoring.results import Earnings, RunPosition, points_text

_ALGORITHM: Final = ""
"""All of the algorithm's sessions share one position, under this name."""


@final
class _Drawdown:
    """It follows a profit, in whole units, and keeps its deepest fall."""

    def __init__(self) -> None:
        self.profit = self.deepest = self._high = 0

    def end_instant(self) -> None:
        self._high = max(self._high, self.profit)
        self.deepest = max(self.deepest, self._high - self.profit)


@final
class Holdings:
    def __init__(self, contracts: dict[str, Contract], marks: Marks) -> None:
        self.positions = Positions(contracts)
        self.peak_position = 0
        self._by_instrument = Positions(contracts)
        """Here the owner of a position is the symbol of the instrument whose fills made it."""
        self._contracts = contracts
        self._numbered = {contract.number: contract for contract in contracts.values()}
        self._marks = marks
        self._now_ns = 0
        self._stale: set[str] = set()
        self._latest_marks: dict[str, Fraction | None] = {}
        sizes = {symbol: contract.tick.size for symbol, contract in contracts.items()}
        self._units_in_a_point = MARK_STEPS_PER_TICK * lcm(*[size.denominator for size in sizes.values()])
        """In these units any profit is a whole number, since adding Fractions is slow."""
        self._units_in_a_tick = {symbol: int(size * self._units_in_a_point) for symbol, size in sizes.items()}
        self._profits: dict[str, int] = {}
        self._in_points = _Drawdown()
        self._in_money = {currency: _Drawdown() for currency in currencies_of(contracts.values())}
        worths = {
            symbol: Fraction(c.point_value) for symbol, c in contracts.items() if c.point_value is not None
        }
        self._money_scale = lcm(*[each.denominator for each in worths.values()])
        self._worths = {symbol: int(each * self._money_scale) for symbol, each in worths.items()}
        self._is_known = True
        marks.listeners.append(self._note_mark)

    def position(self, symbol: str) -> Position:
        return self.positions.held.get((_ALGORITHM, self._contracts[symbol].number)) or Position()

    def record(self, fill: ScoredFill, lots: int) -> None:
        """The marks must have been followed up to the fill's time."""
        self._move_to(fill.time_ns)
        self.positions.record_fill(_ALGORITHM, fill.contract, fill.trade, fill.order, lots)
        self._by_instrument.record_fill(fill.contract.symbol, fill.contract, fill.trade, fill.order, lots)
        for symbol in fill.contract.legs or (fill.contract.symbol,):
            self._marks.watch(symbol, fill.time_ns)
            self._stale.add(symbol)

    def end_match(self) -> None:
        """The trades of one match happen together, so a trade with oneself makes no peak."""
        if self.positions.changed:
            for position in self.positions.changed.values():
                self.peak_position = max(self.peak_position, abs(position.net))
            self.positions.forget_changes()

    def max_drawdown(self) -> str | None:
        """It is None if a position was ever held without a mark."""
        self._end_instant()
        return (
            points_text(Fraction(self._in_points.deepest, self._units_in_a_point)) if self._is_known else None
        )

    def max_drawdown_money(self) -> Money | None:
        """Each currency has its own. It is also None if a contract without a point value was traded."""
        if self.max_drawdown() is None or not self._profits.keys() <= self._worths.keys():
            return None
        units = self._units_in_a_point * self._money_scale
        return {
            currency: amount_text(Decimal(points_text(Fraction(each.deepest, units))))
            for currency, each in self._in_money.items()
        }

    def point_values(self, wanted: dict[str, int]) -> dict[str, Money | None]:
        """They are those of the outrights that were traded or wanted."""
        symbols = [*[contract.symbol for contract, _ in self._held(None)], *wanted]
        return {symbol: in_money(self._contracts[symbol], "1") for symbol in symbols}

    def rows(self) -> list[RunPosition]:
        rows = []
        for contract, held in self._held(None):
            mark = self._latest_marks[contract.symbol]
            part = value(contract, held, mark)
            shown = None if mark is None else contract.tick.format_fraction(mark)
            row = RunPosition(
                symbol=contract.symbol, position=held.net, mark=shown, profit_points=part.points
            )
            if contract.point_value is not None:
                row["profit_money"] = part.money
            rows.append(row)
        return rows

    def earnings(self, symbol: str | None = None) -> Earnings:
        """They are those of the whole run, or of the fills in one instrument."""
        held = self._held(symbol)
        currencies = currencies_of(self._contracts.values() if symbol is None else [each for each, _ in held])
        points, money = total([value(c, each, self._latest_marks[c.symbol]) for c, each in held], currencies)
        earnings = Earnings(profit_points=points)
        if currencies:
            fees = total_money([fees_paid(contract, each) for contract, each in held], currencies)
            earnings["profit_money"] = money
            earnings["fees_money"] = fees
            earnings["net_profit_money"] = less(money, fees)
        return earnings

    def has_paid_fees(self) -> bool:
        return any(position.fees for position in self.positions.held.values())

    def leg_lots(self) -> dict[str, int]:
        """These are the lots that fees are charged on, by currency."""
        lots: dict[str, int] = {}
        for contract, each in self._held(None):
            if contract.currency:
                lots[contract.currency] = lots.get(contract.currency, 0) + each.bought + each.sold
        return lots

    def break_even_fee(self, profit: Money | None) -> Money | None:
        """This fee for each lot of each leg would take the whole profit. A currency that was not traded has none."""
        fees: Money = {}
        traded = self.leg_lots()
        for currency, amount in (profit or {}).items():
            if lots := traded.get(currency):
                fees[currency] = amount_text(Decimal(points_text(round(Fraction(amount) / lots, 6))))
        return fees or None

    def _held(self, symbol: str | None) -> list[tuple[Contract, Position]]:
        held, owner = (self._by_instrument if symbol else self.positions).held, symbol or _ALGORITHM
        return [(c, held[owner, number]) for number, c in self._numbered.items() if (owner, number) in held]

    def _note_mark(self, symbol: str, time_ns: int, mark: Fraction | None) -> None:
        self._move_to(time_ns)
        self._latest_marks[symbol] = mark
        if self.position(symbol).net:
            self._stale.add(symbol)

    def _move_to(self, time_ns: int) -> None:
        if time_ns > self._now_ns:
            self._end_instant()
            self._now_ns = time_ns

    def _end_instant(self) -> None:
        if not self._stale:
            return
        for symbol in self._stale:
            ticks = profit_in_ticks(self.position(symbol), self._latest_marks[symbol])
            if ticks is None:
                self._is_known = False
            else:
                units = ticks.numerator * self._units_in_a_tick[symbol] // ticks.denominator
                gain = units - self._profits.get(symbol, 0)
                self._in_points.profit += gain
                if symbol in self._worths and (currency := self._contracts[symbol].currency):
                    self._in_money[currency].profit += gain * self._worths[symbol]
                self._profits[symbol] = units
        self._stale.clear()
        self._in_points.end_instant()
        for each in self._in_money.values():
            each.end_instant()
