"""TradeCaptureReports. There is one for each ExecutionReport of a fill, and it shows only that side."""

from typing import Final, NamedTuple

from exchange.clearing.money import Money
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, Order
from exchange.model.trades import Matched, Trade
from exchange.venue.market import Market
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.trade_values import (
    MatchStatus,
    MultiLegReportingType,
    PartyIDSource,
    PartyRole,
    TradeReportTransType,
    TradeReportType,
    TrdType,
)
from gateway.fix.spec.values import ExecType, SecurityIDSource, SideCode
from gateway.fix.terms.commission import commission, reported_fees
from gateway.fix.wire.codec import encode
from gateway.fix.wire.times import format_timestamp

CANCEL_SUFFIX: Final = ".C"
"""A TradeReportID is the fill's ExecID, and that of its cancel ends in this."""


class CapturedFill(NamedTuple):
    """One order's side of a trade, or one leg of that."""

    match: Matched
    trade: Trade
    order: Order
    exec_id: str
    reporting_type: str
    symbol: str
    side: str
    lots: int
    price: str
    fee: Money


def fills_of(match: Matched, trade: Trade, order: Order, contract: Contract) -> list[CapturedFill]:
    """For a strategy, the whole and then each leg."""
    exec_id, buys, formula = f"{order.id}.{order.revision}", order.side is BUY, contract.formula
    fees = reported_fees(trade, order, contract)
    whole = CapturedFill(
        match=match,
        trade=trade,
        order=order,
        exec_id=exec_id,
        reporting_type=MultiLegReportingType.MULTILEG_SECURITY
        if contract.legs
        else MultiLegReportingType.SINGLE_SECURITY,
        symbol=trade.symbol,
        side=_side(buys),
        lots=trade.lots,
        price=contract.tick.format(trade.price),
        fee=fees[0],
    )
    if contract.legs is None or formula is None:
        return [whole]
    legs = [
        CapturedFill(
            match=match,
            trade=trade,
            order=order,
            exec_id=f"{exec_id}.{place + 1}",
            reporting_type=MultiLegReportingType.INDIVIDUAL_LEG,
            symbol=symbol,
            side=_side(buys == (formula.ratios[place] > 0)),
            lots=trade.lots * abs(formula.ratios[place]),
            price=formula.leg_ticks[place].format(trade.leg_prices[place]),
            fee=fees[place + 1],
        )
        for place, symbol in enumerate(contract.legs)
    ]
    return [whole, *legs]


def trade_report(fill: CapturedFill, session: FixSession, market: Market, is_cancel: bool) -> str:
    """Without the fields that belong to the request. A cancel repeats the report that it takes back."""
    dialect, trade = session.dialect, fill.trade
    moment = format_timestamp(fill.match.time_ns)
    head = encode(
        {
            t.TradeReportID: fill.exec_id + CANCEL_SUFFIX * is_cancel,
            t.TradeID: trade.id if dialect.has_trade_id_in_captures else None,
            t.TradeReportTransType: TradeReportTransType.CANCEL if is_cancel else TradeReportTransType.NEW,
            t.TradeReportType: TradeReportType.TRADE_REPORT_CANCEL if is_cancel else TradeReportType.SUBMIT,
            t.TrdType: TrdType.REGULAR_TRADE,
            t.ExecType: ExecType.TRADE_CANCEL if is_cancel else ExecType.TRADE,
            t.TradeReportRefID: fill.exec_id if is_cancel else None,
            t.SecondaryTradeReportID: trade.id,
            t.TrdMatchID: fill.match.id,
            t.ExecID: fill.exec_id,
            t.SecondaryExecID: trade.id,
            **instrument_fields(fill.symbol, market),
            t.LastQty: fill.lots,
            t.LastPx: fill.price,
            t.TradeDate: moment[:8],
            t.MultiLegReportingType: fill.reporting_type,
            t.TransactTime: moment,
            t.MatchStatus: MatchStatus.COMPARED,
            t.CopyMsgIndicator: None if fill.order.owner == session.comp_id else "Y",
        }
    )
    return head + _legs(fill, market) + _own_side(fill, dialect.has_order_detail)


def instrument_fields(symbol: str, market: Market) -> dict[int, object]:
    contract = market.contracts.get(symbol)
    if contract is None or not contract.security_id:
        return {t.Symbol: symbol}
    return {
        t.Symbol: symbol,
        t.SecurityID: contract.security_id,
        t.SecurityIDSource: SecurityIDSource.EXCHANGE_SYMBOL,
    }


def party_fields(owner: str) -> dict[int, object]:
    return {
        t.NoPartyIDs: 1,
        t.PartyID: owner,
        t.PartyIDSource: PartyIDSource.PROPRIETARY,
        t.PartyRole: PartyRole.EXECUTING_FIRM,
    }


def _legs(fill: CapturedFill, market: Market) -> str:
    if fill.reporting_type != MultiLegReportingType.MULTILEG_SECURITY:
        return ""
    legs = fills_of(fill.match, fill.trade, fill.order, market.as_traded(fill.trade))[1:]
    entries = [
        encode(
            {
                t.LegSymbol: leg.symbol,
                t.LegRatioQty: leg.lots // fill.lots,
                t.LegSide: leg.side,
                t.LegLastPx: leg.price,
            }
        )
        for leg in legs
    ]
    return encode({t.NoLegs: len(legs)}) + "".join(entries)


def _own_side(fill: CapturedFill, has_order_detail: bool) -> str:
    order = fill.order
    start: dict[int, object] = {t.NoSides: 1, t.Side: fill.side}
    ids: dict[int, object] = {t.OrderID: order.id, t.ClOrdID: order.cl_ord_id}
    holder = party_fields(order.owner) | {t.Account: order.account}
    fee = commission(fill.fee, t.CommCurrency)
    if not has_order_detail:
        return encode(start | ids | holder) + fee
    aggressor = None if fill.match.auction else "Y" if order is fill.trade.taker else "N"
    return encode(start | holder) + fee + encode({t.AggressorIndicator: aggressor} | ids)


def _side(buys: bool) -> str:
    return SideCode.BUY if buys else SideCode.SELL
