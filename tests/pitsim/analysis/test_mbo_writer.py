import csv
import random
from collections import Counter
from decimal import Decimal

import databento_dbn as dbn
import pytest

from exchange.allocation.pro_rata import ProRata
from exchange.config import load_venue
from exchange.errors import UserError
from exchange.model.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.model.contracts import IDS_PER_CONTRACT, Contract
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, SELL, Side, TimeInForce
from exchange.model.phases import Phase
from exchange.model.prices import Tick
from exchange.model.protections import Protections, SelfTrade
from exchange.venue.clock import DAY_NS, start_ns
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from pitsim.analysis.mbo_writer import writing_mbo
from pitsim.analysis.run import new_market, run
from tests.support.flows import STEP_NS, random_commands, random_curve, random_strip
from tests.support.market import contract, strip
from tests.support.posting import play


def decoded(path):
    decoder = dbn.DBNDecoder()
    decoder.write(path.read_bytes())
    metadata, *records = decoder.decode()
    return metadata, records


def naive_books(records):
    """By instrument, side and price: each order and its size, oldest first."""
    orders, filled = {}, Counter()
    for record in records:
        action, key = str(record.action), record.order_id
        now = record.instrument_id, str(record.side), record.price, record.size
        if action == "F":
            assert key in orders
            filled[key] += record.size
        elif action == "A":
            assert key not in orders
            orders[key] = now
        elif action == "C":
            assert orders.pop(key) == now
        elif action == "M":
            *_, price, size = orders[key]
            if record.price != price or record.size > size or filled[key] >= size:
                del orders[key]
            orders[key] = now
        if record.flags & 128:
            filled.clear()
    books = {}
    for key, (*level, size) in orders.items():
        books.setdefault(tuple(level), []).append((key, size))
    return books


def engine_books(market):
    return {
        (each.number, "B" if side is BUY else "A", int(Decimal(each.tick.format(level.price)) * 10**9)): [
            (order.id, order.shown) for order in level
        ]
        for each in market.contracts.values()
        for side, ladder in zip(Side, market.book(each.symbol).ladders.both(), strict=True)
        for level in ladder
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_naive_book_built_from_the_file_is_the_engines(seed, tmp_path):
    rng = random.Random(seed)
    contracts = random_curve(rng, 500, plain=False) if seed % 2 else random_strip(rng, plain=False)
    market, seen = Market(contracts, History()), []

    def sometimes_look():
        if rng.random() < 0.1:
            market.drain()
            seen.append((max(actor.group.clock.now_ns for actor in market.actors), engine_books(market)))

    with writing_mbo(tmp_path / "a.dbn", market, 0):
        play(market, random_commands(rng, contracts, 500, plain=False), sometimes_look)
    _, records = decoded(tmp_path / "a.dbn")
    assert [each.ts_recv for each in records] == sorted(each.ts_recv for each in records)
    for time_ns, books in seen:
        assert naive_books([each for each in records if each.ts_event < time_ns + STEP_NS // 2]) == books
    assert naive_books(records) == engine_books(market)
    for each in contracts:
        own = [record for record in records if record.instrument_id == each.number]
        assert sum(r.size for r in own if str(r.action) == "T") == market.book(each.symbol).volume
        assert not own or own[-1].flags == 128


def order(n, side, lots, price, symbol="X", owner=None, tif="day", **terms):
    instructions = Instructions(**terms)
    return PlaceOrder(
        0, owner or f"P{n}", n, "", symbol, side, lots, price, TimeInForce(tif), instructions=instructions
    )


def amend(n, lots, price, **terms):
    return ReplaceOrder(0, f"P{n}", n, "", None, None, lots, price, instructions=Instructions(**terms))


@pytest.fixture
def written(tmp_path):
    """The file's events, with orders numbered in their own contract."""

    def written(*commands, contracts=None, auction=False):
        market = Market(contracts or [contract()], History())
        with writing_mbo(tmp_path / "a.dbn", market, 0):
            market.set_phase(["X"] * auction, Phase.AUCTION, 0)
            play(market, commands)
            market.set_phase(["X"] * auction, Phase.OPEN, 0)
        text = "".join(
            f"{r.action} {r.side} {r.size}@{r.price // 10**9} #{r.order_id % IDS_PER_CONTRACT}"
            + ("\n" if r.flags == 128 else ", ")
            for r in decoded(tmp_path / "a.dbn")[1]
        )
        return text.splitlines()

    return written


def test_a_sweep_with_an_iceberg_and_a_stop(written):
    assert written(
        order(1, SELL, 5, 100, display=2),
        order(2, SELL, 3, 101),
        order(3, BUY, 1, 99, stop_price=101),
        order(4, BUY, 9, 90, tif="ioc"),
        order(5, BUY, 10, 101),
    ) == [
        "A A 2@100 #1",
        "A A 3@101 #2",
        "T B 5@100 #5, F A 5@100 #1, T B 3@101 #5, F A 3@101 #2, C A 3@101 #2, C A 2@100 #1, A B 2@101 #5",
        "A B 1@99 #3",
    ]


def test_a_refill_is_a_modify_even_to_the_same_size(written):
    assert written(order(1, SELL, 9, 100, display=2), order(2, BUY, 4, 100))[1:] == [
        "T B 4@100 #2, F A 4@100 #1, M A 2@100 #1"
    ]


def test_amendments(written):
    assert written(
        order(1, BUY, 5, 99),
        order(2, SELL, 1, 100),
        amend(1, 4, 99),
        amend(1, 6, 99),
        amend(1, 6, 99, display=3),
        amend(1, 6, 100),
        CancelOrder(0, "P1", 1, "", None, None),
    )[2:] == [
        "M B 4@99 #1",
        "M B 6@99 #1",
        "C B 6@99 #1, A B 3@99 #1",
        "T B 1@100 #1, F B 1@100 #1, F A 1@100 #2, C A 1@100 #2, M B 3@100 #1",
        "C B 3@100 #1",
    ]


def test_a_self_trade_is_cancelled_inside_the_event(written):
    listed = contract(protections=Protections(self_trade=SelfTrade.CANCEL_RESTING))
    orders = order(1, SELL, 2, 100, owner="A"), order(2, SELL, 5, 100), order(3, BUY, 3, 100, owner="A")
    assert written(*orders, contracts=[listed])[2:] == [
        "T B 3@100 #3, F A 3@100 #2, C A 2@100 #1, M A 2@100 #2"
    ]


def test_an_auction(written):
    assert written(order(1, SELL, 2, 100), order(2, BUY, 5, 100), auction=True)[2:] == [
        "T N 2@100 #0, F N 2@100 #2, F N 2@100 #1, C A 2@100 #1, M B 3@100 #2"
    ]


def test_an_implied_trade(written):
    orders = [order(1, SELL, 10, 100, "JUN"), order(2, SELL, 10, 2, "MAR-JUN")]
    orders += [order(3, SELL, 10, 102, "MAR"), order(4, BUY, 8, 102, "MAR")]
    own, *others = written(*orders, contracts=strip(ProRata()))[3:]
    assert own == "T B 8@102 #2, F A 4@102 #1, M A 6@102 #1"
    assert sorted(others) == [
        "T N 4@100 #0, F A 4@100 #1, M A 6@100 #1",
        "T N 4@2 #0, F A 4@2 #1, M A 6@2 #1",
    ]


def simulate(path, seconds=20):
    venue = load_venue("stir-live")
    with writing_mbo(path, market := new_market(venue), start_ns(venue.settings)):
        run(venue, market, None, seconds, lambda _: None)
    return market


def test_several_actors_are_written_in_order_of_time(tmp_path):
    market, times = new_market(venue := load_venue("stir-live")), set()
    market.listeners.append(lambda events: times.update(e.time_ns for e in events if hasattr(e, "trades")))
    with writing_mbo(tmp_path / "a.dbn", market, start_ns(venue.settings)):
        run(venue, market, None, 60, lambda _: None)
    _, records = decoded(tmp_path / "a.dbn")
    assert len(records) > 5000
    assert [each.ts_recv for each in records] == sorted(each.ts_recv for each in records)
    assert {each.ts_event for each in records if str(each.action) == "T"} <= times
    assert naive_books(records) == engine_books(market)


def test_databento_reads_the_file(tmp_path):
    databento = pytest.importorskip("databento")
    market = simulate(tmp_path / "a.dbn.zst")
    store = databento.DBNStore.from_file(tmp_path / "a.dbn.zst")
    assert (str(store.schema), str(store.compression)) == ("mbo", "zstd")
    assert naive_books(store) == engine_books(market)
    frame = store.to_df()
    volumes = frame[frame.action == "T"].groupby("symbol")["size"].sum().to_dict()
    assert volumes == {s: market.book(s).volume for s in market.contracts if market.book(s).volume}


def test_csv_has_decimal_prices_and_symbols_on_every_day(tmp_path):
    market = Market([Contract(1, "X", Tick(Decimal("0.005")), ProRata())], History())
    late = order(2, SELL, 3, 19_501)
    late.time_ns = 3 * DAY_NS
    with writing_mbo(tmp_path / "a.csv", market, 0):
        play(market, [order(1, BUY, 5, -1), late])
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [(row["ts_event"][:10], row["symbol"], row["price"]) for row in rows] == [
        ("1970-01-01", "X", "-0.005000000"),
        ("1970-01-04", "X", "97.505000000"),
    ]


@pytest.mark.parametrize("count", [1, 3000])
@pytest.mark.parametrize(
    ("tick", "price", "problem"),
    [("1e-10", 7, "0.0000000007, .* nine decimal places"), ("1", 10**10, "10000000000, .* up to 9,223")],
)
def test_a_price_that_does_not_fit(tick, price, problem, count, tmp_path):
    market = Market([Contract(1, "X", Tick(Decimal(tick)), ProRata())], History())
    with pytest.raises(UserError, match=f"X has the price {problem}"), writing_mbo(tmp_path / "a", market, 0):
        play(market, [order(n, BUY, 1, price) for n in range(count)])
    assert list(tmp_path.iterdir()) == []


def test_an_interrupted_run_leaves_no_file(tmp_path):
    market = Market([contract()], History())
    with pytest.raises(KeyboardInterrupt), writing_mbo(tmp_path / "a.dbn", market, 0):
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), market.listeners) == ([], [])


@pytest.mark.parametrize("name", ["missing/a.dbn", "."])
def test_a_file_that_cannot_be_written_is_known_before_the_run(name, tmp_path):
    with pytest.raises(UserError, match="cannot write"):
        writing_mbo(tmp_path / name, Market([contract()], History()), 0).__enter__()
