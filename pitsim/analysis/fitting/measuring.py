"""Measures a product's months from their MBO events, whether those are real or simulated.

Only the best prices and the trades are measured, since every kind of market data shows those. Only open time
counts: not an auction, a halt, a gap in the data, or a long silence of the whole product.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log, sqrt
from typing import Final

from exchange.model.orders import BUY, SELL, Side
from exchange.model.phases import OPEN
from exchange.replay.recorded.building.mbo_events import Aggressor, Change, MboEvent, Place
from exchange.replay.recorded.gaps import SHORT_PAUSE_NS

MINUTE_NS: Final = 60 * 10**9
MAX_SILENCE_NS: Final = 10 * MINUTE_NS
"""A product with no event for longer is taken to have been closed."""
SAMPLES_A_MINUTE: Final = 6
FEWEST_MOVES: Final = 2 * SAMPLES_A_MINUTE
FEWEST_ORDERS: Final = 10


@dataclass(frozen=True)
class MonthFigures:
    """Prices are in the month's ticks, and rates are for a minute of open time. None is not known."""

    minutes: float
    orders: int
    orders_per_minute: float
    typical_order: float | None
    """It is the geometric mean of the lots that incoming orders traded, which a few sweeps hardly move."""
    mean_order: float | None
    volatility: float
    depth: float
    spread: float
    cancels_per_minute: float | None


class _Levels:
    """The lots at each height of one side. A height is a price times the side, so the highest is the best."""

    def __init__(self) -> None:
        self.lots: dict[int, int] = {}
        self.heights: list[int] = []

    def add(self, height: int, lots: int) -> None:
        if height not in self.lots:
            insort(self.heights, height)
        left = self.lots[height] = self.lots.get(height, 0) + lots
        if not left:
            del self.lots[height], self.heights[bisect_left(self.heights, height)]

    def best(self) -> int | None:
        return self.heights[-1] if self.heights else None


class MonthMeter:
    def __init__(self, ticks_a_unit: float, only_at_trades: bool) -> None:
        """With `only_at_trades` it looks at the book just before each trade, which is all that TBBO shows."""
        self.only_at_trades = only_at_trades
        self.last_ns = self.last_clock_ns = 0
        """Its latest event's time, and that by its product's clock."""
        self._ticks_a_unit = ticks_a_unit
        self._orders: dict[int, tuple[Side, int, int]] = {}
        self._sides = {BUY: _Levels(), SELL: _Levels()}
        self._is_open = False
        self._quote: tuple[int, int, int] | None = None
        """The best bid and offer, and the lots at both."""
        self._mids: deque[float] = deque(maxlen=SAMPLES_A_MINUTE)
        self._open_ns = self._quoted_ns = self._depth = self._spread = 0
        self._takers = self._taken = self._cancelled = self._moves = 0
        self._log_taken = self._squares = 0.0

    def pass_time(self, span_ns: int) -> None:
        if not self._is_open:
            self.break_off()
            return
        self._open_ns += span_ns
        if self._quote is None:
            return
        bid, offer, lots = self._quote
        self._depth += lots * span_ns
        self._spread += (offer - bid) * span_ns
        every_ns, mid, before_ns = MINUTE_NS // SAMPLES_A_MINUTE, (bid + offer) / 2, self._quoted_ns
        self._quoted_ns += span_ns
        for _ in range(self._quoted_ns // every_ns - before_ns // every_ns):
            if len(self._mids) == SAMPLES_A_MINUTE:
                self._moves += 1
                self._squares += (mid - self._mids[0]) ** 2
            self._mids.append(mid)

    def break_off(self) -> None:
        """No move of the price is measured across time that does not count."""
        self._mids.clear()

    def follow(self, event: MboEvent) -> None:
        counts = self._is_open and event.phase is OPEN
        best = {side: levels.best() for side, levels in self._sides.items()}
        cancelled = {BUY: 0, SELL: 0}
        for step in event.steps:
            if isinstance(step, Change):
                side, height, lots = self._change(step)
                cancelled[side] += lots if height == best[side] else 0
            elif isinstance(step, Aggressor):
                self._trade(sum([each.lots for each in step.prices]), counts)
                for traded in step.prices:
                    self._fill(traded.fills)
            else:
                self._trade(step.lots, counts and not step.is_auction)
                self._fill(step.fills)
        for side, lots in cancelled.items():
            # In data with one level, a price that is bettered goes out of sight as if it were cancelled.
            if lots and counts and ((now := self._sides[side].best()) is None or now <= (best[side] or 0)):
                self._cancelled += lots
        self._is_open = event.phase is OPEN
        if not self.only_at_trades:
            self._look()

    def figures(self) -> MonthFigures | None:
        """Returns None if the month was open and quoted on both sides for under three minutes."""
        if self._moves < FEWEST_MOVES:
            return None
        minutes, has_sizes = self._open_ns / MINUTE_NS, self._takers >= FEWEST_ORDERS
        return MonthFigures(
            minutes=minutes,
            orders=self._takers,
            orders_per_minute=self._takers / minutes,
            typical_order=exp(self._log_taken / self._takers) if has_sizes else None,
            mean_order=self._taken / self._takers if has_sizes else None,
            volatility=sqrt(self._squares / self._moves) * self._ticks_a_unit,
            depth=self._depth / self._quoted_ns / 2,
            spread=self._spread / self._quoted_ns * self._ticks_a_unit,
            cancels_per_minute=None if self.only_at_trades else self._cancelled / minutes,
        )

    def _look(self) -> None:
        bids, offers, self._quote = self._sides[BUY], self._sides[SELL], None
        if bids.heights and offers.heights and (bid := bids.heights[-1]) < (offer := -offers.heights[-1]):
            self._quote = bid, offer, bids.lots[bid] + offers.lots[-offer]

    def _change(self, change: Change) -> tuple[Side, int, int]:
        """Returns the side and height that the order had, and the lots that it withdrew from there."""
        new_height = change.price * change.side
        side, height, lots = self._orders.pop(change.key, (change.side, new_height, 0))
        if change.lots:
            self._orders[change.key] = change.side, new_height, change.lots
            self._sides[change.side].add(new_height, change.lots)
        if lots:
            self._sides[side].add(height, -lots)
        if not change.lots and change.place is Place.BACK:
            return side, height, 0
        return side, height, max(lots - change.lots, 0) if height == new_height else lots

    def _trade(self, lots: int, counts: bool) -> None:
        if self.only_at_trades:
            self._look()
        if counts and lots:
            self._takers += 1
            self._taken += lots
            self._log_taken += log(lots)

    def _fill(self, fills: dict[int, int]) -> None:
        for key, lots in fills.items():
            if key in self._orders:
                side, height, shown = self._orders[key]
                self._change(Change(key, side, height * side, max(shown - lots, 0), Place.KEPT))


class ProductMeter:
    """Its clock stands still while the whole product is silent, so a thin month's own silences still count."""

    def __init__(self, months: dict[str, MonthMeter], knows: Callable[[str, int], bool]) -> None:
        """`knows` says whether the data covers a symbol at a time."""
        self.months = months
        self._knows = knows
        self._now_ns = self._clock_ns = self._resumed_ns = 0

    def follow(self, event: MboEvent) -> None:
        month, now_ns = self.months[event.symbol], max(event.time_ns, self._now_ns)
        if now_ns - self._now_ns > MAX_SILENCE_NS:
            self._resumed_ns = now_ns
        else:
            self._clock_ns += now_ns - self._now_ns
        pause_ns = now_ns - month.last_ns
        if pause_ns >= SHORT_PAUSE_NS and not self._knows(event.symbol, now_ns - pause_ns // 2):
            month.break_off()
        else:
            month.pass_time(self._clock_ns - month.last_clock_ns)
        if month.last_ns < self._resumed_ns:
            month.break_off()
        self._now_ns = month.last_ns = now_ns
        month.last_clock_ns = self._clock_ns
        month.follow(event)
