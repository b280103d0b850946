"""The search finds, from a file that pitsim wrote, the policy that wrote it."""

import random

import pytest

from exchange.config import load_venue, venue_from
from exchange.config.policies import parse_policy
from exchange.config.yaml_file import parse_yaml
from exchange.model.commands import CancelAll, PlaceOrder
from exchange.model.orders import BUY, SELL, TimeInForce
from exchange.replay.recorded.building.mbo_events import Queue
from exchange.venue.clock import start_ns
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from pitsim.analysis.audit import sample
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.ranges import improved
from pitsim.analysis.mbo_writer import writing_mbo
from pitsim.analysis.run import new_market, run
from tests.support.market import contract


def rounds(count, seed=1, opening=(1, 400)):
    """Each is the sizes of a new level, and of the orders that then hit it."""
    rng = random.Random(seed)
    for _ in range(count):
        sizes = [rng.choice([rng.randint(1, 20), rng.randint(1, 300)]) for _ in range(rng.randint(2, 6))]
        first = rng.choice([rng.randint(*opening), rng.randint(1, 60)])
        yield [first, *sizes], [rng.choice([rng.randint(1, 30), rng.randint(1, 300)]) for _ in range(2)]


def write(path, levels, **policies):
    listed = [contract(s, parse_policy(text), n) for n, (s, text) in enumerate(policies.items(), start=1)]
    market = Market(listed, History())

    def place(symbol, owner, side, lots, tif):
        order_id = market.next_order_id(symbol)
        market.post(symbol, PlaceOrder(0, owner, order_id, "", symbol, side, lots, 100, TimeInForce(tif)))

    with writing_mbo(path, market, 10**18):
        for sizes, hits in levels:
            for symbol in policies:
                for n, size in enumerate(sizes):
                    place(symbol, f"M{n % 2}", BUY, size, "day")
                for lots in hits:
                    place(symbol, "T", SELL, lots, "ioc")
            for owner in ("M1", "M0"):
                market.post_everywhere(CancelAll(0, owner, "pulled"))
    return path


EDGES = [([size, 200, 90], [25]) for size in (36, 37, 38)]


@pytest.mark.parametrize(
    "text",
    [
        "fifo",
        "pro_rata",
        "pro_rata,threshold=3",
        "pro_rata,threshold=13,priority.collar=37,priority.cap=211",
        "pro_rata,priority.collar=0,priority.cap=7",
        "time_pro_rata,time_weight=rank,priority.collar=37,priority.cap=211",
        "time_pro_rata,time_weight=16",
        "time_pro_rata,time_weight=2,priority.collar=37,priority.cap=211",
        "time_pro_rata,time_weight=4",
        "time_pro_rata,time_weight=11",
        "cme",
        "cme,minimum=2,top.min=1",
        "cme,minimum=7,top.min=37,top.max=211",
        "cme,minimum=3,top.min=38,top.max=99,fifo_percent=43,levelling=true",
        "eurex,method=pro_rata",
        "eurex,method=time_pro_rata",
    ],
)
def test_it_recovers_the_policy_and_its_settings(text, audit, tmp_path):
    found = audit(write(tmp_path / "a.dbn", [*rounds(120), *EDGES], X=text))
    best = found["best"]
    assert (best["policy"], best["exact"]) == (text, best["events"])
    assert found["policies"][0]["policy"] == text
    assert set(best["ranges"]) <= {"top.max"}
    venue = f"contracts:\n  - symbol: X\n    tick_size: 1\n    {best['yaml']}\n"
    assert venue_from(parse_yaml(venue, "v"), "v").contracts[0].policy == parse_policy(text)


def test_of_policies_that_tie_the_simplest_is_chosen(audit, tmp_path):
    found = audit(write(tmp_path / "a.dbn", rounds(40), X="time_pro_rata:1"))
    assert found["best"]["policy"] == "pro_rata"
    assert found["notes"] == ["It ties with time_pro_rata,time_weight=1. The simplest was chosen."]


def test_a_threshold_that_is_not_a_common_fill(audit, tmp_path):
    levels = [([500, 40, 40, 40, 40, 40], [lots]) for lots in [1, 2, 3] * 10 + [100]]
    assert (
        audit(write(tmp_path / "a.dbn", levels, X="pro_rata:17"))["best"]["policy"] == "pro_rata,threshold=17"
    )


def test_a_setting_moves_inside_its_range_to_fit_more():
    queue = Queue(100, [1, 2, 3], [500, 100, 100])
    part_filled_levels = [PartFilledLevel(0, queue, [3, 0, 0]), PartFilledLevel(1, queue, [71, 17, 12])]
    assert improved(parse_policy("pro_rata:10"), part_filled_levels) == parse_policy("pro_rata:17")


def test_a_range_is_given_with_its_roundest_value(audit, tmp_path):
    levels = [([size, 200, 90], [25, 40]) for size in [10, 37, 64, 90] * 10]
    found = audit(write(tmp_path / "a.dbn", levels, X="pro_rata,priority.collar=41,priority.cap=777"))
    assert found["best"]["policy"] == "pro_rata,priority.collar=50,priority.cap=100"
    assert found["best"]["ranges"]["priority.collar"] == (37, 63)
    assert found["best"]["ranges"]["priority.cap"] == (65, None)
    assert "Any priority.collar from 37 to 63 fits as well." in found["notes"]
    assert "Any priority.cap of 65 or more fits as well." in found["notes"]


def test_levels_that_the_sample_left_out_still_fix_a_setting(audit, tmp_path, monkeypatch):
    monkeypatch.setattr(sample, "KEPT_OF_A_KIND", 8)
    text = "pro_rata,priority.collar=37,priority.cap=211"
    assert audit(write(tmp_path / "a.dbn", [*rounds(150), *EDGES], X=text))["best"]["policy"] == text


def test_each_symbol_has_its_own_best(audit, tmp_path):
    policies = {"A": "fifo", "B": "cme,minimum=2,top.min=1", "C": "eurex,method=pro_rata"}
    found = audit(write(tmp_path / "a.dbn", rounds(40), **policies))
    assert {symbol: row["best"]["policy"] for symbol, row in found["symbols"].items()} == policies
    assert found["notes"][0].startswith("Even the best leaves")
    assert found["notes"][-1].endswith("each under its own best leaves 0 unexplained.")


def test_it_says_when_it_cannot_tell(audit, tmp_path):
    found = audit(write(tmp_path / "a.dbn", [([5], [3]), ([5, 5], [10])], X="pro_rata"))
    assert (found["best"]["policy"], found["best"]["events"], found["best"]["contested"]) == ("fifo", 2, 0)
    assert found["notes"][0].startswith("There are too few contested events")
    assert "pro_rata" in found["best"]["ties"]


def test_it_says_when_nothing_fits(audit, tmp_path):
    found = audit(write(tmp_path / "a.dbn", rounds(40), X="cme,lead_market_makers.M1=40"))
    assert found["best"]["misses"]["unexplained"] > 30
    assert found["notes"][0].startswith("Even the best leaves")


def test_a_curve_with_implied_trades(audit, tmp_path):
    text = "time_pro_rata,time_weight=4,priority.collar=250,priority.cap=500"
    venue = load_venue("stir-live").only(["EURIBOR"]).under(parse_policy(text))
    with writing_mbo(tmp_path / "a.dbn", market := new_market(venue), start_ns(venue.settings)):
        run(venue, market, None, 240, lambda _: None)
    found = audit(tmp_path / "a.dbn")
    best = found["best"]
    assert (best["policy"], best["misses"]["unexplained"]) == (text, 0)
    assert best["misses"]["implied"] == best["events"] - best["exact"] > 20
    assert sum(row["best"]["events"] for row in found["symbols"].values()) == best["events"]
