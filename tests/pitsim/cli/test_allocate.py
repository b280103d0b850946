import json
import re

import pytest

from exchange.config.policies import parse_policy
from tests.support.market import Pit, contract
from tests.support.server import run

MAKERS = "cme,top.max=250,lead_market_makers.LMM1=40"


def answers(arguments):
    return json.loads(run("allocate", *arguments.split(), "--json").stdout)


def test_an_order_can_be_a_makers():
    table = run("allocate", 300, 15, "160@LMM1", "-i", 400, "-p", MAKERS).stdout
    assert re.search(r"^3 LMM1 +160 +60 .* 114$", table, re.M)


def test_the_priority_order_can_be_marked_or_ruled_out():
    marked, without = answers("100 100 -i 50 --priority 30 -p pro_rata -p eurex:pro_rata")
    assert (marked["fills"], without["fills"]) == ([38, 12], [25, 25])
    assert answers("100 100 -i 50 --priority 0 -p cme,top.min=1")[0]["fills"] == [25, 25]


def test_joining_gives_what_the_engine_does():
    policies = [MAKERS, "eurex:time_pro_rata", "time_pro_rata,priority.collar=50,priority.cap=100"]
    for text, answer in zip(
        policies, answers(f"300 15 --join 160@LMM1 -p {' -p '.join(policies)}"), strict=True
    ):
        assert answer["shares"][-1] == {"incoming": 475, "lots": 160}
        for share in answer["shares"]:
            pit = Pit(contract(policy=parse_policy(text)))
            for size, owner in ((300, "A"), (15, "B"), (160, "LMM1")):
                pit.buy(size, 100, owner=owner)
            pit.sell(share["incoming"], 100)
            assert pit.made().get(3, 0) == share["lots"]


def test_joining_with_chosen_sizes():
    table = run("allocate", 60, "--join", 40, "-i", 70, "-i", 10, "-p", "fifo", "-p", "pro_rata").stdout
    assert [line.split() for line in table.splitlines()[-2:]] == [["10", "0", "4"], ["70", "10", "28"]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("5", "--incoming: it is missing"),
        ("5@ -i 1", "needs an owner"),
        ("5 --join 0", "--join: '0' is not a whole number"),
        ("5 -i 1 --priority 3 -p eurex", "has no priority order"),
        ("5 -i 1 --priority 3 -p cme,top.max=2", "more than the cap of 2"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    result = run("allocate", *arguments.split())
    assert result.returncode == 2
    assert words in result.stderr
