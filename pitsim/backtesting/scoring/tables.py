"""A kept run writes its tables as lines of CSV. Every figure of the run can be worked out again from them."""

import csv
import io
from collections import deque
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from exchange.clearing.fees import fee_of, leg_fees
from exchange.clearing.money import Money, amount_text
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, SELL, opposite
from exchange.venue.market import Market
from exchange.venue.reporting.rows import side_word
from pitsim.backtesting.scoring.cells import text_cell, time_cell
from pitsim.backtesting.scoring.fill import MARKOUT_SECONDS, ScoredFill, legs_of
from pitsim.backtesting.scoring.marks import Marks
from pitsim.backtesting.scoring.order_log import ORDER_COLUMNS, OrderLog
from pitsim.backtesting.scoring.others_quotes import OthersQuotes
from pitsim.backtesting.scoring.parent import Shortfall

MAX_TABLE_CHARACTERS = 250_000_000
COLUMNS = {
    "fills": [
        *("time", "symbol", "side", "price", "quantity", "passive", "session", "order_id", "client_order_id"),
        *("fill_id", "counterparty", "mark", "self_trade", "fee", "currency", "match_id", "arrival_mid"),
        *(f"mark_{seconds}s" for seconds in MARKOUT_SECONDS),
    ],
    "legs": [
        *("time", "time_ns", "fill_id", "order_id", "instrument"),
        *("symbol", "side", "price", "quantity", "mark", "fee", "currency"),
    ],
    "orders": ORDER_COLUMNS,
    "marks": ["time_ns", "symbol", "mark"],
    "closing": ["symbol", "point_value", "currency", "wanted", "start_mark", "mark", "bid", "offer"],
}


class _Lines:
    """Once they are too many, all are dropped, so that a part is never taken for the whole."""

    def __init__(self) -> None:
        self.text = io.StringIO()
        self.is_too_long = False
        self._write = csv.writer(self.text).writerow
        self._room = MAX_TABLE_CHARACTERS

    def write(self, row: Iterable[object]) -> None:
        if not self.is_too_long:
            self._room -= self._write(row)
            if self._room < 0:
                self.is_too_long = True
                self.text.close()


class RunTables:
    def __init__(self, market: Market, marks: Marks, owners: set[str]) -> None:
        self._market = market
        self._marks = marks
        self._lines = {name: _Lines() for name in COLUMNS}
        self.orders = OrderLog(market.contracts, owners, self._lines["orders"].write)
        self._waiting: deque[tuple[ScoredFill, int, Fraction | None]] = deque()
        """A fill's row waits for its last markout. Each has its lots and its mark."""
        self._last_marks: dict[str, Fraction | None] = {}
        marks.listeners.append(self._write_mark)

    def texts(self) -> dict[str, str]:
        return {} if self.error() else {name: lines.text.getvalue() for name, lines in self._lines.items()}

    def error(self) -> str | None:
        for name, lines in self._lines.items():
            if lines.is_too_long:
                return (
                    f"its rows of {name}.csv passed {MAX_TABLE_CHARACTERS:,} characters, so none of its tables "
                    "are kept. Shorten the run, or leave out --out."
                )
        return None

    def add_fill(self, fill: ScoredFill, lots: int) -> None:
        """Negative lots take a fill back."""
        trade, order, contract = fill.trade, fill.order, fill.contract
        self._waiting.append((fill, lots, self._marks.at(trade.symbol, fill.time_ns)))
        head = [time_cell(fill.time_ns), fill.time_ns, trade.id, order.id, text_cell(trade.symbol)]
        prices, fees = trade.leg_prices or (trade.price,), leg_fees(trade, order, contract)
        for (symbol, ratio), price, fee in zip(legs_of(contract), prices, fees, strict=True):
            leg, side = self._market.contracts[symbol], order.side if ratio > 0 else opposite(order.side)
            terms = [text_cell(symbol), side_word(side), leg.tick.format(price), lots * abs(ratio)]
            mark = _price(leg, self._last_marks[symbol])
            self._lines["legs"].write([*head, *terms, mark, *_fee(fee, leg, lots)])

    def write_fills(self, until_ns: int) -> None:
        """Write those whose markouts are all due by this time."""
        while self._waiting and self._waiting[0][0].time_ns + max(MARKOUT_SECONDS) * 10**9 <= until_ns:
            fill, lots, mark = self._waiting.popleft()
            trade, order, contract = fill.trade, fill.order, fill.contract
            self._lines["fills"].write(
                [
                    *(time_cell(fill.time_ns), text_cell(trade.symbol), side_word(order.side)),
                    *(contract.tick.format(trade.price), lots, fill.is_passive),
                    *(
                        text_cell(order.owner),
                        order.id,
                        text_cell(order.cl_ord_id),
                    ),
                    *(
                        trade.id,
                        text_cell(_counterparty(fill)),
                        _price(contract, mark),
                        fill.is_with_self,
                    ),
                    *_fee(fee_of(trade, order, contract), contract, lots),
                    *(fill.match.id, _price(contract, fill.arrival_mid)),
                    *(_price(contract, fill.later_marks.get(seconds)) for seconds in MARKOUT_SECONDS),
                ]
            )

    def write_closing(self, others: OthersQuotes, shortfall: Shortfall | None) -> None:
        """Each outright that was traded, or is a leg of the parent, has a row."""
        for symbol, mark in self._last_marks.items():
            contract, group = self._market.contracts[symbol], self._market.group(symbol)
            start_mark = shortfall.start_marks.get(symbol) if shortfall else None
            prices = [start_mark, mark, *(others.best_to_trade(group, symbol, side) for side in (BUY, SELL))]
            point_value = None if contract.point_value is None else f"{contract.point_value:f}"
            self._lines["closing"].write(
                [
                    *(text_cell(symbol), point_value, contract.currency),
                    shortfall.wanted.get(symbol, 0) if shortfall else None,
                    *(_price(contract, price) for price in prices),
                ]
            )

    def _write_mark(self, symbol: str, time_ns: int, mark: Fraction | None) -> None:
        self._last_marks[symbol] = mark
        self._lines["marks"].write([time_ns, text_cell(symbol), _price(self._market.contracts[symbol], mark)])


def _price(contract: Contract, price: Fraction | int | None) -> str | None:
    return None if price is None else contract.tick.average(price.numerator, price.denominator)


def _fee(paid: Money, contract: Contract, lots: int) -> tuple[str | None, str | None]:
    """A bust gives the fee back. A strategy that pays in several currencies has its fees only with its legs."""
    if len(paid) != 1:
        return ("0.00", contract.currency) if contract.currency else (None, None)
    ((currency, amount),) = paid.items()
    return amount if lots > 0 else amount_text(Decimal(amount).copy_negate()), currency


def _counterparty(fill: ScoredFill) -> str:
    """An implied trade has the owners of its route's resting orders, or for one of those, of the incoming order."""
    trade, is_taker = fill.trade, fill.order is fill.trade.taker
    route = [trade] if trade.taker and trade.maker else fill.match.inseparable(trade.id)
    orders = [each.maker if is_taker else each.taker for each in route]
    return " ".join(dict.fromkeys(order.owner for order in orders if order is not None))
