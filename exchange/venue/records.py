"""What the market hands over for a snapshot. A new field goes last and has a default."""

from msgspec import Struct

from exchange.model.book_state import BookState


class ContractState(Struct):
    last_order_id: int
    book: BookState
