"""SecurityStatus: each contract's phase, told to every session that is logged on."""

from typing import Final

from exchange.values.events import Event, PhaseChanged
from exchange.values.phases import OPEN, Phase
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.message import Message
from gateway.fix.session import Session, SessionTable, reverse_route
from gateway.fix.times import format_timestamp
from gateway.fix.values import MsgType, SecurityTradingStatus
from gateway.market.instruments import Instruments
from gateway.market.market import Market
from gateway.market.order_terms import unknown_symbol

_TRADING_STATUS: Final = {
    Phase.AUCTION: SecurityTradingStatus.PRICE_INDICATION,
    OPEN: SecurityTradingStatus.READY_TO_TRADE,
    Phase.HALTED: SecurityTradingStatus.TRADING_HALT,
    Phase.CLOSED: SecurityTradingStatus.NOT_AVAILABLE,
}


class SecurityStatus:
    def __init__(self, market: Market, instruments: Instruments, table: SessionTable) -> None:
        self._market = market
        self._instruments = instruments
        self._table = table

    def announce(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is PhaseChanged:
                details = encode(
                    {t.UnsolicitedIndicator: "Y", t.TransactTime: format_timestamp(event.time_ns)}
                )
                for session in self._table.logged_on():
                    _send(session, event.symbol, event.phase, details)

    def greet(self, session: Session) -> None:
        """A session that has just logged on may take every contract that it is not told of to be open."""
        for symbol in self._market.contracts:
            if (phase := self._market.book(symbol).phase) is not OPEN:
                _send(session, symbol, phase, encode({t.UnsolicitedIndicator: "Y"}))

    def drop(self, session: Session) -> None:
        """Its connection has ended."""

    def on_request(self, session: Session, message: Message) -> None:
        symbol, route = message.get(t.Symbol), reverse_route(message)
        echo = encode({t.SecurityStatusReqID: message[t.SecurityStatusReqID], t.UnsolicitedIndicator: "N"})
        if symbol in self._market.contracts:
            _send(session, symbol, self._market.book(symbol).phase, echo, route)
            return
        text = (
            unknown_symbol(symbol, self._market.contracts)
            if session.dialect.has_security_status_text
            else None
        )
        body = encode(
            {
                t.Symbol: symbol or "[N/A]",
                t.SecurityTradingStatus: SecurityTradingStatus.UNKNOWN,
                t.Text: text,
            }
        )
        session.send(MsgType.SECURITY_STATUS, echo + body, route, keep=False)


def _send(session: Session, symbol: str, phase: Phase, more: str, route: str = "") -> None:
    status = session.dialect.pre_open if phase is Phase.PRE_OPEN else _TRADING_STATUS[phase]
    body = encode({t.Symbol: symbol, t.SecurityTradingStatus: status})
    session.send(MsgType.SECURITY_STATUS, body + more, route, keep=False)
