"""The traders that see the book. `benchmarks/realism.py` measures them over many seeds."""

import asyncio
import json
import statistics
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import pytest

import pitsim
from exchange.allocation.fifo import Fifo
from exchange.book.group import RULES_VERSION
from exchange.config import ConfigError, load_venue
from exchange.config.policies import parse_policy
from exchange.limits import WorkLimit
from exchange.model.commands import PlaceOrder
from exchange.model.events import OrderAccepted
from exchange.model.orders import BUY
from exchange.model.trades import Matched
from exchange.traders.reactive.curve import Curve, months_of
from exchange.traders.reactive.supply import size_for_share
from exchange.venue.clock import start_ns
from exchange.venue.timeline.reactive_traders import CurveTrack
from pitsim import Pit
from pitsim.analysis.run import new_market, run
from tests.support.curve import listed, months
from tests.support.server import run as run_pitsim

EURIBOR = load_venue("euribor").only(["EURIBOR"])
H27 = "EURIBOR-H27"


def events_of(venue, seconds):
    market, events = new_market(venue), []
    market.listeners.append(events.extend)
    run(venue, market, None, seconds, lambda _: None)
    return events


def simulated(*flags):
    return json.loads(run_pitsim("simulate", "euribor", "--json", *flags).stdout)


def backtest(algorithm, **options):
    runs = pitsim.backtest(algorithm, product="EURIBOR", **options)["runs"]
    assert [each["error"] for each in runs] == [None] * len(runs)
    return runs


def test_a_busy_month_looks_like_a_pro_rata_market_and_unlike_it_under_fifo():
    flags = "--product", "EURIBOR", "--duration", 900, "--seed", 2
    usual, fifo = (simulated(*flags, *more)["figures"][2] for more in ([], ["--policy", "fifo"]))
    assert usual["one_tick_spread"] >= 0.95
    assert usual["cancelled"] >= 0.9
    assert 50 <= usual["depth_ratio"] <= 200
    assert 0.45 > usual["markouts"]["1"] > max(usual["whole_level_markouts"]["1"], 0)
    assert fifo["depth"] < usual["depth"] / 2


@pytest.mark.parametrize(("policy", "lots"), [("fifo", 100), ("pro_rata", 800), ("time_pro_rata:2", 3200)])
def test_a_quote_is_as_large_as_the_policy_demands(policy, lots):
    assert size_for_share(parse_policy(policy), ahead=1000, wanted=100, incoming=250, largest=9000) == lots


def test_the_uninformed_come_alike_under_any_policy():
    def arrivals(venue):
        orders = [each.order for each in events_of(venue, 200) if isinstance(each, OrderAccepted)]
        return {
            (o.queued_ns // 1000, o.symbol, o.side, o.quantity) for o in orders if o.owner == "UNINFORMED"
        }

    usual = arrivals(EURIBOR)
    assert len(usual) > 50
    assert usual == arrivals(EURIBOR.under(Fifo())) != arrivals(EURIBOR.changed(seed=2))


def test_a_product_trades_alike_whether_or_not_the_others_are_listed():
    alone, among = (
        simulated("--duration", 120, *flags)["contracts"] for flags in (["--product", "SONIA"], [])
    )
    assert alone == [row for row in among if row["symbol"].startswith("SONIA")]
    assert "Did you mean 'SONIA'?" in run_pitsim("simulate", "euribor", "--product", "SONYA").stderr


@pytest.mark.parametrize(
    ("name", "product", "basis_points"),
    [
        ("euribor", "EURIBOR", [3.5, 7.9, 5.0]),
        ("sofr", "SR3", [1.4, 6.7, 4.7]),
        ("eurex", "FST3", [3.5, 7.9, 5.0]),
    ],
)
def test_a_days_moves_are_those_of_the_real_curve(name, product, basis_points):
    venue = load_venue(name).only([product])
    began_ns, contracts = start_ns(venue.settings), months_of(product, venue.contracts)
    contracts = [replace(each, expiry_ns=None) for each in contracts]
    curve, days = Curve(venue.settings.background.reactive[0], contracts, 1, {}, began_ns), []
    for day in range(61):
        curve.move_to(began_ns + day * 86_400 * 10**9)
        days.append([100 * float(month.contract.tick.size) * month.value for month in curve.months])
    first, fifth, last = ([b[n] - a[n] for a, b in pairwise(days)] for n in (0, 4, 11))
    assert [statistics.pstdev(each) for each in (first, fifth, last)] == pytest.approx(basis_points, rel=0.25)
    correlations = [statistics.correlation(each, fifth) for each in (first, last)]
    assert correlations == pytest.approx([0.7, 0.9], rel=0.25)


def test_a_run_starts_with_the_queues_that_it_keeps():
    async def watch(client):
        books, looks = [await client.book(f"SR3-{month}", depth=1) for month in ("H27", "U27", "Z27")], []
        for _ in range(30):
            looks.append([(b.bids[0].quantity + b.offers[0].quantity, b.bids[0].orders) for b in books])
            await asyncio.sleep(9.5)
        return looks

    looks = pitsim.backtest(watch, venue="sofr")["runs"][0]["result"]
    for month in zip(*looks, strict=True):
        assert month[0][0] == pytest.approx(statistics.fmean(lots for lots, _ in month), rel=0.3)
    assert statistics.fmean(orders for look in looks for _, orders in look[1:]) >= 20


def test_packs_are_deep_and_their_maker_lays_them_off_in_the_legs():
    async def buy_packs(client):
        await asyncio.sleep(0.5)
        legs = [await client.book(f"EURIBOR-{month}27", depth=1) for month in "HMUZ"]
        offered = sum(book.offers[0].price for book in legs) / 4
        order = await client.buy("EURIBOR-PACK-H27", 2000)
        await order.done()
        return [order.filled, float(order.average_price - offered)]

    filled, above_the_legs = backtest(buy_packs)[0]["result"]
    assert filled == 2000
    assert abs(above_the_legs) < 0.005
    with Pit("euribor") as pit:
        pit.advance(0.5)
        pit.buy("EURIBOR-PACK-H27", 2000, participant="A")
        pit.advance(1)
        trades = [trade for month in "HMUZ" for trade in pit.trades(symbol=f"EURIBOR-{month}27")]
    assert sum(each["quantity"] for each in trades if each["buyer"] == "MAKER-CURVE") > 1000


def test_only_the_maker_of_the_strategies_ever_takes_even_across_news():
    venue = EURIBOR.changed(start_time=EURIBOR.settings.start_time.replace(minute=26))
    takers = {match.trades[0].taker.owner for match in events_of(venue, 300) if isinstance(match, Matched)}
    assert takers - {"MAKER-CURVE"} == {"INFORMED", "UNINFORMED"}


def test_sweeping_the_front_months_and_selling_them_back_loses():
    async def pump(client, wait):
        books = [await client.book(f"EURIBOR-{month}27", depth=1) for month in "HMUZ"]
        for _ in range(3):
            await asyncio.gather(*[client.buy(b.symbol, b.offers[0].quantity) for b in books])
            await asyncio.sleep(wait)
            while held := {symbol: lots for symbol, lots in client.positions.items() if lots}:
                await asyncio.gather(*[client.sell(symbol, lots) for symbol, lots in held.items()])
                await asyncio.sleep(wait)

    assert max(Decimal(each["profit_points"]) for each in backtest(pump, params={"wait": [0.01, 2]})) < -50


def test_makers_keep_within_a_limit_on_orders_at_one_price():
    protections = {"orders_per_level": 1, "splitting": "reject"}
    venue = {
        "contracts": months("X", protections=protections),
        "background": {"reactive": [{"product": "X"}]},
    }
    with Pit(venue) as pit:
        pit.advance(20)
        book = pit.book("X")
    assert int(book["offers"][0]["price"]) - int(book["bids"][0]["price"]) == 1
    assert 2 <= max(level["orders"] for level in book["bids"]) <= 3


def test_a_strategys_value_is_its_legs_and_an_expired_month_keeps_its_last():
    venue = EURIBOR.changed(start_time=EURIBOR.settings.start_time.replace(month=3, day=15, minute=59))
    began_ns = start_ns(venue.settings)
    track, seen = CurveTrack(venue, {}, began_ns), []
    for seconds in (30, 70, 200):
        at_ns = began_ns + seconds * 10**9
        seen.append([track.value(f"EURIBOR-{name}", at_ns) for name in ("H27", "M27", "U27", "H27-M27-U27")])
    a, b, c, fly = seen[0]
    assert fly == pytest.approx(a - 2 * b + c, abs=1e-6)
    assert seen[0][0] != seen[1][0] == seen[2][0]
    assert seen[1][1] != seen[2][1]
    assert (
        max(
            e.order.queued_ns
            for e in events_of(venue, 90)
            if isinstance(e, OrderAccepted) and e.order.symbol == H27
        )
        < began_ns + 60 * 10**9
    )


def test_buying_raises_the_price_and_its_cost_and_only_part_of_that_lasts():
    async def buy(client, lots=0):
        book, mids = await client.book(H27, depth=1), []
        for _ in range(24):
            await asyncio.sleep(5)
            if lots:
                await client.buy(H27, lots // 24)
        for seconds in (1, 300):
            await asyncio.sleep(seconds)
            mids.append(float(book.bids[0].price + book.offers[0].price) / 2)
        return mids

    runs = backtest(buy, params={"lots": [0, 2400, 168_000]})
    none, _, many = (each["result"] for each in runs)
    assert 0 < many[1] - none[1] < many[0] - none[0]
    assert runs[2]["slippage_ticks"] > runs[1]["slippage_ticks"]


async def test_two_clients_cannot_steer_the_makers_by_trading_with_each_other():
    venue = {"contracts": months("X"), "background": {"reactive": [{"product": "X", "volatility": 0}]}}
    with Pit(venue) as pit:
        pit.sell("X", 10**6, 101, participant="A")
        pit.advance(1)
        pit.buy("X", 10**6, 101, participant="B")
        pit.advance(1)
        assert pit.book("X")["bids"][0]["price"] == "100"


def test_huge_quotes_that_are_left_alone_lose():
    async def leave(client):
        book = await client.book(H27, depth=1)
        bid = await client.buy(H27, 50_000, book.bids[0].price)
        offer = await client.sell(H27, 50_000, book.offers[0].price)
        await next(asyncio.as_completed([bid.done(), offer.done()]))

    (result,) = backtest(leave)
    assert result["markout_ticks"]["1s"] < 0


def test_the_market_recovers_after_a_client_has_walked_the_price_band_away():
    async def vandalise(client):
        book = await client.book(H27, depth=1)
        start = price = book.offers[0].price
        await client.buy(H27, 100_000)
        for _ in range(4):
            price += Decimal("0.09")
            await client.sell(H27, 1, price)
            await client.buy(H27, 100_000, price, time_in_force="ioc")
        await asyncio.sleep(120.5)
        return [float(book.bids[0].price - start), float(book.offers[0].price - book.bids[0].price)]

    (result,) = backtest(vandalise)
    assert abs(result["result"][0]) < 0.05
    assert result["result"][1] == 0.005


async def test_a_served_exchange_in_lockstep_agrees_with_a_backtest():
    async def join(client):
        for month in "HMUZ":
            book = await client.book(f"EURIBOR-{month}27", depth=1)
            await client.buy(book.symbol, 3000, book.bids[0].price)
        await asyncio.Future()

    with Pit("euribor") as pit:
        async with pit.client() as client:
            task = asyncio.create_task(join(client))
            await pit.run_for(90)
            task.cancel()
            assert sum(client.positions.values()) == backtest(join, duration=90)[0]["bought"] > 0


def test_they_quote_again_after_a_kill(start, tmp_path):
    flags, venue = (
        ("--data-dir", tmp_path / "data"),
        {"clock": "manual", "background": {"reactive": [{"product": "P"}]}},
    )
    server = start(*flags, **venue)
    server.api.advance(60)
    before = server.api.trades(symbol="P")[0]
    server.kill()
    api = start(*flags, **venue).api
    api.advance(20)
    after = api.trades(symbol="P")[0]
    assert after["trade_id"] > before["trade_id"]
    assert abs(Decimal(after["price"]) - Decimal(before["price"])) <= Decimal("0.01")


def test_compare_uses_a_flow_that_ignores_the_policy():
    assert "with stock traders" in run_pitsim("compare", "sofr", "--duration", 1).stdout


@pytest.mark.parametrize(
    ("reactive", "words"),
    [
        ([{"product": "B"}], "'B' is not a product"),
        ([{"product": "A"}] * 2, "has reactive traders already"),
        ([{"product": "A", "strategies": ["A-*"]}], "matches no strategy"),
        ([{"product": "A", "news": [{"at": "10:00+01:00"}]}], "in UTC"),
        ([{"product": "A", "news": [{"at": "10:00", "tiks": 2}]}], "Did you mean 'ticks'?"),
        ([{"product": "A", "news": [{"at": "noon"}]}], "at: must be"),
        ([{"product": "A", "busy_hours": {"start": "10:00+01:00", "end": "12:00"}}], "in UTC"),
        ([{"product": "A", "relative_activity": [1, 0]}], "relative_activity"),
    ],
)
def test_mistakes_are_named(reactive, words):
    with pytest.raises(ConfigError) as caught:
        listed(contracts=months("A"), background={"reactive": reactive})
    assert words in str(caught.value)


def test_a_price_with_too_many_orders_for_the_work_limit_is_no_shelter_from_the_informed():
    market, price = new_market(EURIBOR), EURIBOR.contracts[0].reference_price + 5
    market.set_rules(RULES_VERSION, WorkLimit(trades=100, looks=10**6, stops=10))
    for lots in [10_000] + [1] * 200:
        market.run(H27, PlaceOrder(0, "SHELTERED", market.next_order_id(H27), "", H27, BUY, lots, price))
    takers = Counter()
    market.listeners.append(
        lambda events: takers.update(
            t.taker.owner for e in events if type(e) is Matched for t in e.trades if t.taker
        )
    )
    run(EURIBOR, market, None, 6, lambda _: None)
    assert takers["INFORMED"] >= 10
