"""What the routes share: the way to the exchange, and the checks on what a request names."""

from decimal import Decimal
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints

from exchange.values.contracts import Contract
from gateway.control import Control
from gateway.core import Core
from gateway.errors import suggest
from gateway.text import for_wire


async def _control(request: Request) -> Control:
    control: Control = request.app.state.control
    return control


async def _core(request: Request) -> Core:
    return (await _control(request)).hub.commit_now()


TheControl = Annotated[Control, Depends(_control)]
TheCore = Annotated[Core, Depends(_core)]

Text = Annotated[
    str,
    StringConstraints(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]+$"),
    AfterValidator(for_wire),
]
"""A name that can go into a FIX field as it is."""


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def contract_named(core: Core, symbol: str) -> Contract:
    contracts = core.market.contracts
    if symbol not in contracts:
        raise HTTPException(404, f"No contract '{symbol[:80]}'.{suggest(symbol, contracts)}")
    return contracts[symbol]


def ticks(contract: Contract, price: Decimal | None) -> int | None:
    try:
        return None if price is None else contract.tick.count(price)
    except ValueError as error:
        raise HTTPException(422, f"The {error}.") from None


def price_text(contract: Contract, price: int | None) -> str | None:
    return None if price is None else contract.tick.format(price)
