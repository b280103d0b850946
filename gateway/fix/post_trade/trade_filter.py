"""Which reports a TradeCaptureReportRequest asks for: those that meet all its criteria."""

from typing import Final

from exchange.model.trades import Matched, Trade
from exchange.venue.clock import DAY_NS, LATEST_NS
from exchange.venue.market import Market
from gateway.fix.post_trade.criteria import Criteria, Unserved, one_of, read_id
from gateway.fix.post_trade.trade_reports import CANCEL_SUFFIX, CapturedFill, fills_of
from gateway.fix.post_trade.trade_search import TradeSearch
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import label
from gateway.fix.spec.trade_values import (
    MatchStatus,
    MultiLegReportingType,
    TradeRequestType,
    TradingSessionID,
    TrdType,
)
from gateway.fix.spec.values import ExecType, SecurityType, SideCode
from gateway.fix.terms.instruments import Instruments
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.message import Message
from gateway.fix.wire.times import timestamp_ns

_MS_NS: Final = 1_000_000
_TRADE_IDS: Final = (t.TradeID, t.SecondaryExecID, t.SecondaryTradeReportID)
_IDS: Final = (*_TRADE_IDS, t.TrdMatchID, t.TradeReportID, t.ExecID, t.OrderID, t.ClOrdID)
_DATE: Final = frozenset({t.TradeDate, t.TransactTime})
_READ: Final = frozenset(
    {
        *_IDS,
        *_DATE,
        t.TradeRequestID,
        t.TradeRequestType,
        t.ExecType,
        t.Side,
        t.MultiLegReportingType,
        t.NoDates,
        t.ClearingBusinessDate,
        t.MatchStatus,
        t.TrdType,
        t.TradingSessionID,
    }
)


class TradeFilter:
    def __init__(
        self, session: FixSession, message: Message, market: Market, instruments: Instruments
    ) -> None:
        one_of(message, t.TradeRequestType, TradeRequestType.ALL_TRADES, TradeRequestType.MATCHED_TRADES)
        one_of(message, t.MatchStatus, MatchStatus.COMPARED)
        one_of(message, t.TrdType, TrdType.REGULAR_TRADE)
        one_of(message, t.TradingSessionID, TradingSessionID.DAY)
        criteria = Criteria(session, message, instruments, _READ)
        self.owners = criteria.owners
        self.exec_type = one_of(message, t.ExecType, ExecType.TRADE, ExecType.TRADE_CANCEL)
        self._market = market
        self._contracts = criteria.contracts
        self._symbols = None if criteria.contracts is None else {each.symbol for each in criteria.contracts}
        self._security_type = criteria.security_type
        self._side = one_of(message, t.Side, SideCode.BUY, SideCode.SELL)
        self._reporting_type = one_of(
            message,
            t.MultiLegReportingType,
            MultiLegReportingType.SINGLE_SECURITY,
            MultiLegReportingType.INDIVIDUAL_LEG,
            MultiLegReportingType.MULTILEG_SECURITY,
        )
        self._ids = {tag: read_id(message, tag) for tag in _IDS if tag in message}
        if self._ids.get(t.TradeReportID, "").endswith(CANCEL_SUFFIX) and self.exec_type != ExecType.TRADE:
            self._ids[t.TradeReportID] = self._ids[t.TradeReportID].removesuffix(CANCEL_SUFFIX)
            self.exec_type = ExecType.TRADE_CANCEL
        self._since_ns, self._until_ns = _period(message)

    def search(self) -> TradeSearch:
        ids = [whole_number(self._ids[tag]) or 0 for tag in (*_TRADE_IDS, t.TrdMatchID) if tag in self._ids]
        return TradeSearch(
            self._market,
            self.owners,
            self._contracts,
            since_ns=self._since_ns,
            until_ns=self._until_ns,
            only_id=ids[0] if ids else None,
        )

    def fills(self, match: Matched, trade: Trade, is_cancel: bool) -> list[CapturedFill]:
        unwanted = ExecType.TRADE if is_cancel else ExecType.TRADE_CANCEL
        if self.exec_type == unwanted or not self._since_ns <= match.time_ns <= self._until_ns:
            return []
        return [
            fill
            for order in (trade.taker, trade.maker)
            if order is not None and order.owner in self.owners
            for fill in fills_of(match, trade, order, self._market.as_traded(trade))
            if self._covers(fill) and (not self._ids or self._has_ids(fill))
        ]

    def _covers(self, fill: CapturedFill) -> bool:
        is_strategy = fill.reporting_type == MultiLegReportingType.MULTILEG_SECURITY
        return (
            (self._symbols is None or fill.symbol in self._symbols)
            and self._side in ("", fill.side)
            and self._reporting_type in ("", fill.reporting_type)
            and self._security_type in ("", SecurityType.MULTILEG if is_strategy else SecurityType.FUTURE)
        )

    def _has_ids(self, fill: CapturedFill) -> bool:
        own = dict.fromkeys(_TRADE_IDS, str(fill.trade.id)) | {
            t.TrdMatchID: str(fill.match.id),
            t.TradeReportID: fill.exec_id,
            t.ExecID: fill.exec_id,
            t.OrderID: str(fill.order.id),
            t.ClOrdID: fill.order.cl_ord_id,
        }
        return self._ids.items() <= own.items()


def _period(message: Message) -> tuple[int, int]:
    """Its first and last nanoseconds. One date means since then, and two mean between them."""
    spans = [_span(entry) for entry in message.entries(t.NoDates, _DATE)]
    if len(spans) > 2:
        raise Unserved(t.NoDates, "NoDates(580) must be 1, for since then, or 2, for between")
    if message.shape.has_any(_DATE) and not spans:
        raise Unserved(t.NoDates, "TradeDate(75) and TransactTime(60) belong in NoDates(580)")
    since_ns, until_ns = spans[0][0] if spans else 0, spans[1][1] if len(spans) == 2 else LATEST_NS
    if len(spans) == 2 and until_ns < since_ns:
        raise Unserved(t.NoDates, "The second entry of NoDates(580) is earlier than the first")
    if t.ClearingBusinessDate in message:
        day_ns = _instant_ns(t.ClearingBusinessDate, f"{message[t.ClearingBusinessDate]}-00:00:00")
        return max(since_ns, day_ns), min(until_ns, day_ns + DAY_NS - 1)
    return since_ns, until_ns


def _span(entry: dict[int, str]) -> tuple[int, int]:
    """A whole day, or the whole of a millisecond, since reports show no finer."""
    if t.TransactTime in entry:
        start_ns = _instant_ns(t.TransactTime, entry[t.TransactTime]) // _MS_NS * _MS_NS
        return start_ns, start_ns + _MS_NS - 1
    start_ns = _instant_ns(t.TradeDate, f"{entry.get(t.TradeDate, '')}-00:00:00")
    return start_ns, start_ns + DAY_NS - 1


def _instant_ns(tag: int, text: str) -> int:
    time_ns = timestamp_ns(text)
    if time_ns is None:
        raise Unserved(tag, f"{label(tag)} is not in the calendar")
    return time_ns
