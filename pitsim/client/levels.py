"""What a book shows at one price."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Level:
    """`quantity` is what `orders` explicit orders show at the price. `implied` comes on top."""

    price: Decimal
    quantity: int
    orders: int = 0
    implied: int = 0
