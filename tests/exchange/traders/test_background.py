import gc
import statistics
import sys
from itertools import islice

from exchange.config import load_venue
from exchange.model.commands import CancelOrder, PlaceOrder
from exchange.model.orders import BUY
from exchange.traders import background_flow
from pitsim.analysis.run import new_market, run

LIVE = load_venue("stir-live")


def flow(seed, count):
    return list(islice(background_flow(LIVE.settings.background, LIVE.contracts, seed, {}), count))


def test_the_flow_depends_only_on_its_seed():
    assert flow(1, 2000) == flow(1, 2000) != flow(2, 2000)


def test_it_looks_like_a_pro_rata_market():
    commands = flow(1, 20_000)
    quoted, taken = (
        [c.quantity for c in commands if isinstance(c, PlaceOrder) and c.time_in_force == tif]
        for tif in ("day", "ioc")
    )
    assert sum(quoted) > 20 * sum(taken)
    assert sum(isinstance(command, CancelOrder) for command in commands) > 0.9 * len(quoted)
    assert statistics.mean(taken) > 2 * statistics.median(taken)


def test_an_hour_stays_two_sided_and_bounded_with_flat_memory_and_the_strip_together():
    market, blocks, months = new_market(LIVE), [], []

    def look(seconds):
        for symbol in market.contracts:
            assert all(1 <= ladder.count <= 20 for ladder in market.book(symbol).ladders.both()), (
                symbol,
                seconds,
            )
        months.append([market.book(f"STERLING-{month}").ladders[BUY].best.price for month in ("H27", "Z27")])
        if len(months) % 20 == 0:
            gc.collect()
            blocks.append(sys.getallocatedblocks())

    run(LIVE, market, None, 3600, look)
    assert len(blocks) > 5
    assert blocks[-1] - blocks[1] < 5000
    assert statistics.correlation(*zip(*months, strict=True)) > 0.7


def test_clocks(start):
    background = {
        "takers": [{"name": "T", "orders_per_minute": 1}],
        "market_makers": [{"name": "M", "patience_s": 600}],
    }
    fast = start("--clock", "3600x", background=background)
    fast.api.wait_until(lambda: len(fast.api.trades()) > 3, timeout_s=60)
    assert "background trader" in fast.connect("M").logon()[58]

    def ten_minutes(*steps):
        fast.api.request("POST", "/api/reset", {"clock": "manual", "seed": 5})
        assert fast.api.trades() == []
        for seconds in steps:
            fast.api.advance(seconds)
        return fast.api.now().isoformat(), fast.api.trades()

    whole = ten_minutes(600)
    assert whole == ten_minutes(0.5, 299.5, 300)
    assert whole[0] == "2027-01-04T09:10:00+00:00"
    assert whole[1]


def test_a_replay_follows_the_opening_books_on_the_markets_clock(start, tmp_path):
    (tmp_path / "flow.csv").write_text("time,symbol,side,quantity,price\n0,X,sell,1,100\n30,X,sell,5,100\n")
    api = start("--clock", "manual", replay="flow.csv", books={"X": {"bids": {"100": [4, 9]}}}).api
    assert [order["quantity"] for order in api.book("X")["bids"][0]["queue"]] == [3, 9]
    api.advance(30)
    assert [order["quantity"] for order in api.book("X")["bids"][0]["queue"]] == [7]
