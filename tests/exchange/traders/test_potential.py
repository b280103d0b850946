"""The argument that the reactive market cannot be farmed, which `docs/market-model.md` gives."""

from random import Random

import pytest

from exchange.compiling import IS_COMPILED
from exchange.config import load_venue, venue_from
from exchange.config.policies import parse_policy
from exchange.config.yaml_file import parse_yaml
from exchange.model.commands import CancelAll, PlaceOrder
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, DAY, IOC, NO_INSTRUCTIONS, SELL
from exchange.model.trades import Matched
from exchange.traders.reactive import impact as impact_module
from exchange.traders.reactive.population import Population
from exchange.traders.reactive.settings import MAKER_NAMES
from exchange.traders.reactive.venue import MarketAccess
from exchange.venue.clock import start_ns
from exchange.venue.timeline.reactive_traders import curves_of
from pitsim.analysis.run import new_market

ONE_MONTH = """
contracts: [{symbol: X, tick_size: 1, reference_price: 100, matching: pro_rata}]
background: {reactive: [{product: X, size: 1, orders_per_minute: 2}]}
"""
FITTED = """
strips: [{product: P, tick_size: 1, matching: fifo, months: {H27: 900, M27: 910, U27: 920}, spreads: all}]
background:
  reactive:
    - {product: P, size: 0.8, size_skew: 1.7, orders_per_minute: 2, volatility: 4, relative_size: [1, 2, 1],
       depth: [70, 6, 1], spread: [1, 2.5, 9], renewals_per_minute: [40, 2], strategies: [P-H27-M27]}
"""
MARKETS = {
    "fitted": lambda: venue_from(parse_yaml(FITTED, "v.yaml"), "v"),
    "euribor": lambda: load_venue("euribor").only(["EURIBOR"]),
    "sofr": lambda: load_venue("sofr"),
    "eurex": lambda: load_venue("eurex").only(["FEU3"]),
    "fifo": lambda: load_venue("euribor").only(["SARON"]).under(parse_policy("fifo")),
    "one month": lambda: venue_from(parse_yaml(ONE_MONTH, "v.yaml"), "v"),
}


class Bench:
    """A product's traders, with their estimates open to view."""

    def __init__(self, venue, seed):
        venue = venue.changed(seed=seed)
        self.market, self.now_ns = new_market(venue), start_ns(venue.settings)
        self.access = MarketAccess(self.market, self.now_ns)
        (self.curve,) = curves_of(venue, {}, self.now_ns)
        population = Population(venue.settings.background.reactive[0], self.curve, self.access, seed)
        self.market.listeners.append(population.hear)
        self.impact = population.impact
        self.wait(0)

    def wait(self, seconds):
        self.now_ns += int(seconds * 1e9)
        while self.access.next_ns() <= self.now_ns:
            self.access.fire()

    def send(self, owner, symbol, side, lots, price=None, time_in_force=IOC, instructions=NO_INSTRUCTIONS):
        order_id = self.market.next_order_id(symbol)
        order = PlaceOrder(self.now_ns, owner, order_id, "", symbol, side, lots, price, time_in_force)
        order.instructions = instructions
        self.market.run(symbol, order)

    def meddle(self, rng):
        """Two clients take, rest, cancel and trade with each other."""
        owner, side = rng.choice("AB"), rng.choice([BUY, SELL])
        quoted = [symbol for symbol in self.curve.instruments if self.market.book(symbol).ladders[side].best]
        for symbol in rng.sample(quoted, min(len(quoted), rng.randint(1, 8))):
            if best := self.market.book(symbol).ladders[side].best:
                lots, step = (
                    1 + int(best.volume * rng.expovariate(1)),
                    self.market.contracts[symbol].tick.step,
                )
                price = best.price + side * step * rng.randint(0, 3)
                self.send(owner, symbol, side, lots, price, rng.choice([IOC, IOC, DAY]))
        if rng.random() < 0.3:
            self.market.post_everywhere(CancelAll(self.now_ns, owner, ""))
            self.market.drain()

    def moves_by(self, flow):
        """How far those lots of each contract would move each month, in ticks."""
        before = [self.impact.estimate(month) for month in self.curve.months]
        for instrument, lots in flow.items():
            self.impact.record(instrument, lots)
        after = [self.impact.estimate(month) for month in self.curve.months]
        for instrument, lots in flow.items():
            self.impact.record(instrument, -lots)
        return [
            (b - a) / month.units_per_tick
            for a, b, month in zip(before, after, self.curve.months, strict=True)
        ]

    def worst_sweep(self, rng):
        """What a sweep of the makers' orders adds to the potential, over what it costs above their estimate.

        The sweep is in some direction along the curve, and takes every order that is cheap for how far it pushes.
        """
        reach = 10 ** rng.uniform(-2, 0.5) * rng.choice([1, -1])
        tilt = rng.choice([0, 0.3, 3])
        push = [reach * (1 + rng.gauss(0, tilt)) for _ in self.curve.months]
        flow, legs, cost = {}, [0] * len(push), 0.0
        for order in self.market.live_orders():
            if order.owner in MAKER_NAMES:
                each = self.curve.instruments[order.symbol]
                edge = (self.impact.estimate(each) - order.price) * order.side * each.worth()
                assert edge > 0
                if edge < -order.side * sum(ratio * push[month] for month, ratio, _ in each.months):
                    flow[each] = flow.get(each, 0) - order.side * order.open
                    cost += edge * order.open
                    for month, ratio, _ in each.months:
                        legs[month] -= order.side * order.open * ratio
        gained = sum(lots * ticks for lots, ticks in zip(legs, self.moves_by(flow), strict=True)) / 2
        return gained / cost if cost else 0.0


def worst_ratio(name, steps):
    rng, worst = Random(name), 0.0
    bench = Bench(MARKETS[name](), seed=3)
    for _ in range(steps):
        worst = max(worst, *[bench.worst_sweep(rng) for _ in range(4)])
        bench.meddle(rng)
        bench.wait(rng.choice([1e-6, 0.002, 0.3, 10]))
    return worst


@pytest.mark.parametrize("name", MARKETS)
def test_no_sweep_adds_more_to_the_potential_than_it_costs(name):
    assert 0 < worst_ratio(name, 25) <= 1


@pytest.mark.skipif(IS_COMPILED, reason="it patches the source")
def test_five_times_the_impact_would_break_that(monkeypatch):
    safe = impact_module._safe_matrix
    monkeypatch.setattr(impact_module, "MAX_NOISE_TICKS", 1.0)
    monkeypatch.setattr(impact_module, "_safe_matrix", lambda *a: [[5 * k for k in row] for row in safe(*a)])
    assert worst_ratio("euribor", 5) > 1


@pytest.mark.parametrize("name", ["euribor", "sofr"])
def test_impact_is_linear_symmetric_and_positive_and_a_strategys_is_its_legs(name):
    bench, rng = Bench(MARKETS[name](), seed=1), Random(1)
    matrix = [bench.moves_by({month: 1000}) for month in bench.curve.months]
    assert matrix == [pytest.approx(column, abs=1e-8) for column in zip(*matrix, strict=True)]
    for _ in range(20):
        lots = [rng.randint(-9000, 9000) for _ in matrix]
        moves = bench.moves_by(dict(zip(bench.curve.months, lots, strict=True)))
        assert moves == pytest.approx(
            [sum(k * n for k, n in zip(row, lots, strict=True)) / 1000 for row in matrix]
        )
        assert sum(move * n for move, n in zip(moves, lots, strict=True)) > 0
    pack = next(each for each in bench.curve.instruments.values() if "PACK" in each.symbol)
    assert bench.moves_by({pack: 500}) == pytest.approx(
        bench.moves_by(dict.fromkeys(bench.curve.months[:4], 500))
    )


def test_a_stop_that_the_informed_set_off_finds_no_stale_quote():
    bench, edges, sniped = Bench(MARKETS["euribor"](), seed=2), [], 0

    def record(events):
        nonlocal sniped
        for trade in [trade for event in events if isinstance(event, Matched) for trade in event.trades]:
            if trade.taker and trade.taker.owner == "A":
                edges.append(trade.price - bench.curve.instruments[trade.symbol].value)
            sniped += bool(trade.taker and trade.taker.owner == "INFORMED" and trade.taker.side is BUY)

    bench.market.listeners.append(record)
    for _ in range(30):
        bench.wait((bench.curve.next_ns - bench.now_ns) / 1e9 - 1e-6)
        for month in bench.curve.months:
            book = bench.market.book(month.symbol)
            if offer := book.ladders[SELL].best:
                bench.send("B", month.symbol, SELL, 1)
                stop = Instructions(stop_price=offer.price)
                bench.send("A", month.symbol, BUY, 20, offer.price + 2, DAY, stop)
        bench.wait(2e-6)
        bench.market.post_everywhere(CancelAll(bench.now_ns, "A", ""))
        bench.market.drain()
    assert sniped
    assert min(edges) > -0.1  # The estimate, which they quote around, is never quite the value.
