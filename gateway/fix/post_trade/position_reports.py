"""Encodes the answers to a RequestForPositions: its Ack, and a PositionReport for each position."""

from typing import NamedTuple

from exchange.clearing.money import amount_text
from exchange.clearing.positions import Position
from exchange.clearing.valuation import value
from exchange.model.contracts import Contract
from exchange.venue.market import Market
from gateway.fix.post_trade.trade_reports import instrument_fields, party_fields
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.trade_values import (
    AccountType,
    PosAmtType,
    PosReqResult,
    PosReqStatus,
    PosReqType,
    PosType,
    SettlPriceType,
)
from gateway.fix.terms.instruments import naming_in
from gateway.fix.wire.codec import encode
from gateway.fix.wire.message import Message


class Holding(NamedTuple):
    """A position as it stood at one moment."""

    owner: str
    contract: Contract
    position: Position


def acknowledgement(session: FixSession, message: Message, count: int) -> str:
    result = PosReqResult.VALID_REQUEST if count else PosReqResult.NO_POSITIONS_FOUND
    outcome: dict[int, object] = {
        t.TotalNumPosReports: count,
        t.PosReqResult: result,
        t.PosReqStatus: PosReqStatus.COMPLETED,
        t.Text: None if count else "No position matches",
    }
    return _ack(session, message, outcome)


def refusal(session: FixSession, message: Message, result: int, text: str) -> str:
    return _ack(
        session, message, {t.PosReqResult: result, t.PosReqStatus: PosReqStatus.REJECTED, t.Text: text}
    )


def position_report(
    session: FixSession, message: Message, market: Market, holding: Holding, *, date: str, count: int
) -> str:
    owner, contract, position = holding
    book = market.book(contract.symbol)
    tick, mark, settlement = contract.tick, book.mark() or 0, book.settlement()
    points, money = value(contract, position, mark)
    head = encode(
        {
            **_common_fields(session, message, owner),
            t.PosReqType: PosReqType.POSITIONS,
            t.TotalNumPosReports: count,
            t.PosReqResult: PosReqResult.VALID_REQUEST,
            t.ClearingBusinessDate: date,
            **instrument_fields(contract.symbol, market),
            t.Currency: contract.currency if money else None,
            t.SettlPrice: tick.format(mark),
            t.SettlPriceType: SettlPriceType.THEORETICAL,
            t.PriorSettlPrice: tick.format(mark if settlement is None else settlement),
            t.NoPositions: 2,
            t.PosType: PosType.END_OF_DAY_QTY,
            t.LongQty: max(position.net, 0),
            t.ShortQty: max(-position.net, 0),
        }
    )
    has_fees = contract.fees is not None or position.fees != 0
    fees: dict[int, object] = {
        t.PosAmtType: PosAmtType.CASH,
        t.PosAmt: amount_text(position.fees.copy_negate()),
    }
    rest = encode(
        {
            t.PosType: PosType.TOTAL_TRANSACTION_QTY,
            t.LongQty: position.bought,
            t.ShortQty: position.sold,
            t.NoPosAmt: 2 if has_fees else 1,
            t.PosAmtType: PosAmtType.TRADE_VARIATION,
            t.PosAmt: money[contract.currency] if money else points,
        }
    )
    return head + rest + (encode(fees) if has_fees else "")


def _ack(session: FixSession, message: Message, outcome: dict[int, object]) -> str:
    naming = naming_in(message)
    instrument = "" if naming.is_empty() else naming.echo(None, session.dialect)
    return encode(_common_fields(session, message, session.comp_id) | outcome) + instrument


def _common_fields(session: FixSession, message: Message, owner: str) -> dict[int, object]:
    return {
        t.PosMaintRptID: session.unique_id(),
        t.PosReqID: message[t.PosReqID],
        **party_fields(owner),
        t.Account: message.text(t.Account, owner),
        t.AccountType: message.text(t.AccountType, AccountType.CUSTOMER_SIDE),
    }
