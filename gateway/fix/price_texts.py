"""Messages about one price repeat a run of fields. It is made once, and found again without hashing."""

from typing import Final, final

from exchange.model.contracts import Contract
from exchange.model.orders import BUY, Side

TEXTS_KEPT: Final = 4093


@final
class _Entry:
    def __init__(self, contract: Contract, side: Side, price: int, variant: object, text: str) -> None:
        self.contract = contract
        self.side = side
        self.price = price
        self.variant = variant
        self.text = text


@final
class PriceTexts:
    """`variant` is whatever else a text depends on. A new text pushes out the one that had its place."""

    def __init__(self) -> None:
        self._entries: list[_Entry | None] = [None for _ in range(TEXTS_KEPT)]

    def find(self, contract: Contract, side: Side, price: int, variant: object) -> str | None:
        entry = self._entries[_place(contract, side, price)]
        if entry is None or entry.price != price or entry.side is not side or entry.contract is not contract:
            return None
        return entry.text if entry.variant is variant or entry.variant == variant else None

    def keep(self, contract: Contract, side: Side, price: int, variant: object, text: str) -> None:
        self._entries[_place(contract, side, price)] = _Entry(contract, side, price, variant, text)


def _place(contract: Contract, side: Side, price: int) -> int:
    return (2 * price + (side is BUY) + 101 * contract.number) % TEXTS_KEPT
