"""Turns the arguments of a new order into its fields."""

from datetime import datetime
from typing import Literal, TypedDict

from pitsim.client import tags as t
from pitsim.client.clock import timestamp
from pitsim.client.wire import Price, price_text

_TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}
_STANDARD_SELF_MATCH = {"cancel_incoming": "1", "cancel_resting": "2", "cancel_both": "3"}
_CME_SELF_MATCH = {"cancel_incoming": "N", "cancel_resting": "O"}


class OrderOptions(TypedDict, total=False):
    """The keyword arguments of `Client.buy`, `sell` and `submit`."""

    time_in_force: Literal["day", "gtc", "ioc", "fok"]
    account: str
    client_order_id: str
    stop_price: Price
    display_quantity: int
    min_quantity: int
    post_only: bool
    expire_time: datetime
    self_match_id: str
    self_match: Literal["cancel_incoming", "cancel_resting", "cancel_both"]


def order_terms(quantity: int, price: Price | None, options: OrderOptions, version: str) -> dict[int, object]:
    if unknown := options.keys() - OrderOptions.__optional_keys__:
        raise TypeError(
            f"unknown option {min(unknown)!r}; there are {', '.join(OrderOptions.__annotations__)}"
        )
    time_in_force = _TIMES_IN_FORCE.get(options.get("time_in_force", "day").lower())
    if time_in_force is None:
        raise ValueError(f"time_in_force must be one of {', '.join(_TIMES_IN_FORCE)}")
    stop_price, expire_time = options.get("stop_price"), options.get("expire_time")
    if expire_time and "time_in_force" in options:
        raise ValueError("an expire_time makes the order GTD, so it cannot have a time_in_force too")
    return {
        t.Account: options.get("account"),
        t.HandlInst: 1,
        t.OrderQty: quantity,
        t.OrdType: (1 if price is None else 2) + (0 if stop_price is None else 2),
        t.Price: price_text(price),
        t.TimeInForce: "6" if expire_time else time_in_force,
        t.StopPx: price_text(stop_price),
        t.MaxFloor: options.get("display_quantity"),
        t.MinQty: options.get("min_quantity"),
        t.ExecInst: "6" if options.get("post_only") else None,
        t.ExpireTime: timestamp(expire_time) if expire_time else None,
        **_self_match(options, version),
    }


def _self_match(options: OrderOptions, version: str) -> dict[int, object]:
    """Before FIX 5.0 there are only CME's tags for it."""
    name, action = options.get("self_match_id"), options.get("self_match")
    if name is None and action is None:
        return {}
    if version == "FIXT.1.1":
        id_tag, action_tag, codes = (
            t.SelfMatchPreventionID,
            t.SelfMatchPreventionInstruction,
            _STANDARD_SELF_MATCH,
        )
    else:
        id_tag, action_tag, codes = t.CmeSelfMatchID, t.CmeSelfMatchInstruction, _CME_SELF_MATCH
    if action is not None and action not in codes:
        raise ValueError(f"in {version}, self_match must be one of {', '.join(codes)}")
    if name is None:
        raise ValueError("self_match needs a self_match_id")
    return {id_tag: name, action_tag: action and codes[action]}
