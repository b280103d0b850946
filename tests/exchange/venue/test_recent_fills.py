from exchange.model.commands import PlaceOrder
from exchange.model.orders import BUY, SELL
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from exchange.venue.reporting.recent_fills import MAX_FILLS, MAX_MATCHES_SEARCHED, RecentFills
from tests.support.market import contract


def trade(market, buyer, seller):
    for owner, side in (buyer, BUY), (seller, SELL):
        market.run("X", PlaceOrder(0, owner, market.next_order_id("X"), "", "X", side, 1, 100))
    return market.book("X").last_trade_id


def test_a_watched_participants_fills_outlast_any_number_of_others():
    market = Market([contract()], History())
    fills, before = RecentFills(market), trade(market, "A", "B")
    assert market.listeners == []
    assert fills.of("A") == [before]
    after = trade(market, "A", "A")
    others = [trade(market, "B", "C") for _ in range(MAX_MATCHES_SEARCHED)]
    assert fills.of("A") == [after, before]
    assert fills.of("B") == others[::-1][:MAX_FILLS]
    assert fills.of("D") == []
