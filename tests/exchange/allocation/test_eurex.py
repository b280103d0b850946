from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exchange.allocation import allocate, explain
from exchange.allocation.eurex import Eurex
from exchange.config.policies import parse_policy
from exchange.config.values import read_policy, write_policy
from exchange.config.yaml_file import ConfigError
from tests.support.market import Pit, contract, strip
from tests.support.reference_shares import among_aggregates, among_orders

BY_SIZE, BY_TIME = Eurex("pro_rata"), Eurex("time_pro_rata")


@pytest.mark.parametrize(("policy", "fills"), [(BY_SIZE, [6, 5, 14]), (BY_TIME, [10, 8, 7])])
def test_worked_example(policy, fills):
    pit = Pit(contract(policy=policy))
    for size in (20, 20, 50):
        pit.buy(size, 100)
    pit.sell(25, 100)
    assert pit.made() == dict(enumerate(fills, start=1))


def test_the_working_shows_each_fraction_and_what_became_of_it():
    (step,) = explain(BY_TIME, [10, 10, 80], 55).steps
    assert [(share.exact, share.lots, share.remark) for share in step.shares] == [
        (Fraction(55 * 19, 100), 10, "order full"),
        (Fraction(45 * 17, 81), 10, "rounded up"),
        (35, 35, "exact"),
    ]


def test_sizes_beyond_a_floats_precision_are_exact():
    assert allocate(BY_TIME, [10**9 - 1, 1, 1], 10**9 - 1) == [10**9 - 1, 0, 0]
    assert allocate(BY_SIZE, [10**9, 10**9 - 1], 10**9 + 1) == [500_000_001, 500_000_000]


def test_an_older_route_is_ahead_of_the_explicit_orders():
    pit = Pit(*strip(BY_TIME))
    pit.buy(50, 100, symbol="JUN")
    pit.buy(50, 0, symbol="MAR-JUN")
    pit.buy(50, 100, symbol="MAR")
    pit.sell(20, 100, symbol="MAR")
    assert pit.made() == {1: 15, 2: 15, 3: 5}


@given(
    st.sampled_from([BY_SIZE, BY_TIME]),
    st.lists(st.integers(1, 30) | st.integers(1, 10**9), min_size=2, max_size=12),
    st.data(),
)
def test_the_reference_agrees(policy, sizes, data):
    lots = data.draw(st.integers(1, sum(sizes) - 1))
    fills = allocate(policy, sizes, lots)
    assert fills == among_orders(policy, sizes, lots) == explain(policy, sizes, lots).fills
    assert sum(fills) == lots
    assert all(0 <= fill <= size for fill, size in zip(fills, sizes, strict=True))
    aggregates = [{"time": n, "size": size} for n, size in enumerate(sizes)]
    among_aggregates(policy, aggregates[::-1], lots)
    assert policy.share_aggregates(sizes, lots, 0) == [aggregate["lots"] for aggregate in aggregates]


def test_it_is_typed_and_stored():
    assert parse_policy("eurex:time_pro_rata") == parse_policy("eurex") == BY_TIME
    assert read_policy(write_policy(parse_policy("Eurex:Pro_Rata"))) == BY_SIZE
    with pytest.raises(ConfigError, match="method: must be 'pro_rata' or 'time_pro_rata', not 'fifo'"):
        parse_policy("eurex:fifo")
