"""What an algorithm needs besides orders and books: instruments, sending without waiting, wakes and profit."""

import asyncio
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import pitsim
from exchange.config import load_venue
from exchange.config.policies import parse_policy
from pitsim import Client, ClientError, Instrument, Level, Profit, Rejected
from tests.support.server import Server, write_venue

EXAMPLES = Path(__file__).parents[3] / "examples"


async def test_instruments_have_the_venues_terms(version):
    with Server("sofr", ["--clock", "manual"]) as server:
        async with Client("A", port=server.port, version=version) as client:
            found, again = await asyncio.gather(client.instruments(), client.instruments())
    assert found == again
    for contract in load_venue("sofr").contracts:
        given, formula = found.pop(contract.symbol), contract.formula
        assert given.kind == (formula.kind if formula else "outright")
        assert given.legs == dict(zip(contract.legs or (), formula.ratios if formula else (), strict=True))
        assert (given.tick_size, given.point_value) == (contract.tick.size, contract.point_value)
        assert (given.currency, given.expiry.timestamp() * 10**9) == ("USD", contract.expiry_ns)
        assert parse_policy(given.matching) == contract.policy
    assert not found


async def test_terms_that_a_venue_lacks_are_none(a, scripted):
    assert (await a.instruments())["S"].kind == "calendar"
    assert (await a.instruments())["X"] == Instrument(
        "X", "outright", Decimal("0.25"), None, None, None, {}, "fifo"
    )
    parts = ["35=y|320={320}|560=0|893=N|146=1|55=X|58=a=b", "35=y|320={320}|560=0|893=Y|146=1|55=Y|969=0.5"]
    venue, client = await scripted(answers={"x": parts})
    found = await client.instruments()
    assert (found["X"], found["Y"].tick_size) == (
        Instrument("X", None, None, None, None, None, {}, None),
        0.5,
    )
    venue.answers["x"] = ["35=j|45={34}|372=x|380=3|58=not here"]
    with pytest.raises(Rejected, match="not here"):
        await client.instruments()


async def test_a_submitted_order_is_pending_until_it_is_answered(a):
    good, bad = a.submit("buy", "X", 5, 100), a.submit("sell", "X", 5, "100.1", client_order_id="again")
    assert (good.status, bad.status, a.open_orders) == ("pending", "pending", [good, bad])
    with pytest.raises(Rejected, match="tick size"):
        await bad.accepted()
    assert (good.status, (await bad.done()).status, a.open_orders) == ("new", "rejected", [good])
    assert "tick size" in bad.text
    assert (await a.submit("sell", "X", "many", 101).done()).status == "rejected"

    hasty = a.submit("buy", "X", 5, 99)
    await hasty.cancel()
    a.submit("buy", "X", 5, 98)
    await a.cancel_all()
    assert (hasty.status, a.open_orders) == ("cancelled", [])


@pytest.mark.parametrize("reset", [False, True])
async def test_a_submit_that_was_cut_off_is_settled_on_reconnecting(a, reset):
    arrived = a.submit("buy", "X", 5, 100)
    a._session._connection._why_lost = "nothing more is written"
    lost = a.submit("buy", "X", 5, 99)
    with pytest.raises(ClientError):
        await lost.accepted()
    await a.connect(reset=reset)
    assert (arrived.status, lost.status, a.open_orders) == ("new", "rejected", [arrived])


async def test_a_self_match_id_keeps_two_orders_apart(a):
    resting = await a.buy("X", 5, 100, self_match_id="desk")
    incoming = await a.sell("X", 5, 100, self_match_id="desk", self_match="cancel_incoming")
    assert ((await incoming.done()).status, resting.status) == ("cancelled", "new")
    await resting.replace(price=101)
    await a.sell("X", 5, 100, self_match_id="desk")
    assert ((await resting.done()).status, resting.filled) == ("cancelled", 0)
    with pytest.raises(ValueError, match="needs a self_match_id"):
        a.submit("buy", "X", 1, 1, self_match="cancel_resting")


async def test_a_book_by_price_without_ones_own_orders(a, b):
    book = await a.book("X")
    await b.buy("X", 7, 99)
    for price in (99, 100):
        await a.buy("X", 5, price)
    await a.sync()
    assert book.others.bids == [Level(99, 7, 1)]
    await a.buy("X", 50, 99, display_quantity=2)
    with pytest.raises(ClientError, match="iceberg"):
        _ = book.others.bids
    assert (await a.book("X", orders=True)).others.bids == [Level(99, 7, 1)]


def test_waking_only_for_prices_and_for_any_of_several_books(play):
    async def algorithm(client):
        books = {"all": await client.book("X"), "top": await client.book("X", depth=1, orders=True)}
        woken = []
        for prices_only in (False, False, True, True):
            changed = await client.changed(books, prices_only=prices_only)
            woken.append([client.now().second, [name for name, book in books.items() if book in changed]])
        await books["all"].changed(prices_only=True)
        return woken, client.now().second

    rows = [
        "b,buy,5,99",
        "c,buy,5,98",
        "d,buy,5,99",
        "e,buy,5,99",
        "f,sell,5,101",
        "g,sell,1,99",
        "h,sell,14,99",
        "i,sell,1,102",
        "j,buy,1,100",
    ]
    woken, last = play(algorithm, *[f"{at},M,new,{row}" for at, row in enumerate(rows)])["result"]
    assert (woken, last) == ([[1, ["all"]], *[[at, ["all", "top"]] for at in (2, 4, 6)]], 8)


def test_aggressors_and_microseconds(play):
    async def algorithm(client):
        trades = (await client.book("X")).trades()
        sent, order = client.now(fine=True), await client.sell("X", 1)
        await order.done()
        waits = [
            (moment - sent).microseconds
            for moment in (
                order.fills[0].time,
                (await anext(trades)).time,
                client.now(fine=True),
            )
        ]
        assert (client.now().microsecond, client.now(fine=True).microsecond) == (0, 180)
        await client.buy("X", 1)
        await client.sell("X", 1)
        return waits, [(await anext(trades)).aggressor for _ in range(2)]

    rows = ["0,M,new,b,buy,5,99", "0,M,new,s,sell,5,101"]
    assert play(algorithm, *rows, latency_ms=0.03)["result"] == [[30, 30, 60], ["buy", "sell"]]


async def test_another_venues_fees_aggressors_and_times(scripted):
    fill = "35=8|11={11}|37=1|150=F|39=1|55=X|54=1|32=2|31=10|60=20270104-09:00:00.123456789|17="
    fills = [f"{fill}a", f"{fill}b|12=0.5|13=1|15=EUR", f"{fill}c|12=0.5|13=2"]
    venue, client = await scripted(answers={"D": fills, "V": ["35=W|262={262}|55=X|268=0"]})
    order, trades = await client.buy("X", 10, 10), (await client.book("X")).trades()
    assert [(each.fee, each.fee_currency) for each in order.fills] == [(None, None), (1, "EUR"), (None, None)]
    assert order.fills[0].time == datetime(2027, 1, 4, 9, 0, 0, 123456, UTC)
    await venue.say("35=X|262={262}|268=2|279=0|269=2|270=10|271=1|279=0|269=2|270=10|271=1|5797=2")
    assert [(await anext(trades)).aggressor for _ in range(2)] == [None, "sell"]
    await venue.say("35=8|37=1|150=F|39=1|55=X|54=1|32=2|31=10|17=d|442=3")
    assert client.profit().points is None


async def test_profit_holds_strategies_in_their_legs_and_takes_back_a_bust(tmp_path, version):
    terms = {"tick_size": 1, "reference_price": 100, "matching": "fifo", "point_value": 10, "currency": "USD"}
    contracts = [{"symbol": symbol, **terms} for symbol in ("NEAR", "FAR")]
    with Server(write_venue(tmp_path, contracts=contracts, fees={"maker": -0.25, "taker": 0.5})) as server:
        pit = server.api
        async with Client("A", port=server.port, version=version) as client:
            assert client.profit() == Profit(0, {}, {})
            pit.sell("S", 3, 2)
            spread = await (await client.buy("S", 3, 2)).done()
            await client.sell("NEAR", 3, 104)
            pit.buy("NEAR", 3, 104)
            await client.sync()
            assert (spread.fills[0].fee, spread.fills[0].fee_currency) == (3, "USD")
            unmarked = client.profit()
            assert (unmarked.points, unmarked.money, unmarked.fees) == (None, None, {"USD": 2.25})
            assert unmarked.by_symbol["NEAR"] == Profit(12, None, {"USD": -0.75})

            for symbol in ("NEAR", "FAR"):
                pit.buy(symbol, 1, 90)
                pit.sell(symbol, 1, 101)
                await client.book(symbol)
            await client.instruments()
            marked = client.profit()
            assert (marked.points, marked.money) == (19.5, {"USD": 192.75})
            assert marked.by_symbol["S"] == Profit(0, {"USD": -3}, {"USD": 3})

            pit.request("POST", f"/api/trades/{pit.trades(symbol='S')[0]['trade_id']}/bust")
            await client.sync()
            assert [fill.fee for fill in spread.fills] == [3, -3]
            assert (client.profit().points, client.profit().money) == (25.5, {"USD": 255.75})


async def test_details_end_with_the_connection_that_asked_for_them(server):
    async with Client("A", port=server.port) as client:
        await client.buy("X", 5, 100)
    server.api.sell("X", 1)
    peer = server.connect("A")
    peer.logon()
    peer.send("35=V|262=m|263=0|264=0|266=N|267=1|269=0|146=1|55=X")
    snapshot = peer.receive()
    assert (snapshot[271], len(snapshot[273]), snapshot.get(20001)) == ("4", len("09:00:00.000"), None)


@pytest.mark.parametrize("name", ["curve_maker", "pack"])
def test_the_examples_are_short(name):
    text = (EXAMPLES / f"{name}.py").read_text()
    assert (text.count("\n") < 80, text.count("def ")) == (True, 1)


def test_the_curve_maker_quotes_and_hedges():
    params = {"wanted": 30, "unhedged": 10}
    (run,) = pitsim.backtest(
        f"{EXAMPLES}/curve_maker.py:make_curve",
        venue="sofr",
        duration=300,
        seeds=[2],
        latency_ms=5,
        params=params,
    )["runs"]
    assert run["status"] == "ok"
    assert min(run["bought"], run["sold"]) > 10
    assert abs(run["bought"] - run["sold"]) <= 10


def test_the_pack_is_bought_exactly():
    params = {"lots": 400, "seconds": 60.0, "patience": [0, 0.5]}
    runs = pitsim.backtest(
        f"{EXAMPLES}/pack.py:buy_pack", venue="sofr", duration=70, latency_ms=5, params=params
    )["runs"]
    assert [run["result"] for run in runs] == [{"bought": 400}] * 2


@pytest.mark.parametrize("is_answered", [True, False])
async def test_replaces_that_overlap_all_take_effect(a, is_answered):
    order = a.submit("buy", "X", 500, 99)
    if is_answered:
        await order.accepted()
    await asyncio.gather(order.replace(quantity=5), order.replace(price="99.50"))
    assert (order.quantity, order.price) == (5, Decimal("99.50"))
    with pytest.raises(Rejected):
        await order.replace(price="99.51")
    await order.replace(quantity=4)
    assert (order.quantity, order.price) == (4, Decimal("99.50"))
    order = a.submit("buy", "X", 1, 99)
    await asyncio.gather(order.replace(quantity=2), order.cancel())
    assert (order.quantity, order.status) == (2, "cancelled")


def test_others_leaves_out_an_order_that_the_feed_shows_before_its_report(tmp_path):
    async def join(client):
        book = await client.book("X", orders=True)
        orders = [client.submit("buy", "X", 5, 99), client.submit("buy", "X", 7, 100)]
        seen = [[(str(each.price), each.quantity) for each in book.others.bids]]
        while len(book.bids) < 2:
            await book.changed()
        assert [(order.status, book.bids[1].quantity) for order in orders] == [("pending", 10)] * 2
        return [*seen, [(str(each.price), each.quantity) for each in book.others.bids]]

    venue = write_venue(tmp_path, books={"X": {"bids": {"99": [5]}}})
    (run,) = pitsim.backtest(join, venue=venue, duration=5, latency_ms=20, feed_latency_ms=1)["runs"]
    assert run["result"] == [[["99.00", 5]]] * 2, run["error"]


@pytest.mark.parametrize("version", ["FIX.4.4"])
async def test_profit_is_unknown_after_missed_fills_and_while_cut_off(server, a):
    server.api.buy("X", 1, 98), server.api.sell("X", 9, 101)
    await a.book("X")
    await a.buy("X", 1)
    order = await a.buy("X", 10, 99)
    await a.sync()
    assert a.profit().points == -1
    server.api.fault("A", cut=True)
    with pytest.raises(pitsim.Disconnected):
        await order.done()
    assert a.profit().points is None
    server.api.sell("X", 4, 99)
    await a.connect(reset=True)
    assert a.profit().points == -1
    await a.refresh_orders()
    assert (order.filled, a.profit().points) == (4, None)
