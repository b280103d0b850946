"""What is listed: outright contracts and calendar spreads."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from exchange.allocation import Policy
from exchange.values.prices import Tick
from exchange.values.protections import Protections

IDS_PER_CONTRACT: Final = 10**10
"""Order and trade IDs count up from the contract's number times this, so no two actors can clash."""


@dataclass(frozen=True)
class Contract:
    """An outright, or with `legs` (near, far) a calendar spread. Prices are in ticks."""

    number: int
    symbol: str
    tick: Tick
    policy: Policy
    reference_price: int | None = None
    legs: tuple[str, str] | None = None
    implied: bool = True
    protections: Protections | None = None
    strip: str = field(default="", compare=False)
    """Outrights with the same one move together under the background traders."""


def linked_groups(contracts: Iterable[Contract]) -> list[list[Contract]]:
    """Split contracts into the groups that spreads join. Each group needs one engine."""
    listed = list(contracts)
    groups = {contract.symbol: [contract] for contract in listed}
    for spread in listed:
        for leg in spread.legs or ():
            smaller, larger = sorted((groups[spread.symbol], groups[leg]), key=len)
            if smaller is not larger:
                larger += smaller
                groups.update((contract.symbol, larger) for contract in smaller)
    return list({id(group): group for group in groups.values()}.values())
