"""Asks the venue what it lists, and reads the terms of each instrument."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from pitsim.client import msg_types
from pitsim.client import tags as t
from pitsim.client.errors import Rejected
from pitsim.client.message import ClientMessage, as_lots
from pitsim.client.session import ClientSession

_SETTING = re.compile(r"(\S[^=]*)=(\S*)")
_NOT_OF_THE_POLICY = ("tick_size", "implied", "kind", "expiry")
_ALL_SECURITIES, _LIST_SECURITIES = 4, 3
_REFUSING_RESPONSES = ("5", "6")


@dataclass(frozen=True)
class Instrument:
    """A term that the venue does not give is None."""

    symbol: str
    kind: str | None
    """At pitsim it is `outright`, `calendar`, `butterfly`, `condor`, `pack` or `bundle`."""
    tick_size: Decimal | None
    point_value: Decimal | None
    """It is the money that one lot gains for a whole point."""
    currency: str | None
    expiry: datetime | None
    legs: dict[str, int] = field(hash=False)
    """Buying one lot buys this many of each leg, or sells them if the ratio is negative."""
    matching: str | None
    """It is the policy, as `--policy` takes it."""


@dataclass
class _Listing:
    request_id: str
    seq: int
    answer: asyncio.Future[None]
    found: list[Instrument] = field(default_factory=list)
    by_id: dict[str, Instrument] = field(default_factory=dict)


class Listed(dict[str, Instrument]):
    """Its keys are the symbols. Looking up a security ID gives that instrument too."""

    def __init__(self, known: dict[str, Instrument]) -> None:
        super().__init__({name: each for name, each in known.items() if name == each.symbol})
        self._known = known

    def __missing__(self, name: str) -> Instrument:
        return self._known[name]


class ReferenceData:
    def __init__(self, session: ClientSession, new_id: Callable[[], str]) -> None:
        self.known: dict[str, Instrument] = {}
        """An instrument is here under its symbol, and under its security ID, by which orders may name it too."""
        self._session = session
        self._new_id = new_id
        self._listing: _Listing | None = None
        self._one_at_a_time = asyncio.Lock()

    async def fetch(self, unless_known: str | None = None) -> None:
        async with self._one_at_a_time:
            if unless_known in self.known:
                return
            request_id = self._new_id()
            if self._session.settings.version == "FIX.4.2":
                kind, scope = msg_types.SECURITY_DEFINITION_REQUEST, (t.SecurityRequestType, _LIST_SECURITIES)
            else:
                kind, scope = msg_types.SECURITY_LIST_REQUEST, (t.SecurityListRequestType, _ALL_SECURITIES)
            seq = self._session.send(kind, [(t.SecurityReqID, request_id), scope])
            listing = self._listing = _Listing(request_id, seq, asyncio.get_running_loop().create_future())
            await self._session.answer(listing.answer)
            self.known = listing.by_id | {each.symbol: each for each in listing.found}

    def on_message(self, message: ClientMessage) -> None:
        listing = self._listing
        if listing is None or listing.answer.done() or message.get(t.SecurityReqID) != listing.request_id:
            return
        result, response = message.get(t.SecurityRequestResult, "0"), message.get(t.SecurityResponseType)
        if result != "0" or response in _REFUSING_RESPONSES:
            text = message.get(t.Text, "the venue will not list its instruments")
            listing.answer.set_exception(Rejected(text, response or result))
            return
        for entry in _entries(message.fields(), t.Symbol):
            listing.found.append(_instrument(entry))
            if security_id := dict(entry).get(t.SecurityID):
                listing.by_id[security_id] = listing.found[-1]
        has_all = len(listing.found) >= message.lots(t.TotNoRelatedSym)
        if message.get(t.LastFragment, "Y" if has_all else "N") == "Y":
            listing.answer.set_result(None)

    def on_message_rejected(self, seq: int, error: Rejected) -> None:
        if self._listing and self._listing.seq == seq and not self._listing.answer.done():
            self._listing.answer.set_exception(error)


def _entries(fields: list[tuple[int, str]], first_tag: int) -> list[list[tuple[int, str]]]:
    starts = [at for at, (tag, _) in enumerate(fields) if tag == first_tag]
    return [fields[start:end] for start, end in zip(starts, [*starts[1:], len(fields)], strict=False)]


def _instrument(fields: list[tuple[int, str]]) -> Instrument:
    """pitsim puts in Text the terms that FIX has no field for. Another venue's Text is not read."""
    given, legs = dict(fields), _legs(fields)
    text = given.get(t.Text, "")
    terms = dict(_SETTING.findall(text)) if text.startswith("tick_size=") else {}
    policy = [f"{key}={value}" for key, value in terms.items() if key not in _NOT_OF_THE_POLICY]
    kind = terms.get("kind") or given.get(t.SecuritySubType, "").lower()
    if not legs and given.get(t.SecurityType) == "FUT":
        kind = "outright"
    tick_size, point_value = (
        given.get(t.MinPriceIncrement, terms.get("tick_size")),
        given.get(t.ContractMultiplier),
    )
    return Instrument(
        symbol=given[t.Symbol],
        kind=kind or ("calendar" if terms else None),
        tick_size=Decimal(tick_size) if tick_size else None,
        point_value=Decimal(point_value) if point_value else None,
        currency=given.get(t.Currency),
        expiry=datetime.fromisoformat(terms["expiry"]) if "expiry" in terms else None,
        legs=legs,
        matching=",".join(policy).removeprefix("algorithm=") or None,
    )


def _legs(fields: list[tuple[int, str]]) -> dict[str, int]:
    """FIX 4.2 has tags of its own for them. A ratio of 1 and a side of buy may be left out."""
    legs = {}
    for symbol, ratio, side in (
        (t.LegSymbol, t.LegRatioQty, t.LegSide),
        (t.UnderlyingSymbol, t.RatioQty, t.Side),
    ):
        for leg in map(dict, _entries(fields, symbol)):
            if symbol == t.LegSymbol or ratio in leg:
                legs[leg[symbol]] = as_lots(leg.get(ratio, "1")) * (-1 if leg.get(side) == "2" else 1)
    return legs
