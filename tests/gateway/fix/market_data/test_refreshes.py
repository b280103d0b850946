from decimal import Decimal
from itertools import product

from exchange.allocation.fifo import Fifo
from exchange.book.depth import Quote
from exchange.book.group import BookGroup
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, SELL
from exchange.model.prices import Tick
from exchange.venue.feed.book_view import BookView, Changes, ViewTerms
from gateway.fix.market_data.refreshes import Style, incremental_refresh
from gateway.fix.spec.dialects import DIALECTS


def test_a_level_update_names_its_side_price_and_instrument():
    view = ViewTerms("X", (BUY, SELL), False, False, 1, False)
    feeds = [
        (BookView(view, BookGroup([Contract(1, "X", Tick(Decimal(size)), Fifo())])), size) for size in (1, 10)
    ]
    choices = [feeds, [5, -5], [(BUY, 0, "B"), (SELL, 1, "S")], ["55=X", "55=X|48=1"]]
    for (feed, size), price, (side, code, letter), instrument in product(*choices):
        changes = Changes([])
        changes.quotes.changed.append(Quote(side, price, 7, 2))
        style = Style(DIALECTS["FIX.4.4"], f"{instrument}|".replace("|", "\x01"), True, False)
        assert incremental_refresh(feed, changes, style, 0).replace("\x01", "|") == (
            f"268=1|279=1|269={code}|278=1:{letter}{price}|{instrument}|270={price * size}|271=7|"
            "272=19700101|273=00:00:00.000|346=2|"
        )
