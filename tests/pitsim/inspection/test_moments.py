"""Any moment of a kept run is as it was, and as the algorithm knew it."""

import asyncio
import csv
import json
import random
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import pytest

from exchange.model.trades import Matched
from gateway.http.books import book_row, contract_rows
from gateway.http.trades import explanation
from pitsim import Disconnected, Rejected
from pitsim.inspection import recorder
from pitsim.inspection.kept_study import NotInRunError
from pitsim.inspection.played_run import DEPTH, QUEUE
from tests.support.mbo import write_dbn

QUOTER = f"{Path(__file__).parents[3]}/examples/quoter.py:quote"
MONTH, NEXT_MONTH, SPREAD = "EURIBOR-H27", "EURIBOR-M27", "EURIBOR-H27-M27"
FAULTS = [
    {"session": "ALGO1", "after_orders": 3, "drop": 2},
    {"session": "ALGO1", "after_orders": 8, "garble": 1},
    {"session": "ALGO1", "after_orders": 12, "duplicate": 4, "bust": 1},
    {"session": "ALGO1", "after_orders": 16, "reject": 1},
    {"session": "ALGO1", "after_orders": 20, "cut": True},
]


def restless(seen, **subscription):
    """The algorithm trades at random, and notes what its client holds, at times when it sends nothing."""

    async def trade(client, book):
        chance = random.Random(5)
        while True:
            await asyncio.sleep(0.25)
            with suppress(Rejected, Disconnected):
                if not client.connected:
                    await client.connect()
                live, draw = client.open_orders, chance.random()
                if live and draw < 0.2:
                    await live[0].cancel()
                elif live and draw < 0.35:
                    await live[-1].replace(quantity=live[-1].quantity + 3)
                elif draw < 0.5:
                    await client.buy(SPREAD, 2)
                elif draw < 0.65:
                    await client.sell(MONTH, 30)
                elif book.bids:
                    await client.buy(MONTH, 40, book.bids[0].price)

    async def algorithm(client):
        book = await client.book(MONTH, **subscription)
        trading = asyncio.create_task(trade(client, book))
        while not trading.done():
            await asyncio.sleep(0.070001)
            sides = [
                [(e.price, e.quantity, e.orders, e.implied) for e in side[:DEPTH]]
                for side in (book.bids, book.offers)
            ]
            orders = sorted((each.client_order_id, each.open) for each in client.open_orders)
            seen.append(
                (client.now(fine=True), sides, orders, {s: n for s, n in client.positions.items() if n})
            )
        await trading

    return algorithm


def sides_of(book):
    return [
        [(Decimal(e["price"]), e["quantity"], e["orders"], e["implied"]) for e in book[side]]
        for side in ("bids", "offers")
    ]


@pytest.mark.parametrize(
    ("subscription", "options"),
    [
        ({"depth": 3}, {"latency_ms": 40, "jitter_ms": 60}),
        ({"orders": True}, {"latency_ms": 20, "feed_latency_ms": 400}),
        (
            {"depth": 2, "orders": True},
            {"latency_ms": 30, "set": {"session_defaults.begin_string": "FIX.4.2"}},
        ),
        ({}, {"latency_ms": 30, "set": {"faults": json.dumps(FAULTS)}}),
    ],
)
def test_what_it_knew_is_what_its_client_held(keep, opened, subscription, options):
    seen = []
    folder, (run,) = keep(restless(seen, **subscription), venue="stir-live", duration=20, **options)
    assert (run["error"], run["fills"] > 3) == (None, True)
    played, stale_books, stale_positions = opened(folder), 0, 0
    for time, sides, orders, positions in seen:
        moment = played.moment(played.event_at(time.isoformat()), played.contract(MONTH))
        assert sides_of(moment["known"]["book"]) == sides, time
        answered = [each for each in moment["known_orders"] if each["status"] != "pending_new"]
        assert sorted((each["client_order_id"], each["open"]) for each in answered) == orders, time
        assert moment["known_positions"] == positions, time
        stale_books += [side[:2] for side in sides_of(moment["book"])] != [side[:2] for side in sides]
        stale_positions += moment["positions"] != positions
    assert len(seen) > 250
    assert stale_books
    assert stale_positions


@pytest.fixture
def straight(keep, opened, monkeypatch):
    """A run, with its books after each event and its explanations, as they were in the one straight play."""
    books, explanations, matches, orders = {}, {}, [], {}
    end_event, index = recorder.Recorder.end_event, recorder.Recorder._index

    def note_matches(self, now, events):
        orders.update({order.id: order.copy() for order in self._market.live_orders()})
        matches.extend(each for each in events if type(each) is Matched)
        return index(self, now, events)

    def note_books(self, is_news=False):
        end_event(self, is_news)
        market = self._market
        while matches:
            match = matches.pop()
            explained = explanation(market, match, lambda each: market.ledger.order(each) or orders[each])
            explanations.update({trade.id: explained for trade in match.trades})
        book = book_row(market, self.times[-1], market.contracts[MONTH], DEPTH, QUEUE, {"ALGO1"})
        books[len(self.times) - 1] = book, contract_rows(market), len(self._flights)

    options = {"latency_ms": 30, "jitter_ms": 20, "set": {"faults": json.dumps(FAULTS)}}
    folder, _ = keep(restless([], depth=2), venue="stir-live", duration=15, **options)
    monkeypatch.setattr(recorder.Recorder, "_index", note_matches)
    monkeypatch.setattr(recorder.Recorder, "end_event", note_books)
    return opened(folder), books, explanations


def test_moments_and_explanations_are_those_of_a_straight_play_however_they_are_reached(straight):
    played, books, explanations = straight
    chance, contract = random.Random(1), played.contract(MONTH)
    whole = [each for each in books if books.keys() >= set(range(each - 1, each + 3))]  # Not cut at a fill.
    for start in chance.sample(whole[:-3], 12):
        for event in (start, start + 1, start + 2, start + 1, start - 1):
            moment = played.moment(event, contract)
            assert (moment["book"], moment["contracts"]) == books[event][:2]
            assert bool(moment["in_flight"]) == bool(books[event][2])
            assert moment["next"] == played.moment(event + 1, contract)["what"]
    assert len(explanations) > 10
    for trade_id in chance.sample(sorted(explanations), 10):
        assert played.explanation(trade_id) == explanations[trade_id]
    with pytest.raises(NotInRunError, match="no trade"):
        played.explanation(max(explanations) + 1)

    def levels(event):
        book = books[event][0]
        queues = [[(o["order_id"], o["quantity"]) for o in e["queue"]] for e in book["bids"] + book["offers"]]
        return sides_of(book), queues

    changes = [each for each in sorted(books) if each - 1 in books and levels(each) != levels(each - 1)]
    forwards = [0]
    while (event := played.stepped(forwards[-1], 1, "book", MONTH)) != forwards[-1]:
        assert played.stepped(event, -1, "book", MONTH) == (forwards[-1] or event)
        forwards.append(event)
    assert set(changes[1:]) <= set(forwards)
    assert len(forwards) < 1.5 * len(changes) < len(books)


def test_the_fills_are_the_table_s_and_add_up_to_the_run_s_profit(keep, opened):
    changes = {"faults": json.dumps(FAULTS), "fees.per_lot": 0.5}
    folder, (run,) = keep(restless([], depth=2), venue="euribor", duration=15, latency_ms=30, set=changes)
    played = opened(folder)
    with (folder / "fills.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [
        {name: str(fill[name]).replace("None", "") for name in list(rows[0])[1:]} for fill in played.fills
    ] == [{name: cell for name, cell in row.items() if name != "run"} for row in rows]
    overview, profit = played.overview, float(run["net_profit_money"]["EUR"])
    assert (overview["unit"], overview["participants"]) == ("EUR", ["ALGO1"])
    assert sum(fill["profit"] for fill in played.fills) == pytest.approx(profit)
    assert overview["curve"][-1]["profit"] == pytest.approx(profit)
    assert overview["curve"][-1]["gross"] == sum(abs(each["position"]) for each in run["positions"])
    assert sum(fill["busted"] for fill in played.fills) >= 2
    standing = [fill for fill in played.fills if not (fill["busted"] or fill["self_trade"])]
    assert overview["notable"]["losses"][0]["profit"] == min(fill["profit"] for fill in standing)
    last = played.moment(overview["events"] - 1, played.contract(None))
    assert last["positions"] == {
        each["symbol"]: each["position"] for each in run["positions"] if each["position"]
    }
    assert last["next"] is None


def test_a_late_cancel_is_seen_in_flight_as_the_order_is_filled(play, tmp_path, opened):
    async def too_late(client):
        await client.book("X", depth=1)
        order = await client.buy("X", 7, 99)
        await asyncio.sleep(5 - 0.6)
        with suppress(Rejected):
            await order.cancel()
        await asyncio.sleep(20)

    queue = [f"0,M,new,b{n},buy,2,99" for n in range(70)]
    rows = *queue, "0,M,new,s,sell,1,101", "5.05,T,new,t,sell,143,99", "30,M,new,z,sell,1,105"
    assert play(too_late, *rows, latency_ms=100, out=tmp_path / "out")["bought"] == 3
    played = opened(tmp_path / "out")
    (fill,) = played.fills
    before = played.moment(fill["event"] - 1, played.contract("X"))
    assert before["next"] == "T sells 143 X at 99, and trades 143"
    assert before["what"].startswith("ALGO1 sends OrderCancelRequest: cancel ")
    assert [(o["place"], o["orders"], o["lots_ahead"], o["open"]) for o in before["orders"]] == [
        (71, 71, 140, 7)
    ]
    assert before["book"]["bids"][0]["queue"][-1]["participant"] == "ALGO1"
    assert [(each["direction"], each["name"]) for each in before["in_flight"]] == [
        ("to_exchange", "OrderCancelRequest")
    ]
    after = played.moment(fill["event"], played.contract("X"))
    assert [(each["open"], each["status"]) for each in after["known_orders"]] == [(7, "pending_cancel")]
    assert (after["positions"], after["known_positions"], after["fills"]) == ({"X": 3}, {}, [fill])
    assert (after["book"]["bids"][0]["quantity"], after["known"]["book"]["bids"][0]["quantity"]) == (4, 147)
    assert "filled, buy 3 X at 99" in [each["text"] for each in after["in_flight"]]
    arrival = played.stepped(fill["event"], 1, "own", "X")
    assert played.moment(arrival, played.contract("X"))["what"] == "ALGO1 cancels its bid of 4 X at 99"
    assert played.stepped(arrival, -1, "fill", "X") == fill["event"]
    assert played.stepped(arrival, 1, "fill", "X") == arrival
    assert (played.overview["unit"], fill["counterparty"]) == ("points", "T")


def test_a_program_in_lockstep_is_played_again_with_its_gaps_and_resends(keep, opened):
    options = {
        "venue": "stir-live",
        "duration": 30,
        "latency_ms": 3,
        "set": {"faults": json.dumps(FAULTS[:2])},
    }
    folder, (run,) = keep(command=[sys.executable, "-P", "-m", "pitsim", "run", QUOTER], **options)
    outside = opened(folder)
    assert len(outside.fills) == run["fills"] > 3
    last = outside.moment(outside.overview["events"] - 1, outside.contract(MONTH))
    assert last["known_positions"] == last["positions"]
    assert sides_of(last["known"]["book"]) == [side[:1] for side in sides_of(last["book"])]


def test_each_file_of_market_data_is_played_again_under_its_policy(keep, opened, tmp_path):
    async def join(client):
        await client.buy("ESH4", 10, 100)
        await asyncio.sleep(100)

    files = []
    for lots in (4, 8):
        files.append(tmp_path / f"day{lots}.mbo.dbn")
        trade = [f"5 T A 100 {lots} #9 more", f"5 F B 100 {lots} #1 more", f"5 C B 100 {lots} #1"]
        write_dbn(files[-1], ["0 A B 100 10 #1", "0 A A 101 5 #2", *trade, "9 A A 102 1 #3"], {1: "ESH4"})
    folder, runs = keep(join, flow=files, each_file=True, policy=["fifo", "pro_rata"])
    assert [run["bought"] for run in runs] == [0, 2, 0, 4]
    played = opened(folder, 3)
    (level,) = played.explanation(played.fills[0]["fill_id"])["levels"]
    assert [each["participant"] for each in level["orders"]] == ["RECORDED", "ALGO1"]
    assert level["working"]["fills"] == [4, 4]
    assert played.moment(played.event_at("14:00:04"), played.contract("ESH4"))["known"] is None
    assert opened(folder, 2).fills == []


@pytest.mark.parametrize("how", ["raises", "runs away"])
def test_a_run_that_failed_is_played_up_to_its_failure(play, tmp_path, opened, how):
    async def fail(client):
        await client.buy("X", 1)
        await asyncio.sleep(3)
        for _ in range(26_000 * (how == "runs away")):
            client.submit("buy", "X", 1, 50)
        await asyncio.sleep(0.001)
        raise ValueError("a mistake")

    assert play(fail, out=tmp_path / "out")["status"] == "failed"
    played = opened(tmp_path / "out")
    assert (len(played.fills), played.overview["end"][17:19]) == (1, "03")


def test_the_moment_before_a_fill_has_the_queue_that_its_explanation_has(keep, opened):
    folder, _ = keep(QUOTER, venue="euribor", duration=300, latency_ms=20)
    played, after_others = opened(folder), 0
    for fill in played.fills:
        before = played.moment(fill["event"] - 1, played.contract(fill["symbol"]))
        (met,) = (
            each for each in played.explanation(fill["fill_id"])["levels"] if each["symbol"] == fill["symbol"]
        )
        (level,) = (
            each
            for each in before["book"]["bids"] + before["book"]["offers"]
            if each["price"] == met["price"]
        )
        assert [order["quantity"] for order in level["queue"]] == met["working"]["resting"]
        assert before["next"].startswith(fill["counterparty"])
        after_others += before["time"] == before["next_time"]
    assert after_others


def test_a_report_that_is_lost_is_not_said_to_be_received(keep, opened):
    async def leave(client):
        client.submit("buy", MONTH, 1, 90)
        await asyncio.sleep(1)

    faults = json.dumps([{"session": "ALGO1", "after_orders": 1, "silence_s": 5}])
    played = opened(keep(leave, venue="stir", duration=2, latency_ms=5, set={"faults": faults})[0])
    told = [
        played.moment(event, played.contract(MONTH))["what"] for event in range(played.overview["events"])
    ]
    assert [each.partition(":")[0] for each in told if "accepted" in each] == [
        "ALGO1 does not receive ExecutionReport"
    ]
