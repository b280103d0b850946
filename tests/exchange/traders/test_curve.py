"""The background traders on a curve with strategies, unequal ticks and expiries."""

import statistics
from itertools import islice, takewhile

import pytest

from exchange.config import load_venue
from exchange.model.commands import PlaceOrder
from exchange.model.orders import BUY, SELL
from exchange.traders import FairValueTrack, background_flow

SECOND = 10**9
CURVE = """
start_time: 2027-03-15T09:00:00Z
strips:
  - product: P
    tick_size: 0.005
    matching: fifo
    months:
      A: {reference_price: 96.5, tick_size: 0.0025, expiry: 2027-03-15T09:30:00Z}
      B: {reference_price: 96.6, expiry: 2027-03-15T09:40:00Z}
      C: {reference_price: 96.65, expiry: 2027-03-15T09:40:00Z}
      D: {reference_price: 96.67, expiry: 2027-03-15T09:40:00Z}
    spreads: {which: adjacent, tick_size: 0.005}
    butterflies: adjacent
    condors: adjacent
    packs: {which: adjacent, tick_size: 0.0025}
background:
  volatility: 2
  market_makers: [{name: M, symbols: ["*"], levels: 2, patience_s: 300}]
  takers: [{name: T, symbols: ["*"]}, {name: FRONT, symbols: [P-A]}]
"""


@pytest.fixture
def venue(tmp_path):
    (tmp_path / "curve.yaml").write_text(CURVE)
    return load_venue(str(tmp_path / "curve.yaml"))


def traders(venue):
    start_ns = int(venue.settings.start_time.timestamp()) * SECOND
    return venue.settings.background, venue.contracts, 1, {}, start_ns


def values_in_points(venue, seconds):
    track, seen = FairValueTrack(*traders(venue)), []
    units = {c.symbol: float(c.tick.size / c.tick.step) for c in venue.contracts}
    for second in seconds:
        track.move_to(second * SECOND)
        seen.append({symbol[2:]: track.value(symbol) * unit for symbol, unit in units.items()})
    return seen


def test_a_strategys_value_follows_its_legs(venue):
    for value in values_in_points(venue, range(0, 1800, 100)):
        a, b, c, d = (value[month] for month in "ABCD")
        assert [value[name] for name in ("A-B", "A-B-C", "A-B-C-D", "PACK-A")] == pytest.approx(
            [a - b, a - 2 * b + c, a - b - c + d, (a + b + c + d) / 4], abs=1e-9
        )


def test_a_month_with_a_finer_tick_moves_as_far_as_its_neighbour(venue):
    values = values_in_points(venue, range(0, 1800, 10))
    fine, coarse = ([values[n + 1][m] - values[n][m] for n in range(len(values) - 1)] for m in "AB")
    assert statistics.stdev(fine) == pytest.approx(statistics.stdev(coarse), rel=0.15)
    assert statistics.correlation(fine, coarse) > 0.9


def test_orders_are_on_the_tick_and_quotes_are_the_nearest_either_side_of_the_value(venue):
    steps = {contract.symbol: contract.tick.step for contract in venue.contracts}
    assert steps["P-A-B"] > 1 < steps["P-PACK-A"]
    track, depths = FairValueTrack(*traders(venue)), set()
    for order in takewhile(lambda c: c.time_ns < 900 * SECOND, background_flow(*traders(venue))):
        if isinstance(order, PlaceOrder):
            track.move_to(order.time_ns)
            assert order.price % steps[order.symbol] == 0
            ticks_behind = (track.value(order.symbol) - order.price) * order.side // steps[order.symbol]
            depths.add((order.owner, order.symbol, order.side, ticks_behind))
    assert depths == {
        (owner, symbol, side, depth)
        for symbol in steps
        for side in (BUY, SELL)
        for owner, depth in [("M", 0), ("M", 1), ("T", -1)] + [("FRONT", -1)] * (symbol == "P-A")
    }


def test_the_traders_leave_a_contract_when_it_or_a_leg_expires_and_stop_after_the_last(venue):
    flow, last_s = background_flow(*traders(venue)), {}
    for command in islice(flow, 100_000):
        symbol = command.symbol if isinstance(command, PlaceOrder) else command.orig_cl_ord_id
        last_s[symbol.partition("/")[0]] = command.time_ns / SECOND
    assert next(flow, None) is None
    for contract in venue.contracts:
        expiry_s = 1800 if "P-A" in (contract.legs or [contract.symbol]) else 2400
        assert expiry_s - 200 < last_s[contract.symbol] < expiry_s, contract.symbol


def test_an_expired_month_keeps_its_last_value(venue):
    before, at_expiry, after = values_in_points(venue, [1700, 1800, 2000])
    assert before["A"] != at_expiry["A"] == after["A"]
    assert at_expiry["B"] != after["B"]
