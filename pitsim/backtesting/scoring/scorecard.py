"""The scorecard says how an algorithm did, from the exchange's own record of its orders.

Positions are valued at the marks when the run ends. Slippage is measured from the others' mid when the order
arrived, and a markout from the fill to a later mark. A busted fill is taken back. Means are weighted by lots.
"""

from collections.abc import Callable
from fractions import Fraction
from hashlib import sha256
from heapq import heappop, heappush
from itertools import count
from typing import Final

from exchange.clearing.money import currencies_of
from exchange.clearing.positions import Positions
from exchange.clearing.valuation import Valuation, total, value
from exchange.model.events import Event, OrderAccepted, OrderReplaced, TradesBusted, changed_orders
from exchange.model.orders import BUY, SELL, Order
from exchange.model.trades import Matched, Trade
from exchange.replay.recorded.playing.player import RecordingPlayer
from exchange.text import readable
from exchange.venue.market import Market
from exchange.venue.reporting.rows import iso_time, side_word
from pitsim.backtesting.scoring.marks import Marks
from pitsim.backtesting.scoring.others_quotes import OthersQuotes
from pitsim.backtesting.scoring.results import FillRow, RunFigures, RunPosition, Trace, ratio
from pitsim.backtesting.scoring.trace import Tracer

MARKOUT_SECONDS: Final = (1, 10, 60)
_ALGORITHM: Final = ""
"""All of the algorithm's sessions share one position, under this name."""


class _Mean:
    """It is weighted by lots."""

    def __init__(self) -> None:
        self._sums: dict[int, int] = {}
        """Numerators are summed by their denominator, since adding Fractions is slow."""
        self.lots = 0

    @property
    def total(self) -> Fraction:
        return sum([Fraction(above, below) for below, above in self._sums.items()], Fraction())

    def add(self, amount: int, lots: int, divisor: int = 1) -> None:
        self._sums[divisor] = self._sums.get(divisor, 0) + amount * lots
        self.lots += lots

    def add_ticks(self, above: Fraction, price: int, sign: int, step: int, lots: int) -> None:
        """Add how many ticks one price is above another."""
        divisor: int = above.denominator
        numerator: int = above.numerator
        self.add((numerator - price * divisor) * sign, lots, divisor * step)


class _Fill:
    def __init__(self, trade: Trade, order: Order, time_ns: int) -> None:
        self.trade = trade
        self.order = order
        self.time_ns = time_ns
        self.is_passive = False
        self.is_busted = False
        self.arrival_mid: Fraction | None = None
        self.arrival_ns = time_ns


class Scorecard:
    def __init__(
        self,
        market: Market,
        marks: Marks,
        now_ns: Callable[[], int],
        on_fill: Callable[[FillRow], None] | None,
        player: RecordingPlayer | None,
    ) -> None:
        self.owners: set[str] = set()
        """These are the algorithm's sessions."""
        self.closed_ns = 0
        self._market = market
        self._marks = marks
        self._others = OthersQuotes(self.owners)
        self._now_ns = now_ns
        self._on_fill = on_fill
        self._player = player
        self._is_closed = False
        self._digest = sha256()
        self._positions = Positions(market.contracts)
        self._arrivals: dict[int, tuple[int, Fraction | None]] = {}
        """Each live order has its time of arrival, and the mid that it found."""
        self._mid: Fraction | None = None
        self._latest: list[_Fill] = []
        """These are the fills of this instant, which a fault may yet bust."""
        self._markouts_due: list[tuple[int, int, _Fill]] = []
        self._numbers = count()
        self._markouts = {seconds: _Mean() for seconds in MARKOUT_SECONDS}
        self._slippage, self._wait = _Mean(), _Mean()
        self._orders = self._fills = self._entered = self._bought = self._sold = self._passive = (
            self._with_self
        ) = 0
        self._tracer: Tracer | None = None
        self._trace: Trace | None = None
        market.listeners.append(self._record)

    def start_trace(self, start_ns: int, end_ns: int) -> None:
        contracts = list(self._market.contracts.values())
        self._tracer = Tracer(contracts, self._positions, self._marks, start_ns, end_ns)

    def trace(self) -> Trace | None:
        """It is None unless one was started, and the scorecard is closed."""
        return self._trace

    def before_order(self, symbol: str) -> None:
        """Note the others' mid, before the order can change it."""
        if not self._is_closed:
            self._mid = self._others.mid(self._market.book(symbol))

    def keep_up(self) -> None:
        if not self._is_closed:
            self._catch_up(self._now_ns())
            self._marks.keep_up(self._now_ns())

    def close(self) -> RunFigures:
        """Nothing after this counts."""
        self._is_closed, now_ns = True, self._now_ns()
        self.closed_ns = now_ns
        self._catch_up(now_ns)
        positions, parts = self._value_positions(now_ns)
        traded, currencies = self._bought + self._sold, currencies_of(self._market.contracts.values())
        profit, money = total(parts, currencies)
        if self._tracer is not None:
            self._trace, self._tracer = self._tracer.finish(now_ns, profit), None
        self._catch_up(now_ns + max(MARKOUT_SECONDS) * 10**9)
        figures = RunFigures(
            orders=self._orders,
            fills=self._fills,
            bought=self._bought,
            sold=self._sold,
            self_traded=self._with_self // 2,
            profit_points=profit,
            positions=positions,
            passive_share=ratio(self._passive, traded),
            fill_rate=ratio(traded, self._entered),
            time_to_fill_s=ratio(self._wait.total / 10**9, self._wait.lots),
            slippage_ticks=ratio(self._slippage.total, self._slippage.lots),
            markout_ticks={f"{s}s": ratio(each.total, each.lots) for s, each in self._markouts.items()},
            digest=self._digest.hexdigest(),
        )
        if currencies:
            figures["profit_money"] = money
        if self._player is not None:
            figures["bent_history"] = self._player.divergence()
        return figures

    def _record(self, events: list[Event]) -> None:
        if self._is_closed:
            return
        self._others.note(events)
        for event in events:
            if type(event) is Matched:
                for trade in event.trades:
                    self._record_trade(event, trade)
            elif type(event) is TradesBusted:
                self._record_bust(event)
            elif type(event) is OrderAccepted and event.order.owner in self.owners:
                self._orders += 1
                self._entered += event.order.quantity
                self._arrivals[event.order.id] = self._now_ns(), self._mid
            elif type(event) is OrderReplaced and event.order.owner in self.owners:
                self._entered += max(event.order.quantity - event.previous.quantity, 0)
        if self._arrivals:
            for event in events:
                for order in changed_orders(event):
                    if not order.open:
                        self._arrivals.pop(order.id, None)

    def _record_trade(self, match: Matched, trade: Trade) -> None:
        for order in (trade.taker, trade.maker):
            if order is not None and order.owner in self.owners:
                fill = _Fill(trade, order, self._now_ns())
                fill.is_passive = order is trade.maker or match.auction
                fill.arrival_ns, fill.arrival_mid = self._arrivals.get(order.id, (fill.time_ns, None))
                if self._latest and self._latest[0].time_ns != fill.time_ns:
                    self._latest = []
                self._latest.append(fill)
                self._catch_up(fill.time_ns)
                self._count(fill, trade.lots)
                for seconds in MARKOUT_SECONDS:
                    heappush(self._markouts_due, (fill.time_ns + seconds * 10**9, next(self._numbers), fill))

    def _record_bust(self, bust: TradesBusted) -> None:
        for fill in self._latest:
            if any(trade.id == fill.trade.id for trade in bust.trades):
                fill.is_busted = True
                self._count(fill, -fill.trade.lots)

    def _count(self, fill: _Fill, lots: int) -> None:
        """Negative lots take a fill back."""
        trade, order = fill.trade, fill.order
        sides = [
            each for each in (trade.taker, trade.maker) if each is not None and each.owner in self.owners
        ]
        contract = self._market.contracts[trade.symbol]
        self._positions.record_fill(_ALGORITHM, contract, trade, order, lots)
        self._fills += 1 if lots > 0 else -1
        self._bought += lots * (order.side is BUY)
        self._sold += lots * (order.side is SELL)
        self._with_self += lots * (len(sides) == 2)
        if fill.is_passive:
            self._passive += lots
            self._wait.add(fill.time_ns - fill.arrival_ns, lots)
        tick = contract.tick
        if fill.arrival_mid is not None:
            self._slippage.add_ticks(fill.arrival_mid, trade.price, -int(order.side), tick.step, lots)
        price = tick.format(trade.price)
        self._digest.update(
            f"{fill.time_ns} {trade.symbol} {side_word(order.side)} {price} {lots}\n".encode()
        )
        if self._on_fill is not None:
            row = FillRow(
                time=iso_time(fill.time_ns),
                symbol=trade.symbol,
                side=side_word(order.side),
                price=price,
                quantity=lots,
                passive=fill.is_passive,
                session=readable(order.owner),
                order_id=order.id,
                client_order_id=readable(order.cl_ord_id),
            )
            self._on_fill(row)

    def _catch_up(self, until_ns: int) -> None:
        """Markouts and the trace's points take turns, since the marks cannot go back in time."""
        while self._markouts_due and self._markouts_due[0][0] <= until_ns:
            due_ns, _, fill = heappop(self._markouts_due)
            if self._tracer is not None:
                self._tracer.catch_up(due_ns)
            contract = self._market.contracts[fill.trade.symbol]
            if (
                fill.is_busted
                or contract.has_expired(due_ns)
                or not self._marks.reaches(contract.symbol, due_ns)
            ):
                continue
            if (mark := self._marks.at(fill.trade.symbol, due_ns)) is not None:
                markouts, trade = self._markouts[(due_ns - fill.time_ns) // 10**9], fill.trade
                markouts.add_ticks(mark, trade.price, int(fill.order.side), contract.tick.step, trade.lots)
        if self._tracer is not None:
            self._tracer.catch_up(until_ns)

    def _value_positions(self, now_ns: int) -> tuple[list[RunPosition], list[Valuation]]:
        rows, parts = [], []
        for symbol, contract in self._market.contracts.items():
            if held := self._positions.held.get((_ALGORITHM, contract.number)):
                mark = self._marks.at(symbol, now_ns)
                parts.append(part := value(contract, held, mark))
                shown = None if mark is None else contract.tick.format_fraction(mark)
                rows.append(
                    RunPosition(symbol=symbol, position=held.net, mark=shown, profit_points=part.points)
                )
                if contract.point_value is not None:
                    rows[-1]["profit_money"] = part.money
        return rows, parts
