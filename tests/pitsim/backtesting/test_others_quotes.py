import random

import pytest

import pitsim
from exchange.book.level import Level
from exchange.model.orders import BUY, SELL
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from exchange.venue.reporting.marks import best_of_others
from pitsim.backtesting.scoring import others_quotes
from pitsim.backtesting.scoring.others_quotes import OthersQuotes
from tests.support.flows import random_commands, random_curve, random_strip
from tests.support.posting import play

pytestmark = pytest.mark.skipif(not others_quotes.__file__.endswith(".py"), reason="it patches the source")


@pytest.mark.parametrize("seed", range(20))
def test_the_best_of_the_others_is_what_a_walk_through_the_book_finds(seed, monkeypatch):
    monkeypatch.setattr(others_quotes, "MAX_LEVELS_WALKED", 0)
    monkeypatch.setattr(others_quotes, "DEEP", 2)
    rng, owners = random.Random(seed), {"P", "Q", "R"}
    contracts = random_curve(rng, 400, plain=False) if seed % 4 == 0 else random_strip(rng, plain=False)
    market, quotes, found = Market(contracts, History()), OthersQuotes(owners), set()
    market.listeners.append(quotes.note)

    def compare():
        market.drain()
        for book in (market.book(each.symbol) for each in contracts):
            for side in (BUY, SELL):
                best = best_of_others(book, side, owners)
                assert quotes.best(book, side) == best
                found.add(best)

    play(market, random_commands(rng, contracts, 400, plain=False), compare)
    assert len(found) > 2


@pytest.mark.parametrize("step", [0, 1])
def test_an_order_does_not_cost_more_for_each_of_the_algorithms_own(step, tmp_path, monkeypatch):
    async def rest(client, count):
        for n in range(count):
            await client.buy("X", 1, 2 + n * step)

    def counting(level, walk=Level.__iter__):
        for order in walk(level):
            visits[-1] += 1
            yield order

    monkeypatch.setattr(Level, "__iter__", counting)
    venue, visits = tmp_path / "venue.yaml", []
    venue.write_text(
        "contracts: [{symbol: X, tick_size: 1, matching: fifo}]\nbooks: {X: {bids: {1: [1]}, offers: {9999: [1]}}}"
    )
    for count in (600, 1200):
        visits.append(0)
        assert pitsim.backtest(rest, venue=venue, params={"count": count})["runs"][0]["orders"] == count
    assert 600 <= visits[1] - visits[0] < 600 * 10
