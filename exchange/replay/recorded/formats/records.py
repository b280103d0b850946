"""One line of an exchange's feed, as every format's reader gives it. The model is Databento's MBO."""

from enum import Enum
from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.orders import Side

PRICE_PLACES: Final = 9
"""A record's price is a whole number of billionths."""

LAST: Final = 128
"""It ends an event in its instrument."""
SNAPSHOT: Final = 32
HIDDEN: Final = 256
"""A trade with an order that the venue never shows."""
CROSS: Final = 512
"""A trade with no aggressor, in which an order at a better price would have been filled."""
AT_TRADE: Final = 1024
"""It is from a trade's row in price-level data, whose levels are those before the trade."""


class Action(Enum):
    ADD = "add"
    MODIFY = "modify"
    """To this price and this shown size."""
    CANCEL = "cancel"
    """This many lots of the order."""
    CLEAR = "clear"
    TRADE = "trade"
    """What one aggressor traded at one price. It changes no order."""
    FILL = "fill"
    """One order's part in the last trade. Its effect comes again, as a cancel or a modify."""
    NOTHING = "nothing"
    """It only carries flags."""
    HALT = "halt"
    QUOTE = "quote"
    """Orders are taken again after a halt, but do not trade yet."""
    RESUME = "resume"
    DEPTH = "depth"
    """Price levels begin, up to `size` of them on a side, and any from before no longer hold."""
    LEVEL = "level"
    """This price now shows these lots, in as many orders as `order_id` says. With none it is gone or out of sight."""


ADD: Final = Action.ADD
MODIFY: Final = Action.MODIFY
CANCEL: Final = Action.CANCEL
CLEAR: Final = Action.CLEAR
TRADE: Final = Action.TRADE
FILL: Final = Action.FILL
NOTHING: Final = Action.NOTHING
DEPTH: Final = Action.DEPTH
LEVEL: Final = Action.LEVEL


@final
@mypyc_attr(acyclic=True)
class Record:
    def __init__(
        self,
        number: int,
        time_ns: int,
        symbol: str,
        action: Action,
        side: Side | None,
        price: int,
        size: int,
        order_id: int,
        flags: int,
        publisher: int = 0,
        instrument: int = 0,
        received_ns: int = 0,
    ) -> None:
        self.number = number
        """Its place in the file, from 1, for messages."""
        self.time_ns = time_ns
        """When the exchange acted, in UTC. For a snapshot, when that was taken."""
        self.symbol = symbol
        self.action = action
        self.side = side
        """A trade's is its aggressor's. An add and a modify always have one."""
        self.price = price
        """It means something only in an add, a modify, a level and a trade."""
        self.size = size
        self.order_id = order_id
        """A trade's is its aggressor's, or 0 if the feed does not say. On ICE it is the trade's own."""
        self.flags = flags
        self.publisher = publisher
        self.instrument = instrument
        """This and the publisher are Databento's IDs, or 0."""
        self.received_ns = received_ns
        """When Databento received it, or 0 if that is not known."""
