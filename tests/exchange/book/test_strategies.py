"""Butterflies, condors, packs and bundles: their routes, their ticks and their legs' prices."""

import pytest

from exchange.book.depth import Depth
from exchange.model.commands import PassTime
from exchange.model.orders import BUY, SELL
from exchange.model.phases import Phase
from tests.support.curve import Curve, months, strategy

FLY = strategy("butterfly", "ABC")
AB, BC = strategy("calendar", "AB"), strategy("calendar", "BC")
CME = {"algorithm": "cme", "top": {"min": 1}, "minimum": 2}


def implied(curve, symbol, side):
    tick = curve.contracts[symbol].tick
    return {tick.format(price): lots for price, lots in Depth(curve.group, symbol, side).implied.items()}


def test_a_butterfly_takes_two_lots_of_its_body_for_each_of_its_own():
    curve = Curve(months("ABC"), FLY)
    curve.offer("A", 10, 101), curve.bid("B", 7, 100), curve.offer("C", 10, 102)
    assert implied(curve, "ABC", SELL) == {"3": 3}
    assert curve.bid("ABC", 5, 4) == ["ABC 3 at 3 (101 100 102)", "A 3 at 101", "B 6 at 100", "C 3 at 102"]
    assert (implied(curve, "ABC", SELL), curve.queue(BUY, "ABC")) == ({}, [(4, 2)])


def test_the_body_gets_no_implied_orders_but_nothing_stays_crossed():
    curve = Curve(months("ABC"), FLY)
    curve.bid("ABC", 2, 3), curve.bid("ABC", 9, 4), curve.bid("ABC", 9, 4)
    curve.offer("A", 10, 101), curve.offer("C", 10, 102)
    assert implied(curve, "B", SELL) == {}
    assert curve.bid("B", 7, 100) == ["ABC 3 at 3 (101 100 102)", "A 3 at 101", "B 6 at 100", "C 3 at 102"]
    assert curve.queue(BUY, "ABC") == [(2, 6), (3, 9), (1, 2)]


@pytest.mark.parametrize("how", ["cancel", "trade", "expiry"])
def test_a_single_lot_that_leaves_the_body_uncovers_a_crossed_butterfly(how):
    curve = Curve(months("ABC"), FLY)
    curve.bid("B", 1, 101, tif="gtd", expire_ns=1000), curve.bid("B", 2, 100)
    curve.offer("A", 1, 100), curve.offer("C", 1, 100)
    assert curve.bid("ABC", 1, 0) == []
    {
        "cancel": lambda: curve.cancel(1),
        "trade": lambda: curve.offer("B", 1, 101),
        "expiry": lambda: curve.apply(PassTime(1000)),
    }[how]()
    assert curve.trades()[-4:] == ["ABC 1 at 0 (100 100 100)", "A 1 at 100", "B 2 at 100", "C 1 at 100"]


def test_a_butterfly_is_made_of_two_calendars_whichever_way_they_are_listed():
    curve = Curve(months("ABC"), AB, strategy("calendar", "CB"), FLY)
    curve.offer("AB", 5, 3), curve.offer("CB", 4, -1)
    assert curve.bid("ABC", 9, 2) == ["ABC 4 at 2 (100 97 96)", "AB 4 at 3 (100 97)", "CB 4 at -1 (96 97)"]
    assert implied(curve, "CB", BUY) == {"-1": 1}


def test_a_condor_is_made_of_either_pair_of_calendars_if_asked():
    calendars = [strategy("calendar", legs) for legs in ("AB", "CD", "AC", "BD")]
    for asked, offered in ((True, {"1": 2, "4": 3}), (False, {})):
        curve = Curve(
            months("ABCD"), *calendars, strategy("condor", "ABCD", **{"implied": True} if asked else {})
        )
        curve.offer("AB", 2, 3), curve.bid("CD", 9, 2), curve.offer("AC", 9, 5), curve.bid("BD", 3, 1)
        assert implied(curve, "ABCD", SELL) == offered


def test_a_level_that_two_routes_share_is_counted_once():
    curve = Curve(months("ABC"), FLY, AB)
    curve.bid("B", 10, 100), curve.offer("C", 9, 100), curve.bid("ABC", 9, 0), curve.bid("AB", 4, 0)
    assert implied(curve, "A", BUY) == {"100": 7}
    assert curve.offer("A", 8, 100, tif="fok") == []
    assert sorted(curve.offer("A", 7, 100, tif="fok")) == [
        "A 3 at 100", "A 4 at 100", "AB 4 at 0 (100 100)", "ABC 3 at 0 (100 100 100)", "B 4 at 100", "B 6 at 100", "C 3 at 100",
    ]  # fmt: skip


def test_an_implied_price_is_rounded_and_the_strategy_gets_the_difference():
    curve = Curve(months("A", "0.0025", "96") + months("B", "0.005", "96"), AB)
    curve.bid("A", 5, "96.0025"), curve.offer("AB", 5, "0.0050")
    curve.offer("A", 5, "96.0125"), curve.bid("AB", 5, "0.0000")
    assert (implied(curve, "B", BUY), implied(curve, "B", SELL)) == ({"95.995": 5}, {"96.015": 5})
    assert curve.offer("B", 1, "95.995") == [
        "B 1 at 95.995",
        "A 1 at 96.0025",
        "AB 1 at 0.0075 (96.0025 95.995)",
    ]


def test_the_finest_leg_follows_when_the_last_would_be_off_its_tick():
    curve = Curve(months("A", "0.0025", "96") + months("B", "0.005", "96"), AB)
    curve.bid("AB", 1, "0.01"), curve.bid("AB", 1, "0.0075")
    assert curve.offer("AB", 2, "0") == ["AB 1 at 0.0100 (96.0000 95.990)", "AB 1 at 0.0075 (96.0075 96.000)"]


@pytest.mark.parametrize(
    ("front_tick", "price", "legs"),
    [
        ("0.01", "96.0275", "96.02 96.03 96.03 96.03"),  # ICE's example
        ("0.01", "95.9725", "95.98 95.97 95.97 95.97"),
        ("0.005", "96.01375", "96.015 96.01 96.01 96.02"),
    ],
)
def test_a_packs_legs_move_together(front_tick, price, legs):
    curve = Curve(months("A", front_tick, "96") + months("BCD", "0.01", "96"), strategy("pack", "ABCD"))
    curve.bid("ABCD", 1, price)
    assert curve.offer("ABCD", 1, price) == [f"ABCD 1 at {price} ({legs})"]


def test_a_bundle_is_filled_at_its_legs_average_even_off_its_tick():
    names = "ABCDEFGHIJKL"
    curve = Curve(months(names), strategy("bundle", names, implied=True))
    for name in names:
        curve.offer(name, 1, 100 + (name == "A"))
    assert implied(curve, names, SELL) == {"100.25": 1}
    assert curve.bid(names, 1, "100.25")[0] == f"{names} 1 at 100.0833333333 (101{' 100' * 11})"


def test_an_auction_in_a_strategy_uncrosses_on_its_tick():
    curve = Curve(months("A", reference_price="103") + months("B"), strategy("calendar", "AB", tick_size=2))
    curve.phase("auction", "AB")
    curve.bid("AB", 1, 6), curve.offer("AB", 1, 0)
    curve.phase("open", "AB")
    assert curve.trades() == ["AB 1 at 2 (103 101)"]


@pytest.mark.parametrize(
    ("explicit", "wanted"), [(True, [291, 42, 63, 84, 21]), (False, [101, 150, 200, 50])]
)
@pytest.mark.parametrize("arrival", ["BCDE", "EDCB"])
def test_cmes_complex_match_example(explicit, wanted, arrival):
    curve = Curve(months("ABCDE", matching=CME), *(strategy("calendar", f"A{far}") for far in arrival))
    for far in arrival:
        lots = dict(zip("BCDE", (200, 300, 400, 100), strict=True))[far]
        curve.bid(f"A{far}", lots, 0), curve.bid(far, lots, 100)
    for lots in (100, 900) * explicit:
        curve.bid("A", lots, 100)
    curve.offer("A", 501, 100)
    (match,) = curve.events[1:]
    routes = [each.lots for each in match.aggregates if each.books]
    assert [501 - sum(routes)] * explicit + routes == wanted


def test_routes_rank_by_expiry_and_not_by_listing():
    listing = (
        months("A", matching=CME, expiry="2030-03-01")
        + months("C", expiry="2030-09-01")
        + months("B", expiry="2030-06-01")
    )
    curve = Curve(listing, strategy("calendar", "AC"), AB)
    for symbol, price in (("AC", 0), ("C", 100), ("AB", 0), ("B", 100)):
        curve.bid(symbol, 5, price)
    assert curve.offer("A", 1, 100)[1] == "AB 1 at 0 (100 100)"


@pytest.mark.parametrize(("matching", "legs"), [(CME, "(99 97)"), ("pro_rata", "(104 102)")])
def test_under_cme_the_leg_that_traded_last_is_the_anchor(matching, legs):
    curve = Curve(months("AB", matching=matching), AB)
    for symbol, price in (("A", 104), ("B", 97), ("AB", 2)):
        curve.bid(symbol, 1, price), curve.offer(symbol, 1, price)
    assert curve.trades() == [f"AB 1 at 2 {legs}"]


def test_an_expiry_closes_a_contract_and_its_strategies_for_good():
    curve = Curve(months("A", expiry="2030-01-01T00:00:00Z") + months("BC"), AB, BC)
    for symbol, price in (("A", 90), ("AB", -9), ("BC", -9), ("B", 90)):
        curve.bid(symbol, 1, price, tif="gtc")
    expiry_ns = curve.group.next_expiry_ns
    assert (expiry_ns, curve.apply(PassTime(expiry_ns - 1))) == (1_893_456_000 * 10**9, [])
    assert curve.apply(PassTime(expiry_ns)) == [("cancelled", 1, 0), ("cancelled", 2, 0)]
    assert curve.events[-1].order.status == "expired"
    curve.phase("open")
    assert [s for s, book in curve.group.books.items() if book.phase is Phase.CLOSED] == ["A", "AB"]
    curve.bid("AB", 1, 0)
    assert (curve.events[0].rejection.text, curve.group.next_expiry_ns) == ("AB has expired", None)
