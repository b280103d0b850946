from dataclasses import replace
from decimal import Decimal
from itertools import product

from exchange.allocation.fifo import Fifo
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, DAY, GTC, NO_INSTRUCTIONS, SELL, Order
from exchange.model.prices import Tick
from gateway.fix.orders.report_parts import plain_terms
from gateway.fix.price_texts import TEXTS_KEPT


def test_orders_whose_terms_are_kept_in_one_place_each_get_their_own():
    whole = Contract(1, "X", Tick(Decimal(1)), Fifo())
    relisted = replace(whole, tick=Tick(Decimal(10)))
    prices = [5, 5 + TEXTS_KEPT, 5 + TEXTS_KEPT // 2, 5 - TEXTS_KEPT // 2]
    choices = [[(whole, 1), (relisted, 10)], prices, [(BUY, 1), (SELL, 2)], [(DAY, 0), (GTC, 1)]]
    for one, other in product(product(*choices), repeat=2):
        for (contract, size), price, (side, side_code), (lasts, lasts_code) in (one, other):
            order = Order(1, "A", "a", "X", side, 1, price, lasts, "", "", NO_INSTRUCTIONS, 0)
            expected = f"55=X|54={side_code}|40=2|44={price * size}|59={lasts_code}|37="
            assert plain_terms(order, contract, price).replace("\x01", "|") == expected
