import random

import pytest

from exchange.book.level import Level
from exchange.model.orders import BUY, NO_INSTRUCTIONS, Order, TimeInForce


@pytest.mark.parametrize("seed", range(5))
def test_a_level_keeps_the_order_that_a_list_would(seed):
    rng, level, queue = random.Random(seed), Level(100), []
    for n in range(1000):
        if queue and rng.random() < 0.5:
            level.remove(queue.pop(rng.randrange(len(queue))))
        else:
            queue.append(Order(n, "A", "", "X", BUY, 2, 100, TimeInForce.DAY, "", "", NO_INSTRUCTIONS, n))
            level.append(queue[-1])
        assert (list(level), level.count, level.front(3, 1)) == (queue, len(queue), queue[:3])
