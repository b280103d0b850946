"""A backtest's marks say what contracts are worth, and nothing that the algorithm does can move them."""

from collections.abc import Callable
from fractions import Fraction

from exchange.model.events import Event, changed_orders
from exchange.model.orders import BUY, SELL
from exchange.model.trades import Matched
from exchange.replay.entries import SkippedRecords
from exchange.replay.recorded.recording import Recording
from exchange.venue.reporting.marks import between_quotes, from_fair_value
from pitsim.analysis.run import OfflineRun, new_market
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.scoring.real_prices import RealPrices


class Marks:
    """A mark is the real mid or the traders' fair value. Failing both, it is the mid in a twin market without the algorithm.

    The twin runs only as far as it is asked about, and times must not go back. The listeners are told every
    change in the mark of a watched outright, in order of time, before any later mark is given out.
    """

    def __init__(self, scenario: Scenario, real: RealPrices | None) -> None:
        self._real = real
        self._recording = scenario.flow if isinstance(scenario.flow, Recording) else None
        venue = scenario.venue
        self._market = new_market(venue)
        self._market.listeners.append(self._record)
        self._latest: dict[str, Fraction | None] = {
            c.symbol: None if c.reference_price is None else Fraction(c.reference_price)
            for c in venue.contracts
        }
        self._seen: set[str] = set()
        replay = None if real else scenario.replay(self._market, SkippedRecords())
        self._twin = OfflineRun(venue, self._market, replay)
        self._timeline = self._twin.timeline
        self._has_end = scenario.flow is not None
        self._last_event_ns = 0
        self._expiring = sorted(
            ((c.expiry_ns, c.symbol) for c in venue.contracts if c.expiry_ns is not None and not c.legs),
            reverse=True,
        )
        self._final: dict[str, Fraction | None] = {}
        self.listeners: list[Callable[[str, int, Fraction | None], None]] = []
        self._watched: dict[str, Fraction | None] = {}
        self._watches_twin = self._has_moved = False

    def watch(self, symbol: str, time_ns: int) -> None:
        """The listeners are told its mark at once."""
        if symbol not in self._watched:
            mark = self._watched[symbol] = self.at(symbol, time_ns)
            is_real = self._real is not None and self._real.has(symbol)
            self._watches_twin |= not is_real and self.fair_value(symbol, time_ns) is None
            self._move_to(time_ns)
            self._tell(symbol, time_ns, mark)

    def stop_watching(self) -> None:
        self._watched = {}

    def follow(self, until_ns: int) -> None:
        """Tell the listeners of the changes up to this time."""
        while self._watched and (time_ns := self._next_change_ns(until_ns)) is not None:
            self._move_to(time_ns)
            if self._has_moved:
                self._has_moved = False
                for symbol, before in list(self._watched.items()):
                    if (mark := self._mark(symbol, time_ns)) != before:
                        self._watched[symbol] = mark
                        self._tell(symbol, time_ns, mark)

    def at(self, symbol: str, time_ns: int) -> Fraction | None:
        """The mark is in the units of the contract's prices. It is None if nothing gives the contract a price."""
        self.follow(time_ns)
        return self._mark(symbol, time_ns)

    def reaches(self, symbol: str, time_ns: int) -> bool:
        """False after the end of an order flow and in a gap in market data, where prices only seem to stand still."""
        if self._recording is not None:
            return self._recording.knows(symbol, time_ns)
        if not self._has_end:
            return True
        self.follow(time_ns)
        self._pass_expiries(time_ns)
        self._run_until(time_ns)
        return self._timeline.has_flow() or time_ns <= self._last_event_ns

    def keep_up(self, time_ns: int) -> None:
        """Real events are held for as long as the marks lag behind the market."""
        self.follow(time_ns)
        if self._real is not None:
            self._pass_expiries(time_ns)
            self._real.move_to(time_ns)

    def _next_change_ns(self, until_ns: int) -> int | None:
        """Find the next time at which a watched mark may change. Real prices are moved on in the search."""
        move_ns = self._timeline.next_fair_value_ns()
        due_ns = min(move_ns, until_ns + 1)
        if self._expiring:
            due_ns = min(due_ns, self._expiring[-1][0])
        if self._watches_twin and (event_ns := self._timeline.next_ns()) is not None:
            due_ns = min(due_ns, event_ns)
        if self._real is not None and (real_ns := self._real.move_to_change(due_ns - 1)) is not None:
            due_ns = real_ns
        if due_ns > until_ns:
            return None
        self._has_moved |= due_ns == move_ns or self._real is not None
        return due_ns

    def _move_to(self, time_ns: int) -> None:
        self._pass_expiries(time_ns)
        self._timeline.move_fair_values(time_ns)
        if self._real is not None:
            self._real.move_to(time_ns)
        if self._watches_twin:
            self._run_until(time_ns)

    def _tell(self, symbol: str, time_ns: int, mark: Fraction | None) -> None:
        for listener in self.listeners:
            listener(symbol, time_ns, mark)

    def _mark(self, symbol: str, time_ns: int) -> Fraction | None:
        self._pass_expiries(time_ns)
        return self._final[symbol] if symbol in self._final else self._price(symbol, time_ns)

    def _pass_expiries(self, time_ns: int) -> None:
        """An outright keeps for good the mark of its last moment."""
        while self._expiring and self._expiring[-1][0] <= time_ns:
            expiry_ns, symbol = self._expiring.pop()
            self._final[symbol] = self._price(symbol, expiry_ns - 1)

    def _price(self, symbol: str, time_ns: int) -> Fraction | None:
        if self._real is not None and self._real.has(symbol):
            return self._real.at(symbol, time_ns)
        if (value := self.fair_value(symbol, time_ns)) is not None:
            return from_fair_value(value)
        self._run_until(time_ns)
        contract = self._market.contracts[symbol]
        if contract.legs is None or contract.formula is None or symbol in self._seen:
            return self._latest[symbol]
        total = Fraction()
        for leg, weight in zip(contract.legs, contract.formula.weights, strict=True):
            if (mark := self._mark(leg, time_ns)) is None:
                return None
            total += weight * mark
        return total

    def fair_value(self, symbol: str, time_ns: int) -> float | None:
        """A strategy's follows from its legs', if they all have one."""
        contract = self._market.contracts[symbol]
        values = [self._timeline.fair_value(leg, time_ns) for leg in contract.legs or ()]
        if contract.formula is None or None in values:
            return self._timeline.fair_value(symbol, time_ns)
        return sum([w * (value or 0.0) for w, value in zip(contract.formula.weights, values, strict=True)])

    def _run_until(self, time_ns: int) -> None:
        while self._twin.step(time_ns, self._note_event if self._has_end else None):
            pass

    def _note_event(self, time_ns: int) -> None:
        if self._timeline.has_flow():
            self._last_event_ns = time_ns

    def _record(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Matched:
                for trade in event.trades:
                    self._set_latest(trade.symbol, Fraction(trade.price))
        for symbol in {order.symbol for event in events for order in changed_orders(event)}:
            ladders = self._market.book(symbol).ladders
            bid, offer = ladders[BUY].best, ladders[SELL].best
            self._seen.add(symbol)
            self._set_latest(
                symbol,
                between_quotes(
                    bid.price if bid else None, offer.price if offer else None, self._latest[symbol]
                ),
            )

    def _set_latest(self, symbol: str, price: Fraction | None) -> None:
        if symbol in self._watched and price != self._latest[symbol]:
            self._has_moved = True
        self._latest[symbol] = price
