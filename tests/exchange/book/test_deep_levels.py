"""A deep level is shared through its index, and must give what weighing every order gives."""

import random
from dataclasses import fields

import pytest

from exchange.allocation import Priority, explain
from exchange.allocation.cme import Cme, Top
from exchange.allocation.eurex import Eurex
from exchange.allocation.in_turn import oldest_first
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from exchange.book.group import BookGroup
from exchange.book.level import DEEP
from exchange.book.level_index import LevelIndex
from exchange.limits import WorkLimit
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY
from exchange.model.protections import Protections, SelfTrade
from exchange.model.trades import Matched
from exchange.store.formats.encoding import rows_in
from exchange.store.formats.row_encoders import ROWS
from exchange.store.formats.rows import match_from_row
from tests.support.market import Pit, contract, strip

MAKERS = (("P", 30), ("Q", 10))
POLICIES = [
    TimeProRata(1),
    TimeProRata(2),
    TimeProRata(2, Priority(0, 45)),
    TimeProRata(4, Priority(0, 10**6)),
    TimeProRata(16),
    TimeProRata("rank"),
    TimeProRata("rank", Priority(0, 45)),
    ProRata(),
    ProRata(3, Priority(0, 45)),
    Cme(),
    Cme(2, Top(1, 45), 40),
    Cme(2, Top(1), 10, levelling=True),
    Cme(1, Top(1, 45), lead_market_makers=MAKERS),
    Cme(2, None, 20, levelling=True, lead_market_makers=MAKERS),
    Eurex("pro_rata"),
    Eurex("time_pro_rata"),
]
SIZES = {
    "random": lambda rng: rng.randint(1, 100),
    "tied": lambda rng: rng.choice([1, 2, 2, 5]),
    "whales": lambda rng: rng.randint(300, 3000) if rng.random() < 0.01 else rng.randint(1, 3),
}


def weighing_everything(policy):
    plain = type("Plain", (type(policy),), {"contenders": lambda *_: None})
    return plain(*[getattr(policy, field.name) for field in fields(policy)])


def restored(group):
    twin = BookGroup(book.contract for book in group.books.values())
    twin.restore(group.states(), [order.copy() for order in group.live_orders()])
    return twin


def shared_levels(events):
    matches = [match_from_row(rows_in(ROWS.match(event))) for event in events if isinstance(event, Matched)]
    return [level for match in matches for level in match.levels]


def check_record(policy, kept, whole):
    """The working of the orders that were kept is the same as in the whole level's."""
    places = kept.excerpt.places
    few, every = (
        explain(policy, each.sizes, each.lots, each.priority_lots, each.owners, excerpt=each.excerpt)
        for each in (kept, whole)
    )

    def listed(values):
        return values and [values[place] for place in places]

    assert (kept.order_ids, few.fills, few.weights) == tuple(
        map(listed, (whole.order_ids, every.fills, every.weights))
    )
    assert [(step.name, step.rule, step.available, step.shares) for step in few.steps] == [
        (step.name, step.rule, step.available, listed(step.shares)) for step in every.steps
    ]
    assert kept.excerpt.ahead == [sum(whole.sizes[:place]) for place in places]
    assert (kept.excerpt.count, kept.excerpt.volume) == (len(whole.sizes), sum(whole.sizes))
    assert oldest_first(kept.sizes, kept.lots) == listed(oldest_first(whole.sizes, whole.lots))


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.describe())
def test_the_index_gives_what_weighing_every_order_gives(policy, sizes):
    rng, size_of = random.Random(f"{policy}{sizes}"), SIZES[sizes]
    quick, plain = (Pit(*strip(each, ("X", "Y"), ("X-Y",))) for each in (policy, weighing_everything(policy)))
    excerpts = 0

    def both(action, *arguments, **terms):
        assert getattr(quick, action)(*arguments, **terms) == getattr(plain, action)(*arguments, **terms)
        assert quick.group.work.looks == plain.group.work.looks

    def join():
        display = rng.randint(1, 4) if rng.random() < 0.1 else None
        both("buy", size_of(rng), 100, owner=rng.choice("AAAAAAPQ"), display=display)

    both("buy", 10**6, 100, symbol="Y")
    both("buy", rng.choice([7, 60]), 100)
    for _ in range(DEEP + 150):
        join()
    for turn in range(40):
        for _ in range(rng.randint(0, 30)):
            join()
        for _ in range(3):
            both("cancel", rng.randint(3, quick.placed))
            both("replace", rng.randint(3, DEEP), size_of(rng), 100)
        if turn == 5:
            quick.group = restored(quick.group)
        lots = rng.choice([1, 2, 5, 12, 30, 70]) if turn % 20 < 19 else 800
        if turn % 5 == 4:
            both("buy", 300, 0, symbol="X-Y")
        both("sell", lots, 100, "ioc")
        for kept, whole in zip(shared_levels(quick.events), shared_levels(plain.events), strict=True):
            if kept.excerpt:
                excerpts += 1
                check_record(policy, kept, whole)
    assert quick.queue() == plain.queue()
    assert excerpts >= 10


def deep_pit(policy, count=DEEP + 100, **settings):
    pit = Pit(contract(policy=policy, **settings))
    for n in range(count):
        pit.buy(10, 100, owner=f"M{n % 200}")
    return pit


def test_a_level_at_the_threshold_is_recorded_whole():
    pit = deep_pit(TimeProRata(), DEEP)
    pit.sell(2, 100)
    assert [(len(each.sizes), each.excerpt) for each in shared_levels(pit.events)] == [(DEEP, None)]
    assert pit.group.books["X"].ladders[BUY].best.index is None


def test_an_order_large_enough_for_several_passes_weighs_the_whole_level():
    pit = deep_pit(TimeProRata())
    pit.sell(5500, 100)
    (level,) = shared_levels(pit.events)
    assert (level.unlisted, level.excerpt) == (0, None)
    assert len(explain(TimeProRata(), level.sizes, level.lots).steps) > 1


def test_a_level_that_thins_out_drops_its_index():
    pit = deep_pit(ProRata())
    pit.sell(1, 100)
    level = pit.group.books["X"].ladders[BUY].best
    assert level.index is not None
    for n in range(DEEP):
        pit.cancel(n + 1, f"M{n % 200}")
    assert level.index is None


def test_the_search_weighs_only_a_few_orders():
    weighed = []

    def weigh(size, place, ahead):
        weighed.append(place)
        return size * (4000 - place)

    level = deep_pit(ProRata(), 4000).group.books["X"].ladders[BUY].best
    assert [place for place, _, _ in LevelIndex(list(level)).heaviest(3, weigh, 0)] == [0, 1, 2]
    assert len(weighed) < 30


def test_the_work_limit_counts_the_whole_level():
    pit = deep_pit(ProRata())
    pit.group.work.set_limit(WorkLimit(trades=10**6, looks=DEEP + 100, stops=10**6))
    pit.sell(1, None, stop_price=100)
    assert pit.sell(1, 100)[-1][0] == "cancelled"


def test_a_deep_level_behind_a_route_is_shared_through_its_index():
    made = []
    for policy in (TimeProRata(), weighing_everything(TimeProRata())):
        pit, rng = Pit(*strip(policy, ("X", "Y"), ("X-Y",))), random.Random(1)
        for _ in range(DEEP + 1):
            pit.buy(rng.randint(1, 50), 100)
            pit.sell(rng.randint(1, 50), 100, symbol="Y")
        made.append(
            (pit.sell(9, 0, symbol="X-Y"), [bool(each.excerpt) for each in shared_levels(pit.events)])
        )
    assert made == [(made[1][0], [True, True]), (made[0][0], [False, False])]


def test_self_trade_prevention_finds_an_owners_orders_and_those_with_its_id():
    pit = deep_pit(ProRata(), protections=Protections(None, None, SelfTrade.CANCEL_RESTING, None, False))
    pit.sell(1, 100, owner="T")
    pit.buy(10, 100, self_match_id="old")
    amended = pit.placed
    pit.buy(10, 100, owner="B", self_match_id="new")
    pit.buy(10, 100, owner="M7")
    pit.sell(1, 100, owner="T")
    pit.replace(amended, 10, 100, instructions=Instructions(self_match_id="new"))
    pit.cancel(208, "M7")

    def cancelled(**terms):
        return [each[1] for each in pit.sell(1, 100, **terms) if each[0] == "cancelled"]

    assert cancelled(owner="T", self_match_id="old") == []
    assert cancelled(owner="M7", self_match_id="new") == [8, 408, amended, amended + 1, amended + 2]
    assert cancelled(owner="M7", self_match_id="new") == []
