"""A client's place, priority and share, held to what the engine then does."""

import asyncio
import json
import random
import subprocess
import sys
from collections import Counter

import pytest

import pitsim
from exchange.config import load_venue
from exchange.config.policies import parse_policy, policy_text
from exchange.config.values import write_policy
from pitsim import Client, ClientError, Level, Queue
from tests.support.server import run, write_venue

BUNDLED = ("stir", "liffe-2007", "euribor", "cme", "sofr", "eurex")
POLICIES = {policy_text(each.policy) for name in BUNDLED for each in load_venue(name).contracts} | {
    "eurex:pro_rata",
    "pro_rata,threshold=3,priority.collar=20,priority.cap=60",
    "time_pro_rata:rank,priority.collar=20,priority.cap=60",
}
MIDS = {"X": 100, "Y": 100, "Z": 100, "XY": 0, "XZ": 0}
SIGNS = {"buy": 1, "sell": -1}


def curve(policy):
    terms = {"tick_size": 1, "reference_price": 100, "matching": write_policy(parse_policy(policy))}
    return {
        "contracts": [{"symbol": symbol, **terms} for symbol in "XYZ"],
        "spreads": [{"symbol": legs, "legs": list(legs)} for legs in ("XY", "XZ")],
    }


async def stir_up(rng, clients, side):
    """Rests, amends, cancels or trades. Most of it falls on one side of X, or implies orders there."""
    client, symbol = rng.choice(clients), rng.choice(["X", "X", *MIDS])
    roll, lots = rng.random(), rng.choice([1, 3, 20, 26, 51, 90, 300, 700])
    price = MIDS[symbol] - SIGNS[side] * rng.randint(0, 2 if symbol == "X" else 1)
    if roll < 0.6 or not client.open_orders:
        await client.submit(side, symbol, lots, price).accepted()
    elif roll < 0.7:
        await client.submit("sell" if side == "buy" else "buy", symbol, 5 * lots, time_in_force="ioc").done()
    elif roll < 0.8:
        await rng.choice(client.open_orders).cancel()
    elif roll < 0.9:
        order = rng.choice(client.open_orders)
        await order.replace(quantity=order.filled + lots)
    else:
        order = rng.choice(client.open_orders)
        await order.replace(price=MIDS[order.symbol] - SIGNS[side] * rng.randint(0, 1))


@pytest.mark.parametrize(("seed", "policy"), list(enumerate(sorted(POLICIES))))
def test_a_share_is_the_real_fill(play, seed, policy):
    side, version = ("buy", "sell")[seed % 2], ("FIX.4.2", "FIX.4.4", "FIXT.1.1")[seed % 3]

    async def algorithm(rival):
        rng, seen, wrong = random.Random(seed), Counter(), []
        async with Client("ME", version=version, heartbeat_s=0) as me:
            for _ in range(15):  # It subscribes late.
                await stir_up(rng, [me, rival], side)
            book = await me.book("X", orders=True, depth=seed % 4)
            for _ in range(70):
                for _ in range(3):
                    await stir_up(rng, [me, rival], side)
                    await me.sync()
                if not (levels := book.bids if side == "buy" else book.offers):
                    continue
                price, size = levels[0].price, rng.choice([2, 25, 51, 200])
                if is_better := rng.random() < 0.5 and price != 100:
                    price += SIGNS[side]
                there = size + (0 if is_better else levels[0].quantity + levels[0].implied)
                lots = rng.choice([rng.randint(1, 12), rng.randint(1, there), rng.randint(1, there + 5)])
                foreseen = book.share_if_joined(side, price, size, lots)
                joiner = await me.submit(side, "X", size, price).accepted()
                await me.sync()
                mine = [each for each in me.open_orders if (each.symbol, each.price) == ("X", price)]
                shares = [foreseen] + [each.share_of(lots) for each in mine]
                before = [each.filled for each in [joiner, *mine]]
                seen["priority"] += any(each.queue.has_priority for each in mine)
                seen["implied"] += not is_better and levels[0].implied > 0
                seen["checked"] += len(shares)
                await rival.submit(
                    "sell" if side == "buy" else "buy", "X", min(lots, there), price, time_in_force="ioc"
                ).done()
                await me.sync()
                real = [each.filled - was for each, was in zip([joiner, *mine], before, strict=True)]
                if real != shares:
                    wrong.append([lots, shares, real])
        return wrong, seen

    played = play(algorithm, "0,M,new,b,buy,1,1", venue=curve(policy), latency_ms=seed % 3)
    wrong, seen = played["result"]
    assert wrong == []
    assert seen["checked"] > 100
    assert seen["implied"] > 5
    assert (seen["priority"] > 0) == (parse_policy(policy).priority_rule() is not None)


@pytest.mark.parametrize(
    ("venue", "symbol"),
    [
        ("sofr", "SR3-U27"),
        ("eurex", "FEU3-M27"),
        ("euribor", "EURIBOR-M27-U27"),
        ("stir-live", "STERLING-M27"),
    ],
)
def test_a_share_is_the_real_fill_among_a_bundled_venues_traders(venue, symbol):
    async def algorithm(me):
        rng, book, found = random.Random(1), await me.book(symbol, orders=True), []
        async with Client("RIVAL", heartbeat_s=0) as rival:
            for _ in range(25):
                await asyncio.sleep(0.7003)
                side, other = rng.sample(list(SIGNS), 2)
                for level in (book.bids if side == "buy" else book.offers)[:1]:
                    lots = rng.randint(1, level.quantity + level.implied)
                    if (foreseen := book.share_if_joined(side, level.price, 150, lots)) is not None:
                        order = me.submit(side, symbol, 150, level.price)
                        await order.accepted()
                        await rival.submit(other, symbol, lots, level.price, time_in_force="ioc").done()
                        await me.cancel_all()
                        found.append([foreseen, order.filled])
        return found

    (played,) = pitsim.backtest(algorithm, venue=venue, duration=30)["runs"]
    foreseen, real = zip(*played["result"], strict=True)
    assert foreseen == real
    assert len(set(real)) > 5


async def test_a_place_and_a_priority_through_fills_and_amendments(server, version):
    async with Client("A", port=server.port, version=version) as a, Client("B", port=server.port) as b:
        first = await a.buy("P", 200, 100)
        await b.buy("P", 300, 100)
        last = await a.buy("P", 100, 100)
        await b.sell("P", 30)
        assert (first.queue, first.share_of(10)) == (None, None)

        book = await a.book("P", orders=True)
        assert (first.queue, last.queue) == (Queue(0, 0, 570, True), Queue(470, 2, 570, False))
        assert (first.share_of(70), first.share_of(120), last.share_of(120)) == (70, 80, 10)
        assert book.others.bids == [Level(100, 300, 1)]
        assert book.share_if_joined("buy", "100.005", 51, 40) == 40

        await first.replace(quantity=150)
        await a.sync()
        assert first.queue == Queue(0, 0, 520, True)
        await first.replace(quantity=160)
        await a.sync()
        assert (first.queue, last.queue) == (Queue(400, 2, 530, False), Queue(300, 1, 530, False))

        await a.close()
        await a.connect()
        assert first.queue == Queue(400, 2, 530, False)
        await last.cancel()
        assert (last.queue, book.others.bids) == (None, [Level(100, 300, 1)])


async def test_what_is_out_of_sight_is_not_guessed(server):
    async with Client("A", port=server.port) as a:
        orders = [await a.buy("X", 5, price) for price in (100, 99)]
        await a.sell("X", 5, 101)
        book = await a.book("X", depth=1, orders=True)
        assert [order.share_of(3) for order in orders] == [3, None]
        assert [book.share_if_joined("buy", price, 5, 7) for price in (99, 100, 100.5, 101)] == [
            None,
            2,
            5,
            None,
        ]
        for arguments, words in [
            (("buy", "100.1", 5, 7), "tick size"),
            (("bid", 100, 5, 7), "side"),
            (("buy", None, 5, 7), "not a price"),
            (("buy", 100, 0, 7), "at least 1"),
            (("buy", 100, 5, -1), "negative"),
        ]:
            with pytest.raises(ValueError, match=words):
                book.share_if_joined(*arguments)
        with pytest.raises(ClientError, match="orders=True"):
            (await a.book("X")).share_if_joined("buy", 100, 5, 7)
        server.api.set_phase("auction", "X")
        await a.sync()
        assert orders[0].share_of(3) is None


def test_a_lead_market_makers_share_is_known_only_where_no_owner_is_hidden(play):
    async def algorithm(client):
        book = await client.book("X", orders=True)
        own = await client.buy("X", 10, 99)
        await client.sync()
        alone = book.share_if_joined("buy", 99, 10, 10)
        await own.replace(price=90)
        await client.sync()
        return alone, own.share_of(5), own.share_of(11)

    contract = {
        "symbol": "X",
        "tick_size": 1,
        "matching": {"algorithm": "cme", "lead_market_makers": {"ME": 40}},
    }
    assert play(algorithm, venue={"contracts": [contract]}, comp_id="ME")["result"] == [3, None, 10]


async def test_another_venues_orders_queue_as_they_came_and_have_no_known_priority_or_share(scripted):
    accepted = "35=8|11={11}|37=mine|17=1|150=0|39=0|55=X|54=1|38=5|44=10|14=0"
    snapshot = "35=W|262={262}|55=X|268=2|269=0|270=10|271=7|37=theirs|269=0|270=10|271=5|37=mine"
    venue, client = await scripted(answers={"D": [accepted], "V": [snapshot]})
    order, book = await client.buy("X", 5, 10), await client.book("X", orders=True)
    await venue.say("35=X|262={262}|268=1|279=1|269=0|278=e1|270=10.0|271=4|37=theirs")
    assert (order.queue, book.others.bids) == (Queue(4, 1, 9, None), [Level(10, 4, 1)])
    await venue.say("35=X|262={262}|268=1|279=2|278=e1")
    assert (order.queue, book.others.bids) == (Queue(0, 0, 5, None), [])
    with pytest.raises(ClientError, match="has not said how it matches X"):
        order.share_of(3)


BESIDE = """
import asyncio, sys, pitsim
{early}

async def algorithm(client):
    book = await client.book("P", orders=True)
    import exchange
    return book.share_if_joined("buy", 100, 60, 40), exchange.WHOSE

async def main():
    async with pitsim.Client("A", port=int(sys.argv[1])) as client:
        assert "pydantic" not in sys.modules
        print(*await algorithm(client))

if __name__ == "__main__":
    asyncio.run(main())
"""


@pytest.mark.parametrize("early", ["", "import exchange"])
def test_shares_beside_a_users_own_exchange_package(server, tmp_path, early):
    (tmp_path / "exchange").mkdir()
    (tmp_path / "exchange" / "__init__.py").write_text("WHOSE = 'mine'")
    (tmp_path / "algo.py").write_text(BESIDE.format(early=early))
    live = subprocess.run(
        [sys.executable, "algo.py", str(server.port)],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (live.stdout, live.stderr) == ("40 mine\n", "")
    (tmp_path / "flow.csv").write_text(
        "seconds,participant,action,id,side,qty,price,symbol\n0,M,new,b,buy,9,99,P"
    )
    market = ["--venue", write_venue(tmp_path), "--flow", "flow.csv", "--duration", 1]
    done = run("backtest", "algo.py:algorithm", *market, "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["runs"][0]["result"] == [40, "mine"]
