import random

import pytest

from exchange.config.policies import policy_text
from exchange.model.commands import SetPhase
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from pitsim.analysis.mbo_writer import writing_mbo
from tests.support.flows import random_commands, random_strip
from tests.support.mbo import write_dbn
from tests.support.posting import play

BOOK = ["1 A A 100 10 #1", "2 A A 100 30 #2", "3 A A 101 5 #3"]


@pytest.fixture
def outcome(audit, tmp_path):
    """What each policy makes of one event, which meets BOOK. The effects of its fills may be left out."""

    def outcome(event, *texts):
        *first, last = [f"4 {line.strip()}" for line in event.split(",")]
        path = write_dbn(tmp_path / "a.dbn", [*BOOK, *(f"{line} more" for line in first), last])
        rows = audit(path, *(texts or ("fifo", "pro_rata")))["policies"]
        return [
            ",".join(["exact"] * row["exact"] + [cause for cause, n in row["misses"].items() if n])
            for row in rows
        ]

    return outcome


@pytest.mark.parametrize(
    ("event", "fifo", "pro_rata"),
    [
        ("T B 100 8 #9, F A 100 8 #1", "exact", "unexplained"),
        ("T B 100 8 #9, F A 100 2 #1, F A 100 6 #2", "unexplained", "exact"),
        ("T B 100 40 #9, F A 100 10 #1, F A 100 30 #2, T B 101 1 #9, F A 101 1 #3", "exact", "exact"),
        ("T B 101 5 #9, F A 101 5 #3", "unexplained", "unexplained"),
        ("T B 100 8 #9, F A 100 8 #2, C A 100 10 #1", "self_match", "self_match"),
        ("T B 100 8 #9, F A 100 8 #1, C A 100 30 #2", "exact", "self_match"),
        ("T B 100 8 #9, F A 100 8 #2, C A 101 5 #3", "unexplained", "unexplained"),
        ("T B 100 44 #9, F A 100 14 #1, F A 100 30 #2", "iceberg", "iceberg"),
        ("T B 100 14 #9, F A 100 14 #1", "unexplained", "unexplained"),
        ("T B 100 34 #9, F A 100 34 #2, C A 100 10 #1", "iceberg", "iceberg"),
        ("T B 100 20 #9, F A 100 2 #1, F A 100 6 #2", "unexplained", "implied"),
        ("T B 100 50 #9, F A 100 10 #1, F A 100 30 #2", "exact", "exact"),
        ("T N 100 8, F A 100 2 #1, F A 100 6 #2", "unexplained", "exact"),
        ("T B 100 8 #9, F A 100 8 #77", "not_in_file", "not_in_file"),
        ("T B 100 8 #9", "", ""),
        ("T N 100 8, F N 100 8 #1, F N 100 8 #77", "", ""),
    ],
)
def test_a_cause_is_named_only_if_it_explains_the_miss(event, fifo, pro_rata, outcome):
    assert outcome(event) == [fifo, pro_rata]


def test_the_priority_order_must_pass_the_collar(outcome):
    policies = [f"pro_rata,priority.collar={collar},priority.cap=5" for collar in (9, 10)]
    event = "T B 100 12 #9, F A 100 6 #1, F A 100 6 #2"
    assert outcome(event, *policies) == ["exact", "unexplained"]


def test_lead_market_makers_cannot_be_known(audit, tmp_path):
    found = audit(write_dbn(tmp_path / "a.dbn", BOOK), "cme,lead_market_makers.A=10")
    assert "lead market makers cannot be known" in found["notes"][-1]


@pytest.mark.parametrize("seed", range(12))
def test_the_true_policy_leaves_nothing_unexplained_whatever_the_orders(seed, audit, tmp_path):
    rng = random.Random(seed)
    contracts = random_strip(rng, plain=False)
    commands = [
        each for each in random_commands(rng, contracts, 600, plain=False) if type(each) is not SetPhase
    ]
    with writing_mbo(tmp_path / "a.dbn", market := Market(contracts, History()), 10**18):
        play(market, commands)
    found = audit(tmp_path / "a.dbn", *(policy_text(each.policy) for each in contracts))
    scopes = found["symbols"] or {contracts[0].symbol: found}
    rows = [scopes[c.symbol]["policies"][n] for n, c in enumerate(contracts) if c.symbol in scopes]
    assert sum(row["contested"] for row in rows) > 10
    assert sum(row["misses"]["unexplained"] + row["misses"]["not_in_file"] for row in rows) == 0
