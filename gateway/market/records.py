"""What the market hands over to be stored. A new field goes last and has a default."""

from msgspec import Struct

from exchange.values.book_state import BookState
from exchange.values.commands import Command


class Batch(Struct, array_like=True, gc=False):
    """What an actor drained at once, and a digest of the events that came of it."""

    actor: int
    commands: list[Command]
    digest: int


class ContractState(Struct):
    last_order_id: int
    book: BookState
