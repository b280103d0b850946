"""The execution instructions that most orders do without: a stop, an iceberg, a minimum, post only, an expiry."""

from msgspec import Struct


class Instructions(Struct, frozen=True, gc=False, omit_defaults=True):
    stop_price: int | None = None
    display: int | None = None
    """An iceberg shows this many lots at a time."""
    minimum: int | None = None
    """Unless this many lots can trade on arrival, none do."""
    post_only: bool = False
    expire_ns: int | None = None
