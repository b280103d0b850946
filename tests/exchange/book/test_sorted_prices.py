import random

import pytest

from exchange.book.sorted_prices import FEW, SortedPrices


@pytest.mark.parametrize("descending", [False, True])
def test_they_stay_in_order_while_they_grow_past_a_few_and_shrink_again(descending):
    rng, prices, held = random.Random(1), SortedPrices(), set()
    every = rng.sample(range(-2 * FEW, 2 * FEW), FEW + 50)
    for price in every + rng.sample(every, len(every) - 1):
        (prices.remove if price in held else prices.add)(price)
        held ^= {price}
        expected = sorted(held, reverse=descending)
        assert list(prices.in_order(descending)) == expected
        assert (prices.first(descending), prices.first_few(descending, 3)) == (expected[0], expected[:3])
