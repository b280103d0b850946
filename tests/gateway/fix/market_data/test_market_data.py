import random

import pytest

from exchange.model.orders import BUY
from exchange.venue.feed import book_view, view_sides
from tests.support.fix import buy, cancel, expect, market_data, order, replace, sell
from tests.support.market import Pit


def shown(message, *tags):
    return ["|".join(f"{tag}={entry[tag]}" for tag in tags if tag in entry) for entry in message.entries()]


def test_a_snapshot_has_counts_the_last_trade_and_implied_volume_apart(server, version):
    a = server.logon("A", version)
    a.ask(buy(1, 5, 99, "NEAR"), buy(2, 6, 99, "NEAR"), buy(3, 7, 98, "NEAR"), sell(4, 1, 99, "NEAR"))
    a.ask(buy(5, 3, -1, "S"), buy(6, 9, 100, "FAR"), sell(7, 2, 105, "NEAR"))
    deep, top = a.ask(market_data("r", 0, "NEAR"), market_data("r", 0, "NEAR", depth=1, types="0"))
    assert shown(deep, 269, 270, 271, 346, 282) == [
        "269=0|270=99|271=10|346=2",
        "269=0|270=99|271=3|282=IMPLIED",
        "269=0|270=98|271=7|346=1",
        "269=1|270=105|271=2|346=1",
        "269=2|270=99|271=1",
    ]
    assert shown(top, 270, 276) == ["270=99", "270=99|276=K" if version == "FIXT.1.1" else "270=99"]


def test_the_order_by_order_view_shows_the_queue_but_no_owner(server):
    a, b = server.logon("OWNER"), server.logon("B")
    first, second = (report[37] for report in a.ask(buy("secret1", 60, 99, "P"), buy("secret2", 5, 99, "P")))
    (snapshot,) = b.ask(market_data("r", 1, "P", extra="265=1|266=N"))
    assert shown(snapshot, 271, 37, 290, 58) == [
        f"271=60|37={first}|290=1|58=priority",
        f"271=5|37={second}|290=2",
    ]
    a.ask(replace("secret3", "secret1", 70, 99, "55=P"))
    (update,) = b.ask()
    assert shown(update, 279, 278) == [f"279=2|278={first}", f"279=0|278={first}"]
    assert not any("secret" in value or "OWNER" in value for _, value in snapshot.pairs + update.pairs)


def test_subscribe_and_unsubscribe(server, version):
    a, b = server.logon("A"), server.logon("B", version)
    expect(
        b.ask(market_data("inc", 1), market_data("full", 1, extra="265=0")),
        "35=W|262=inc|268=0",
        "35=W|262=full",
    )
    a.ask(buy("a", 5, "100"), sell("b", 2, "100"))
    incremental, full = b.ask()[-2:]
    assert shown(incremental, 269, 270, 271) == ["269=2|270=100.00|271=2", "269=0|270=100.00|271=3"]
    assert shown(full, 269, 271) == ["269=0|271=3", "269=2|271=2"]
    b.ask(market_data("inc", 2))
    a.ask(cancel("c", "a"))
    expect(b.ask(), "35=W|262=full|268=0")


def test_a_bad_request_gets_its_reason(server, version):
    a = server.logon("A", version)
    a.ask(market_data("taken", 1))
    expect(
        a.ask(
            market_data("r", 1, "NOPE"),
            market_data("taken", 1),
            market_data("r", 1, depth=-1),
            market_data("r", 1, types="39"),
            market_data("r", 2),
        ),
        "35=Y|262=r|281=0",
        "35=Y|281=1",
        "35=Y|281=5",
        "35=Y|281=8",
        "35=Y|58=No subscription has this MDReqID(262)",
    )


def test_entry_ids_differ_between_contracts(server, version):
    a, watcher, symbols = server.logon("A"), server.logon("W", version), ("NEAR", "FAR", "S")
    watcher.ask(*(market_data(symbol, 1, symbol, types="0124678") for symbol in symbols))
    updates = []
    for phase in ("open", "auction"):
        server.api.set_phase(phase)
        for symbol in symbols:
            for side, price in [(1, 0), (2, 0), (1, -1), (2, 1)]:
                a.ask(order(a.seq, side, 1, price, symbol))
                updates += [message for message in watcher.ask() if message[35] == "X"]
    entries = [entry for update in updates for entry in update.entries()]
    assert {(entry[269], 282 in entry) for entry in entries if entry[55] == "FAR"} >= {
        *((kind, False) for kind in "012478"),
        ("0", True),
    }
    assert len({entry[278] for entry in entries}) == len({(entry[278], entry[55]) for entry in entries})


def test_last_update_time_can_be_left_out(start):
    server = start(sessions=[{"comp_id": "A"}, {"comp_id": "B", "last_update_time": False}])
    peers = [server.logon(name, "FIXT.1.1") for name in "AB"]
    assert [779 in peer.ask(market_data("r", 1, extra="265=0"))[0] for peer in peers] == [True, False]
    server.api.buy("X", 1, "99")
    assert [779 in peer.ask()[0] for peer in peers] == [True, False]


def test_stale_market_data_is_gap_filled(server):
    a = server.logon()
    a.ask(market_data("r", 1), buy("a", 1, "99"))
    expect(a.ask("35=2|7=2|16=4"), "35=4|34=2|36=3", "35=8|34=3", "35=4|34=4|36=5")


def test_a_view_too_large_to_send_is_refused():
    pit = Pit()
    for _ in range(view_sides.MAX_ENTRIES + 1):
        pit.buy(1, 100)
    assert (
        book_view.BookView(book_view.ViewTerms("X", (BUY,), False, False, None, False), pit.group).entries
        == 1
    )
    with pytest.raises(view_sides.TooLargeError):
        book_view.BookView(book_view.ViewTerms("X", (BUY,), False, False, None, True), pit.group)


class Rebuilt:
    """A book kept as a subscriber would keep it, strict about what each action may refer to."""

    def __init__(self):
        self.entries, self.traded = {}, 0

    def apply(self, message):
        if message[35] == "W":
            self.entries = {}
        for entry in message.entries():
            key, action = (
                (entry[269], int(entry[270]), entry.get(282, ""), entry.get(37)),
                entry.get(279, "0"),
            )
            if entry[269] == "2":
                self.traded += int(entry[271])
                continue
            assert (key in self.entries) == (action != "0"), entry
            self.entries[key] = entry[271], entry.get(346), entry.get(58)
            if action == "2":
                del self.entries[key]
        return self

    def in_order(self):
        return sorted(self.entries.items(), key=lambda item: item[0][:3])


@pytest.mark.parametrize("seed", range(3))
def test_a_book_rebuilt_from_the_feed_always_equals_a_snapshot(server, seed):
    rng, trader, watcher = random.Random(seed), server.logon("T"), server.logon("W")
    views = [
        (s, depth, f"265=1|266={whole}")
        for s in ("NEAR", "FAR", "S")
        for depth, whole in [(0, "Y"), (1, "Y"), (2, "Y"), (0, "N"), (1, "N")]
    ]
    books = [
        Rebuilt().apply(first)
        for first in watcher.ask(*(market_data(n, 1, *view) for n, view in enumerate(views)))
    ]
    placed, bought = [], 0
    for step in range(40):
        batch = []
        for n in range(rng.randint(1, 6)):
            name, symbol, side = f"{step}.{n}", rng.choice(["NEAR", "FAR", "S"]), rng.choice([1, 2])
            if placed and rng.random() < 0.3:
                old, symbol, side, price = placed.pop(rng.randrange(len(placed)))
                change = replace(
                    name, old, rng.randint(1, 90), price + rng.randint(0, 1), f"55={symbol}|54={side}"
                )
                batch.append(rng.choice([change, cancel(name, old, f"55={symbol}|54={side}")]))
            else:
                placed.append(
                    (name, symbol, side, 100 * (symbol != "S") + rng.randint(-3, 1) * (3 - 2 * side))
                )
                batch.append(order(name, side, rng.randint(1, 90), placed[-1][3], symbol))
        bought += sum(int(r.get(32, 0)) for r in trader.ask(*batch) if r.show(55, 54) == "55=NEAR|54=1")
        for update in watcher.ask():
            books[int(update[262])].apply(update)
        snapshots = watcher.ask(
            *(market_data("fresh", 0, symbol, depth or 99, extra) for symbol, depth, extra in views)
        )
        assert [book.in_order() for book in books] == [Rebuilt().apply(each).in_order() for each in snapshots]
    assert 0 < books[0].traded <= bought


def test_security_definitions_and_lists(server, version):
    a = server.logon("A", version)
    spread, unknown = a.ask("35=c|320=q|321=0|55=S", "35=c|320=q|321=0|55=NOPE")
    assert (
        spread[58]
        == "tick_size=1 algorithm=pro_rata threshold=1 priority.collar=50 priority.cap=100 implied=true"
    )
    assert [value for tag, value in spread.pairs if tag in (311, 600, 54, 624)] == ["NEAR", "1", "FAR", "2"]
    assert (spread.get(969), unknown[323]) == ("1" if version == "FIXT.1.1" else None, "6")
    listed = a.ask("35=c|320=q|321=3" if version == "FIX.4.2" else "35=x|320=q|559=4")
    assert [value for message in listed for tag, value in message.pairs if tag == 55] == [
        "X",
        "P",
        "NEAR",
        "FAR",
        "S",
    ]
    assert listed[-1][393] == "5"


def test_one_session_cannot_multiply_a_view(server):
    expect(server.logon().ask(*(market_data(n, 1) for n in range(11))), *["35=W"] * 10, "35=Y|281=2")
