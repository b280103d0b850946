"""Samples a run's profit and position over time, at evenly spaced points."""

from typing import Final

from exchange.clearing.positions import Positions
from exchange.clearing.valuation import profit_in_ticks
from exchange.model.contracts import Contract
from pitsim.backtesting.scoring.marks import Marks
from pitsim.backtesting.scoring.results import Trace

MAX_STEPS: Final = 128
FINEST_STEPS: Final = MAX_STEPS * 32


class Tracer:
    """An algorithm may return long before the duration has passed, so the steps start short.

    Whenever there are too many points, every second one is dropped and the step doubles.
    """

    def __init__(
        self, contracts: list[Contract], positions: Positions, marks: Marks, start_ns: int, end_ns: int
    ) -> None:
        self._contracts = {contract.number: contract for contract in contracts}
        self._positions = positions
        self._marks = marks
        self._start_ns = start_ns
        self._length_ns = max(end_ns - start_ns, FINEST_STEPS)
        self._stride = 1
        self._next_ns = start_ns
        self._points: list[tuple[float | None, int, int]] = []

    def catch_up(self, time_ns: int) -> None:
        """Take the points before this time. The positions must not have changed since the first of them."""
        while self._next_ns < time_ns:
            self._points.append(self._point(self._next_ns))
            if len(self._points) > MAX_STEPS:
                self._points, self._stride = self._points[::2], self._stride * 2
            steps = len(self._points) * self._stride
            self._next_ns = self._start_ns + steps * self._length_ns // FINEST_STEPS

    def finish(self, time_ns: int, profit_points: str | None) -> Trace:
        self.catch_up(time_ns)
        _, net, gross = self._point(time_ns)
        points = [*self._points, (None if profit_points is None else float(profit_points), net, gross)]
        trace = Trace(
            step_s=self._stride * self._length_ns / (FINEST_STEPS * 10**9),
            end_s=(time_ns - self._start_ns) / 1e9,
            profit_points=[point[0] for point in points],
            position=[point[1] for point in points],
        )
        if any(abs(point[1]) != point[2] for point in points):
            trace["gross_position"] = [point[2] for point in points]
        return trace

    def _point(self, time_ns: int) -> tuple[float | None, int, int]:
        """A point has the profit, the net position and the gross position."""
        profit, net, gross, is_known = 0.0, 0, 0, True
        for (_, number), held in self._positions.held.items():
            contract = self._contracts[number]
            ticks = profit_in_ticks(held, self._marks.at(contract.symbol, time_ns) if held.net else None)
            profit += float(ticks or 0) * float(contract.tick.size) / contract.tick.step
            net, gross, is_known = net + held.net, gross + abs(held.net), is_known and ticks is not None
        return float(f"{profit:.9g}") if is_known else None, net, gross
