"""The steps in which a real exchange's event is played. Like commands, they are stored by position."""

from typing import Final, final

from msgspec import Struct

from exchange.values.orders import Side

RECORDED: Final = "RECORDED"
"""The owner of every real order. Any other owner is a guest."""


class _Step(Struct, array_like=True, gc=False, tag=True):
    order_id: int


@final
class Join(_Step):
    """A real order, new or not, goes to the back of a queue without trading."""

    side: Side
    price: int
    lots: int
    may_lead: bool
    """Whether it may become the priority order."""


@final
class Shrink(_Step):
    """A real order keeps its place with only these lots, or with none, goes."""

    lots: int


class RealPrice(Struct, array_like=True, gc=False):
    """What a real aggressor traded at one price."""

    price: int
    fills: dict[int, int]
    """By order ID."""
    unknown: int
    """Lots that went to orders that are not in the book, and are taken to be older than all that are."""
    hidden: int
    """Lots that went to hidden size, which comes after all that is shown."""
    implied: int
    is_swept: bool
    """Whether it took every real order that was shown."""
    stand_in_id: int
    """For an order to take the other side of the lots that no order in the book gets."""

    def lots(self) -> int:
        return sum(self.fills.values()) + self.unknown + self.hidden + self.implied


@final
class Sweep(_Step):
    """A real aggressor. Its limit is the last price that it really reached."""

    side: Side
    lots: int
    prices: list[RealPrice]
    is_what_if: bool
    """Whether the policy shares it even at a price where no guest is affected, and the real fills could stand."""


@final
class RealCross(_Step):
    """A real trade with no aggressor. `order_id` and the next stand in for buyers and sellers not in the book."""

    price: int
    lots: int
    fills: dict[int, int]
    is_auction: bool


Step = Join | Shrink | Sweep | RealCross
