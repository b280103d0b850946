"""The steps in which a real exchange's event is played."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.orders import Side

RECORDED: Final = "RECORDED"
"""The owner of every real order. Any other owner's orders are called simulated."""


@final
@mypyc_attr(acyclic=True)
class Add:
    """A real order, new or not, takes a place in a queue without trading."""

    def __init__(
        self, order_id: int, side: Side, price: int, lots: int, may_lead: bool, since_ns: int = 0
    ) -> None:
        self.order_id = order_id
        self.side = side
        self.price = price
        self.lots = lots
        self.may_lead = may_lead
        """Whether it may become the priority order."""
        self.since_ns = since_ns
        """With 0 it goes to the back. Otherwise it goes to the front, and this is before every other order's time."""


@final
@mypyc_attr(acyclic=True)
class Reduce:
    """A real order keeps its place with only these lots, or with none, goes."""

    def __init__(self, order_id: int, lots: int) -> None:
        self.order_id = order_id
        self.lots = lots


@final
@mypyc_attr(acyclic=True)
class RealPrice:
    """What a real aggressor traded at one price."""

    def __init__(
        self,
        price: int,
        fills: dict[int, int],
        unknown: int,
        hidden: int,
        implied: int,
        is_swept: bool,
        synthetic_id: int,
    ) -> None:
        self.price = price
        self.fills = fills
        """These are the lots that each order ID got."""
        self.unknown = unknown
        """Lots that went to orders that are not in the book, and are taken to be older than all that are."""
        self.hidden = hidden
        """Lots that went to hidden size, which comes after all that is shown."""
        self.implied = implied
        self.is_swept = is_swept
        """Whether it took every real order that was shown."""
        self.synthetic_id = synthetic_id
        """For an order to take the other side of the lots that no order in the book gets."""

    def lots(self) -> int:
        return sum(self.fills.values()) + self.unknown + self.hidden + self.implied


@final
@mypyc_attr(acyclic=True)
class Sweep:
    """A real aggressor. Its limit is the last price that it really reached."""

    def __init__(
        self, order_id: int, side: Side, lots: int, prices: list[RealPrice], is_what_if: bool
    ) -> None:
        self.order_id = order_id
        self.side = side
        self.lots = lots
        self.prices = prices
        self.is_what_if = is_what_if
        """Whether the policy shares it even at a price where no simulated order is affected, and the real fills could stand."""


@final
@mypyc_attr(acyclic=True)
class RealCross:
    """A real trade with no aggressor. `order_id` and the next stand in for buyers and sellers not in the book."""

    def __init__(self, order_id: int, price: int, lots: int, fills: dict[int, int], is_auction: bool) -> None:
        self.order_id = order_id
        self.price = price
        self.lots = lots
        self.fills = fills
        self.is_auction = is_auction


Step = Add | Reduce | Sweep | RealCross
