import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exchange.allocation import allocate, explain
from exchange.allocation.cme import Cme, Top
from exchange.config import venue_from
from exchange.config.policies import parse_policy
from exchange.config.values import read_policy, write_policy
from exchange.config.yaml_file import ConfigError, parse_yaml
from tests.support.market import Pit, contract, strip
from tests.support.reference_shares import among_orders

MAKER = (("LMM", 40),)


def fills(policy, orders, incoming):
    pit = Pit(contract(policy=policy))
    for size, owner in orders:
        pit.buy(size, 100, owner=owner)
    pit.sell(incoming, 100, owner="TAKER")
    return [pit.made().get(n + 1, 0) for n in range(len(orders))]


def test_worked_example():
    policy = Cme(top=Top(max=250), lead_market_makers=MAKER)
    assert fills(policy, [(300, "A"), (15, "B"), (160, "LMM")], 400) == [278, 8, 114]
    steps = explain(policy, [300, 15, 160], 400, 250, ["A", "B", "LMM"]).steps
    assert [(step.name, step.available) for step in steps] == [
        ("Priority", 400),
        ("Lead market makers", 150),
        ("Pro rata", 90),
        ("FIFO", 1),
    ]


def test_each_makers_part_is_rounded_down_and_goes_to_its_oldest_orders():
    policy = Cme(fifo_percent=100, lead_market_makers=(("L", 30), ("M", 15)))
    orders = [(100, "A"), (4, "L"), (2, "M"), (50, "L"), (50, "L"), (50, "l")]
    assert fills(policy, orders, 39) == [26, 4, 2, 7, 0, 0]


@pytest.mark.parametrize(("top_size", "expected"), [(10, [10, 30, 20]), (15, [15, 30, 15])])
def test_a_maker_with_the_top_order_has_its_percentage_as_well(top_size, expected):
    policy = Cme(top=Top(max=10), fifo_percent=100, lead_market_makers=MAKER)
    assert fills(policy, [(top_size, "LMM"), (100, "A"), (100, "LMM")], 60) == expected


def test_a_makers_percentage_is_of_the_lots_that_reach_its_own_level():
    pit = Pit(*strip(Cme(fifo_percent=100, lead_market_makers=MAKER)))
    for symbol in ("MAR", "JUN"):
        pit.buy(50, 100, symbol=symbol)
        pit.buy(50, 100, symbol=symbol, owner="LMM")
    pit.buy(100, 0, symbol="MAR-JUN")
    pit.sell(120, 100, symbol="MAR")
    assert pit.made() == {1: 50, 2: 50, 3: 12, 4: 8, 5: 20}


@given(
    st.builds(
        Cme,
        minimum=st.integers(1, 3),
        fifo_percent=st.sampled_from([0, 40, 100]),
        levelling=st.booleans(),
        lead_market_makers=st.tuples(*(st.tuples(st.just(name), st.integers(1, 25)) for name in "LM")),
    ),
    st.lists(st.tuples(st.integers(1, 300), st.sampled_from("ALM")), min_size=2, max_size=10),
    st.integers(0, 60),
    st.data(),
)
def test_the_reference_agrees(policy, orders, cap_left, data):
    sizes, owners = map(list, zip(*orders, strict=True))
    lots = data.draw(st.integers(1, sum(sizes)))
    top = min(cap_left, sizes[0], lots)
    expected = list(among_orders(policy, [sizes[0] - top, *sizes[1:]], lots - top, owners))
    expected[0] += top
    assert allocate(policy, sizes, lots, cap_left, owners=owners) == expected
    assert explain(policy, sizes, lots, cap_left, owners).fills == expected
    assert sum(expected) == lots


def test_names_keep_their_case_and_the_policy_is_stored_whole():
    policy = parse_policy("cme,lead_market_makers.b.Desk=10,lead_market_makers.Lmm1=40")
    assert (
        policy.describe() == "CME: lead market maker Lmm1 40%, lead market maker b.Desk 10%, pro rata from 1"
    )
    assert write_policy(policy)["lead_market_makers"] == {"Lmm1": 40, "b.Desk": 10}
    assert {read_policy(json.loads(json.dumps(write_policy(policy))))} == {policy}


def test_without_makers_nothing_is_said_of_them():
    policy = read_policy({"algorithm": "cme", "lead_market_makers": {}})
    assert not policy.reads_owners()
    assert policy.describe() == "CME: pro rata from 1"
    assert list(write_policy(policy)) == ["algorithm", "minimum", "top", "fifo_percent", "levelling"]


@pytest.mark.parametrize(
    ("algorithm", "makers", "words"),
    [
        ("cme", "{A: 30, B: 21}", "makers: the percentages add up to 51, and the most is 50 in all."),
        ("cme", "{A: 0}", "makers.A: must be greater than or equal to 1"),
        ("cme", "{A: 12.5}", "makers.A: must be a whole number"),
        ("cme", "{A: }", "makers.A: has no value"),
        ("cme", "{Zoë: 5}", "makers.Zoë: holds 'ë'"),
        ("cme", "[A]", "makers: must be keys and values"),
        ("cme", "", "makers: has no value"),
        ("fifo", "{A: 5}", "makers: unknown key. It belongs to cme."),
    ],
)
def test_a_mistake_is_named(algorithm, makers, words):
    matching = f"{{algorithm: {algorithm}, lead_market_makers: {makers} }}"
    text = f"contracts:\n- symbol: X\n  tick_size: 1\n  matching: {matching}\n"
    with pytest.raises(ConfigError, match=r"venue:4: .*" + re.escape(words)):
        venue_from(parse_yaml(text, "venue"), "venue")
