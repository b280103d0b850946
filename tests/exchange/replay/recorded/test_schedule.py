"""A venue's schedule, in a contract whose orders are recorded."""

import asyncio

import pytest

import pitsim
from exchange.model.orders import BUY, DAY
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed
from tests.support.server import write_venue

SCHEDULE = {"open": "14:00", "close": "14:01"}
NEXT_DAY = 86_400
FEED = f"""
    1 A B 99 5 #1
    70 A A 99 2 #2
    {NEXT_DAY + 5} C A 99 2 #2
    {NEXT_DAY + 9} T A 99 5 #9 more
    {NEXT_DAY + 9} F B 99 5 #1 more
    {NEXT_DAY + 9} C B 99 5 #1
"""


@pytest.mark.parametrize("listed", ["ES", "OTHER"])
def test_day_orders_expire_at_the_close_and_the_feed_has_its_say_again_at_the_open(tmp_path, listed):
    contracts = [{"symbol": listed, "tick_size": 99, "matching": "fifo"}]
    market = Replayed([write_dbn(tmp_path / "a.dbn", FEED)], contracts=contracts, schedule=SCHEDULE).until(2)
    price = market.queue(BUY)[0][0]
    market.buy(3, 2 * price, lasts=DAY)
    market.buy(1, 2 * price)
    phases = [market.until(second).phase() for second in (59, 60, 80, NEXT_DAY, NEXT_DAY + 5)]
    assert (phases, market.trades()) == (["open", "closed", "closed", "pre_open", "open"], [])
    assert market.until().simulated_fills() == [(2 * price, 1)]


async def bid_and_wait(client):
    order = await client.buy("ES", 3, 100)
    await asyncio.sleep(100)
    return order.is_done


def test_a_backtests_day_order_ends_with_the_day(tmp_path):
    contracts = [{"symbol": "ES", "tick_size": 1, "matching": "fifo"}]
    venue = write_venue(tmp_path, contracts=contracts, spreads=[], schedule=SCHEDULE)
    (run,) = pitsim.backtest(bid_and_wait, venue=venue, flow=write_dbn(tmp_path / "a.dbn", FEED))["runs"]
    assert (run["result"], run["bought"]) == (True, 0)
