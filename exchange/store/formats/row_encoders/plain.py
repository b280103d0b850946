"""The plain way: make each row as a tuple, and let msgspec encode it."""

from exchange.model.orders import Order
from exchange.model.trades import Matched
from exchange.store.formats.command_rows import batch_to_row
from exchange.store.formats.encoding import as_message_pack
from exchange.store.formats.rows import match_to_row, order_to_row
from exchange.venue.actor import Batch


class RowEncoder:
    def order(self, order: Order) -> bytes:
        return as_message_pack(order_to_row(order))

    def orders(self, orders: list[Order]) -> bytes:
        return as_message_pack([order_to_row(order) for order in orders])

    def match(self, match: Matched) -> bytes:
        return as_message_pack(match_to_row(match))

    def batches(self, batches: list[Batch]) -> bytes:
        return as_message_pack([batch_to_row(batch) for batch in batches])
