"""The bounds on an order's size and names, and on the work of one command."""

from typing import Final

from msgspec import Struct

MAX_LOTS: Final = 1_000_000_000
MAX_ID_LENGTH: Final = 128
MAX_NUMBER_LENGTH: Final = 40
"""These two are in characters, as a request writes them."""


class WorkLimit(Struct, frozen=True):
    trades: int
    """Never exceeded. A price is not begun if sharing it could take more trades than are left."""
    looks: int
    """Resting orders weighed. Once this is reached, no further price is begun."""
    stops: int
    """Stops triggered. Any more wait for the next trade."""


USUAL_LIMIT: Final = WorkLimit(trades=12_000, looks=250_000, stops=5000)
OPENING_LIMIT: Final = WorkLimit(trades=500_000, looks=250_000_000, stops=0)
"""For all the strategy orders that an opening finds crossed, which were many requests and not one."""
NO_LIMIT: Final = WorkLimit(trades=1 << 60, looks=1 << 60, stops=1 << 60)
