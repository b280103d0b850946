"""What the exchange charges for each lot of an outright contract."""

from decimal import Decimal
from typing import NamedTuple


class Fees(NamedTuple):
    """A negative fee is a rebate."""

    maker: Decimal
    taker: Decimal
    currency: str
