"""SecurityList and SecurityDefinition: each contract's tick, legs and matching policy."""

from collections.abc import Iterator
from typing import Any, Final

from exchange.values.contracts import Contract
from gateway.config.fix_versions import FIX42, FIXT11
from gateway.config.values import write_policy
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, reverse_route
from gateway.market.order_terms import unknown_symbol

CONTRACTS_PER_LIST: Final = 100


class Securities:
    def __init__(self, contracts: dict[str, Contract]) -> None:
        self._contracts = contracts

    def on_list_request(self, session: Session, message: Message) -> None:
        route = reverse_route(message)
        kind = int(message[t.SecurityListRequestType])
        found = self._matching(message.get(t.Symbol) if kind == 0 else None) if kind in (0, 4) else []
        result = 0 if found else 2 if kind == 0 else 1
        for start in range(0, max(len(found), 1), CONTRACTS_PER_LIST):
            part = found[start : start + CONTRACTS_PER_LIST]
            head = encode(
                (320, message[t.SecurityReqID]),
                (322, session.unique_id()),
                (560, result),
                (393, len(found)),
                (893, "Y" if start + CONTRACTS_PER_LIST >= len(found) else "N"),
                (146, len(part) or None),
            )
            session.send("y", head + "".join(_describe(each, message.begin_string) for each in part), route)

    def on_definition_request(self, session: Session, message: Message) -> None:
        """FIX 4.2 has no SecurityList: there, request type 3 gets a definition of every contract."""
        version, route = message.begin_string, reverse_route(message)
        symbol, is_list = message.get(t.Symbol), int(message[t.SecurityRequestType]) in (3, 8)
        found = self._matching(None if symbol == "[N/A]" else symbol) if symbol or is_list else []
        answers: list[Contract | None] = [*found] or [None]
        for contract in answers:
            kind = 6 if contract is None else 4 if is_list and version == FIX42 else 1
            head = encode(
                (320, message[t.SecurityReqID]),
                (322, session.unique_id()),
                (323, kind),
                (393, len(found) if version == FIX42 else None),
            )
            body = (
                _describe(contract, version)
                if contract
                else encode((55, symbol), (58, unknown_symbol(symbol, self._contracts)))
            )
            session.send("d", head + body, route)

    def _matching(self, symbol: str | None) -> list[Contract]:
        if symbol is None:
            return list(self._contracts.values())
        return [self._contracts[symbol]] if symbol in self._contracts else []


def _describe(contract: Contract, version: str) -> str:
    """Before 5.0 there is no field for a tick, and none anywhere for a policy's settings: so, Text."""
    terms = {"tick_size": contract.tick, **write_policy(contract.policy)}
    if contract.legs:
        terms["implied"] = contract.implied
    body = encode(
        (55, contract.symbol),
        (167, "FUT" if not contract.legs else None if version == FIX42 else "MLEG"),
        (969, str(contract.tick) if version == FIXT11 else None),
        (107, contract.policy.describe()),
    )
    if contract.legs:
        count, symbol, ratio, side = (146, 311, 319, 54) if version == FIX42 else (555, 600, 623, 624)
        near, far = contract.legs
        body += encode(
            (count, 2), (symbol, near), (ratio, 1), (side, 1), (symbol, far), (ratio, 1), (side, 2)
        )
    return body + encode((58, " ".join(_settings(terms))))


def _settings(values: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}={str(value).lower()}"
