"""What a book shows at one price, and an order's place there."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Level:
    """`quantity` is what `orders` explicit orders show at the price. `implied` comes on top.

    So `quantity` is 0, even at the best price, where there are only implied lots.
    """

    price: Decimal
    quantity: int
    orders: int = 0
    implied: int = 0


@dataclass(frozen=True)
class Queue:
    """It is an order's place among the explicit orders at its price. Hidden and implied lots are not counted."""

    lots_ahead: int
    orders_ahead: int
    level_lots: int
    """The order's own lots are among them."""
    has_priority: bool | None
    """It is None where the venue does not say."""
