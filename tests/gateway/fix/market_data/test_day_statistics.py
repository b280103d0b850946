"""The open, high, low, settlement and volume in market data."""

import msgspec
import pytest

from exchange.book.group import BookGroup
from exchange.model.book_state import BookState
from tests.support.fix import buy, expect, market_data, sell
from tests.support.market import Pit
from tests.support.stock_engine import StockEngine, needs_quickfix

NAMES = {"4": "open", "7": "high", "8": "low", "6": "settlement"}


def every_type(version):
    return "0123456789" + "ABC" * (version != "FIX.4.2")


def trade(server, *trades):
    for lots, price in trades:
        server.api.buy("X", lots, price, participant="BUYER")
        server.api.sell("X", lots, price, participant="SELLER")


def bust(server, lots):
    (found,) = [each for each in server.api.trades() if each["quantity"] == lots]
    server.api.request("POST", f"/api/trades/{found['trade_id']}/bust")


class Watcher:
    """Keeps the figures from a subscription, and checks them against a snapshot whenever it is asked."""

    def __init__(self, peer):
        self.peer, self.types = peer, every_type(peer.version)
        self.kept = self.apply({}, peer.ask(market_data("kept", 1, types=self.types)))

    def figures(self):
        self.apply(self.kept, self.peer.ask())
        assert self.kept == self.snapshot()
        return self.kept

    def snapshot(self):
        return self.apply({}, self.peer.ask(market_data("fresh", 0, types=self.types)))

    def apply(self, figures, messages):
        for message in [each for each in messages if each[35] in "WX"]:
            if 387 in message:
                assert self.peer.version == "FIX.4.2"
                figures["volume"] = message[387]
            for entry in message.entries():
                name, action = (NAMES | {"B": "volume"}).get(entry[269]), entry.get(279, "0")
                if name and (name != "open" or entry.get(286) == "0"):
                    assert (name in figures) == (action != "0"), entry
                    figures[name] = entry[271 if name == "volume" else 270]
                    if action == "2":
                        del figures[name]
        return figures


def test_the_figures_of_two_days(server, version):
    watcher = Watcher(server.logon("W", version))
    assert watcher.figures() == {"settlement": "100.00", "volume": "0"}
    trade(server, (1, "101"), (2, "103"), (3, "99"), (4, "102"))
    day = {"open": "101.00", "high": "103.00", "low": "99.00", "settlement": "100.00", "volume": "10"}
    assert watcher.figures() == day
    for phase in ("halted", "open"):
        server.api.set_phase(phase)
        assert watcher.figures() == day
    server.api.set_phase("closed")
    assert watcher.figures() == day | {"settlement": "102.00"}
    server.api.set_phase("pre_open")
    assert watcher.figures() == {"settlement": "102.00", "volume": "0"}
    trade(server, (5, "104"))
    server.api.set_phase("open")
    prices = dict.fromkeys(["open", "high", "low"], "104.00")
    assert watcher.figures() == prices | {"settlement": "102.00", "volume": "5"}


def test_a_bust_lowers_only_the_volume_of_its_own_day(server, version):
    trade(server, (1, "101"))
    server.api.set_phase("closed")
    server.api.set_phase("open")
    trade(server, (2, "105"), (4, "103"))
    watcher = Watcher(server.logon("W", version))
    bust(server, 1)
    bust(server, 2)
    if version == "FIX.4.2":
        assert watcher.peer.ask() == []
        server.api.buy("X", 1, "90")
    expected = {"open": "105.00", "high": "105.00", "low": "103.00", "settlement": "101.00", "volume": "4"}
    assert watcher.figures() == expected
    assert server.api.book("X")["volume"] == 4


def test_an_implied_trade_counts_in_each_of_its_books(server):
    a = server.logon()
    a.ask(*(market_data(symbol, 1, symbol, types="7B") for symbol in ("NEAR", "FAR", "S")))
    a.ask(buy(1, 3, -1, "S"), buy(2, 9, 100, "FAR"))
    updates = [each for each in a.ask(sell(3, 2, 99, "NEAR")) if each[35] == "X"]
    assert {each[262]: each.show(270, 271) for each in updates} == {
        "NEAR": "270=99|271=2",
        "FAR": "270=100|271=2",
        "S": "270=-1|271=2",
    }


def test_the_real_open_is_told_from_the_indicative_price_and_only_to_those_who_ask(server, version):
    trade(server, (1, "101"))
    a = server.logon("A", version)

    def opening(**terms):
        (snapshot,) = a.ask(market_data("r", 0, **terms))
        return [(e[270], e.get(271), e.get(286)) for e in snapshot.entries() if e[269] == "4"]

    real, indicative = ("101.00", None, "0"), ("102.00", "3", None if version == "FIX.4.2" else "5")
    assert (opening(types="0124"), opening(types="47"), opening(types="45")) == ([], [real], [real])
    server.api.set_phase("auction", "X")
    trade(server, (3, "102"))
    a.ask()
    assert (opening(types="0124"), opening(types="47")) == ([indicative], [real, indicative])
    if version != "FIX.4.2":
        assert opening(types="4", extra="286=0") == [real, indicative]


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_the_figures_outlast_a_restart(start, tmp_path, end):
    server = start("--data-dir", tmp_path / "data")
    trade(server, (1, "98"))
    server.api.set_phase("closed")
    server.api.set_phase("open")
    trade(server, (2, "101"), (3, "103"), (4, "99"))
    bust(server, 3)
    getattr(server, end)()
    server = start("--data-dir", tmp_path / "data")
    watcher = Watcher(server.logon())
    day = {"open": "101.00", "high": "103.00", "low": "99.00", "settlement": "98.00", "volume": "6"}
    assert watcher.figures() == day
    bust(server, 1)
    trade(server, (5, "104"))
    assert watcher.figures() == day | {"high": "104.00", "volume": "11"}


def test_a_book_stored_without_a_day_starts_one():
    pit = Pit()
    pit.buy(2, 100)
    pit.sell(2, 100)
    stored = msgspec.to_builtins(pit.group.states()["X"])
    del stored["day"]
    group = BookGroup([pit.group.books["X"].contract])
    group.restore({"X": msgspec.convert(stored, BookState)}, [])
    book = group.books["X"]
    book.day.take_back(2, book.last_trade_ns)
    assert (book.volume, book.day.volume, book.day.open) == (2, 0, None)


@needs_quickfix
def test_quickfix_accepts_the_figures(server, version, tmp_path):
    engine, types = StockEngine(tmp_path, server.port, version), every_type(version)
    try:
        engine.until_event("logon")
        requests = [market_data(n, 1, "P", extra=f"265={n}|266=N", types=types) for n in (0, 1)]
        expect(engine.ask(*requests), "35=W|269=" + ("6" if version == "FIX.4.2" else "B"), "35=W")
        server.api.buy("P", 60, "99")
        _, update = engine.ask()
        tags = [tag for tag, _ in update.pairs]
        assert tags[-3:-1] == [387 if version == "FIX.4.2" else 37, 58]
        server.api.sell("P", 5, "99", participant="SELLER")
        full, update = engine.ask()
        figures = "478" + "B" * (version != "FIX.4.2")
        assert "".join(entry[269] for entry in update.entries()) == "20" + figures
        assert full.get(387) == update.get(387) == ("5" if version == "FIX.4.2" else None)
        for phase in ("closed", "auction"):
            server.api.set_phase(phase, "P")
            expect(engine.ask(), "35=f", "35=W", "35=X")
    finally:
        engine.kill()
