"""Stop orders that are waiting for a trade at or beyond their stop price."""

from sortedcontainers import SortedDict

from exchange.model.orders import BUY, SELL, Order, Side


class Stops:
    def __init__(self) -> None:
        self.count = 0
        self._waiting: dict[Side, SortedDict[tuple[int, int], Order]] = {
            BUY: SortedDict(),
            SELL: SortedDict(),
        }

    def add(self, order: Order) -> None:
        self._waiting[order.side][_key(order)] = order
        self.count += 1

    def remove(self, order: Order) -> None:
        del self._waiting[order.side][_key(order)]
        self.count -= 1

    def take_triggered(self, price: int, most: int) -> list[Order]:
        """Buys before sells, and then those whose stop price was reached first."""
        triggered: list[Order] = []
        for side, waiting in self._waiting.items():
            while len(triggered) < most and waiting and waiting.peekitem(0)[0][0] <= price * side:
                triggered.append(waiting.popitem(0)[1])
        self.count -= len(triggered)
        return triggered


def _key(order: Order) -> tuple[int, int]:
    assert order.instructions.stop_price is not None
    return order.instructions.stop_price * order.side, order.id
