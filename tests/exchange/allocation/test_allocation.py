from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exchange.allocation import Priority, allocate, explain
from exchange.allocation.cme import Cme, Top
from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from tests.support.market import Pit, contract

RANK = TimeProRata("rank")
NOTICE_3714 = [50, 100, 100, 200, 200, 200, 1000, 1500]


@pytest.mark.parametrize(
    ("policy", "resting", "incoming", "fills"),
    [
        # Euronext, Annexe Three
        (ProRata(), [50, 150, 40, 40], 250, [45, 134, 36, 35]),
        # Notice 2908, section 2
        (RANK, [100, 100, 200], 140, [60, 40, 40]),
        (ProRata(), [100, 100, 200], 140, [35, 35, 70]),
        # Notice 2908, section 5
        (ProRata(), [50, 100], 25, [8, 17]),
        (RANK, [50, 100], 25, [13, 12]),
        (ProRata(), [10, 20, 20], 25, [5, 10, 10]),
        (RANK, [10, 20, 20], 25, [8, 12, 5]),
        (ProRata(), [20, 30], 25, [10, 15]),
        (RANK, [20, 30], 25, [15, 10]),
        (ProRata(), [50, 50], 25, [13, 12]),
        (RANK, [50, 50], 25, [17, 8]),
        (ProRata(), [50, 50], 50, [25, 25]),
        (RANK, [50, 50], 50, [34, 16]),
        # CME's examples of its algorithms A and C
        (Cme(2, Top(1)), [100, 200, 300, 400], 291, [100, 44, 63, 84]),
        (Cme(2, Top(1)), [10, 5, 20, 50, 75], 60, [10, 3, 6, 16, 25]),
        (Cme(2), [5, 9, 57, 4, 28, 300], 50, [3, 0, 7, 0, 3, 37]),
        # Notice 3714, section 3.3
        (TimeProRata(2), NOTICE_3714, 250, [7, 14, 14, 27, 24, 23, 90, 51]),
        (TimeProRata(4), NOTICE_3714, 250, [14, 28, 24, 43, 35, 28, 68, 10]),
    ],
)
def test_published_table(policy, resting, incoming, fills):
    pit = Pit(contract(policy=policy))
    for size in resting:
        pit.buy(size, 100)
    pit.sell(incoming, 100)
    assert [pit.made().get(n + 1, 0) for n in range(len(resting))] == fills


def test_working_shows_the_columns_of_annexe_three():
    first, second = explain(ProRata(), [50, 150, 40, 40], 250).steps
    assert [share.lots for share in first.shares] == [44, 133, 35, 35]
    assert first.shares[1].exact == Fraction(150 * 250, 280)
    assert second.available == 3
    assert [(share.lots, share.remark) for share in second.shares] == [
        (1, "raised"),
        (1, "rounded down"),
        (1, "raised"),
        (0, "none left"),
    ]


def test_a_threshold_raises_small_shares_and_the_lightest_go_without():
    assert allocate(ProRata(threshold=5), [100, 10, 10, 3], 20) == [16, 4, 0, 0]


def test_cmes_split_and_levelling():
    steps = explain(Cme(fifo_percent=40, levelling=True), [2, 3, 4, 100], 11).steps
    assert {step.name: [share.lots if share else 0 for share in step.shares] for step in steps} == {
        "FIFO share": [2, 3, 0, 0],
        "Pro rata": [0, 0, 0, 5],
        "Levelling": [0, 0, 1, 0],
    }


def test_an_order_limited_by_its_size_leaves_the_next_pass():
    trace = explain(TimeProRata(4), [10, 10, 80], 60)
    assert trace.steps[0].shares[0].remark == "order full"
    assert trace.steps[1].shares[:2] == [None, None]
    assert trace.fills == [10, 10, 40]


def test_weights_beyond_a_floats_precision_are_exact():
    assert allocate(TimeProRata(16), [10**9, 10**9], 2**16 * 1000) == [65_535_000, 1000]


@pytest.mark.parametrize("policy", [ProRata(), RANK, TimeProRata(2), TimeProRata(16)])
@pytest.mark.parametrize("percent", [1, 50, 99])
def test_passes_stay_few_on_a_deep_level(policy, percent):
    sizes = [1 + n * 7919 % 500 for n in range(1000)]
    steps = explain(policy, sizes, sum(sizes) * percent // 100).steps
    assert sum(share is not None for step in steps for share in step.shares) < 10 * len(sizes)


policies = st.one_of(
    st.just(Fifo()),
    st.builds(Cme, st.integers(1, 3), st.none(), st.integers(0, 100), st.booleans()),
    st.builds(ProRata, st.integers(1, 5), st.just(Priority(0, 9))),
    st.builds(TimeProRata, st.integers(1, 16) | st.just("rank")),
)


@given(
    policies, st.lists(st.integers(1, 300), min_size=1, max_size=12), st.integers(1, 900), st.integers(0, 60)
)
def test_the_working_adds_up_to_the_fills(policy, sizes, lots, priority_lots):
    fills = allocate(policy, sizes, lots, priority_lots)
    assert sum(fills) == min(lots, sum(sizes))
    assert all(0 <= fill <= size for fill, size in zip(fills, sizes, strict=True))
    assert explain(policy, sizes, lots, priority_lots).fills == fills
