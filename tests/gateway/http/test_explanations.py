"""Every explanation is held to the trades that it explains, on seeded flows with every feature."""

from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import pytest

from exchange.model.commands import CancelAll, PlaceOrder, SetPhase
from exchange.model.trades import Matched
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from gateway.http.trades import explanation
from tests.exchange.test_properties import CURVES, flow

SEEDS = [*range(12), *CURVES[:30]]


@pytest.fixture(scope="module")
def explanations():
    found = []
    for seed in SEEDS:
        contracts, commands = flow(seed)
        market, events, ids = Market(contracts, History()), [], {}
        market.listeners.append(events.extend)
        for command in commands:
            if type(command) is SetPhase:
                market.set_phase(command.symbols, command.phase, command.time_ns)
            elif type(command) is not CancelAll:
                if type(command) is PlaceOrder:
                    ids[command.order_id] = market.next_order_id(command.symbol)
                command.order_id = ids[command.order_id]
                market.run(market.symbol_of(command.order_id), command)
        system = SimpleNamespace(market=market)
        found += [
            explanation(system.market, each, market.ledger.order) for each in events if type(each) is Matched
        ]
    return found


def own_trades(explained):
    return [trade for trade in explained["trades"] if trade["symbol"] == explained["symbol"]]


def test_the_heading_has_the_lots_and_the_average_price_of_the_fills(explanations):
    for explained in explanations:
        lots = sum(trade["quantity"] for trade in own_trades(explained))
        paid = sum(trade["quantity"] * Fraction(trade["price"]) for trade in own_trades(explained))
        assert explained["quantity"] == lots
        assert abs(Fraction(explained["price"]) - paid / lots) < 1e-7
    assert sum(each["price"] != each["book_price"] for each in explanations) > 20


def test_the_aggregates_add_up_and_each_is_what_its_books_traded(explanations):
    for explained in [each for each in explanations if each["aggregates"]]:
        rows, trades = explained["aggregates"], own_trades(explained)
        assert sum(row["lots"] for row in rows) == explained["quantity"]
        assert all(0 <= row["lots"] <= row["size"] for row in rows)
        assert [row["lots"] for row in rows if row["books"] and row["lots"]] == [
            trade["quantity"] for trade in trades if trade["implied"]
        ]
        if "priority" in rows[0]:
            assert explained["levels"][0]["working"]["fills"][0] >= rows[0]["lots"]
    assert sum("priority" in row for each in explanations for row in each["aggregates"]) > 10


def test_each_level_gives_each_order_what_it_got_in_steps_that_add_up(explanations):
    for explained in explanations:
        said, got = Counter(), Counter()
        for level in explained["levels"]:
            working = level["working"]
            assert sum(working["fills"]) == working["incoming"]
            for place, (order, lots) in enumerate(zip(level["orders"], working["fills"], strict=True)):
                assert sum(s["shares"][place]["lots"] for s in working["steps"] if s["shares"][place]) == lots
                said[order["order_id"]] += lots
        for trade in explained["trades"]:
            is_own = trade["symbol"] == explained["symbol"]
            for side in ("buy", "sell"):
                if trade[f"{side}_order_id"] and not (is_own and trade["aggressor"] == side):
                    got[trade[f"{side}_order_id"]] += trade["quantity"]
        assert said == got
