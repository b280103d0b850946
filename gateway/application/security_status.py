"""SecurityStatus: each contract's phase, told to every session that is logged on."""

from typing import Final

from exchange.values.events import Event, PhaseChanged
from exchange.values.phases import OPEN, Phase
from gateway.config.fix_versions import FIX42
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, SessionTable, reverse_route
from gateway.fix.times import format_timestamp
from gateway.market.market import Market
from gateway.market.order_terms import unknown_symbol

_TRADING_STATUS: Final = {Phase.PRE_OPEN: 21, Phase.AUCTION: 5, OPEN: 17, Phase.HALTED: 2, Phase.CLOSED: 18}
_PRE_OPEN_IN_42: Final = 14
_UNKNOWN: Final = 20


class SecurityStatus:
    def __init__(self, market: Market, table: SessionTable) -> None:
        self._market = market
        self._table = table

    def announce(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is PhaseChanged:
                details = encode((325, "Y"), (60, format_timestamp(event.time_ns)))
                for session in self._table.logged_on():
                    _send(session, event.symbol, event.phase, details)

    def greet(self, session: Session) -> None:
        """A session that has just logged on may take every contract that it is not told of to be open."""
        for symbol in self._market.contracts:
            if (phase := self._market.book(symbol).phase) is not OPEN:
                _send(session, symbol, phase, encode((325, "Y")))

    def on_request(self, session: Session, message: Message) -> None:
        symbol, echo = (
            message.get(t.Symbol),
            encode((324, message[t.SecurityStatusReqID]), (325, "N")),
        )
        if symbol in self._market.contracts:
            _send(session, symbol, self._market.book(symbol).phase, echo, reverse_route(message))
        else:
            text = None if message.begin_string == FIX42 else unknown_symbol(symbol, self._market.contracts)
            session.send(
                "f",
                echo + encode((55, symbol or "[N/A]"), (326, _UNKNOWN), (58, text)),
                reverse_route(message),
                keep=False,
            )


def _send(session: Session, symbol: str, phase: Phase, more: str, route: str = "") -> None:
    is_42 = session.begin_string == FIX42
    status = _PRE_OPEN_IN_42 if is_42 and phase is Phase.PRE_OPEN else _TRADING_STATUS[phase]
    session.send("f", encode((55, symbol), (326, status)) + more, route, keep=False)
