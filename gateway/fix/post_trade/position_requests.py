"""RequestForPositions: what a session holds, in all or in one Account."""

from collections.abc import Callable, Mapping
from typing import Final

from exchange.clearing.positions import Position, Positions
from exchange.model.contracts import Contract
from exchange.model.trades import Matched, Trade
from exchange.venue.clock import Clock
from exchange.venue.market import Market
from gateway.fix.post_trade.criteria import Criteria, Unserved, one_of, read_id
from gateway.fix.post_trade.position_reports import Holding, acknowledgement, position_report, refusal
from gateway.fix.post_trade.trade_search import TradeSearch
from gateway.fix.sessions.session import FixSession, reverse_route
from gateway.fix.spec import tags as t
from gateway.fix.spec.trade_values import MatchStatus, PosReqResult, PosReqType, SettlSessID
from gateway.fix.spec.values import MsgType, SecurityType, SubscriptionRequestType
from gateway.fix.terms.instruments import Instruments
from gateway.fix.wire.message import Message
from gateway.fix.wire.times import format_timestamp, sending_time
from gateway.transport.activity import Activity
from gateway.transport.answers import TOO_MANY, Answers, Steps

LOOKS_PER_UNIT_OF_WORK: Final = 50
_READ: Final = frozenset(
    {
        t.PosReqID,
        t.PosReqType,
        t.MatchStatus,
        t.Account,
        t.AcctIDSource,
        t.AccountType,
        t.Currency,
        t.ClearingBusinessDate,
        t.SettlSessID,
        t.TransactTime,
    }
)


class PositionRequests:
    def __init__(
        self,
        market: Market,
        instruments: Instruments,
        answers: Answers,
        activity: Activity,
        clock: Clock,
        now_ns: Callable[[], int],
    ) -> None:
        self._market = market
        self._instruments = instruments
        self._answers = answers
        self._activity = activity
        self._clock = clock
        self._now_ns = now_ns

    def on_request(self, session: FixSession, message: Message) -> None:
        try:
            steps = self._answer(session, message)
        except Unserved as unserved:
            is_party = unserved.tag == t.PartyID
            result = PosReqResult.NOT_AUTHORIZED if is_party else PosReqResult.INVALID_OR_UNSUPPORTED
            body = refusal(session, message, result, unserved.text)
            session.send(MsgType.REQUEST_FOR_POSITIONS_ACK, body, reverse_route(message))
            self._activity.note("request rejected", session.comp_id, unserved.text)
        else:
            self._answers.start(session, steps)

    def _answer(self, session: FixSession, message: Message) -> Steps:
        if self._answers.is_full(session):
            raise Unserved(t.PosReqID, TOO_MANY)
        self._check_terms(message)
        criteria = Criteria(session, message, self._instruments, _READ, self._market.ledger.open_orders())
        contracts, account = self._outrights(criteria, message.text(t.Currency)), read_id(message, t.Account)
        if account in ("", session.comp_id) or account in criteria.owners:
            owners = criteria.owners if account in ("", session.comp_id) else frozenset([account])
            return self._report(session, message, self._market.ledger.positions.held, owners, contracts)
        search = TradeSearch(self._market, criteria.owners, None if criteria.contracts is None else contracts)
        return self._add_up_and_report(session, message, search, criteria.owners, contracts)

    def _check_terms(self, message: Message) -> None:
        read_id(message, t.PosReqID)
        one_of(message, t.PosReqType, PosReqType.POSITIONS)
        one_of(message, t.SubscriptionRequestType, SubscriptionRequestType.SNAPSHOT)
        one_of(message, t.MatchStatus, MatchStatus.COMPARED)
        one_of(message, t.SettlSessID, SettlSessID.INTRADAY)
        today = self._today()
        if message[t.ClearingBusinessDate] < min(today, sending_time(self._clock)[:8]):
            raise Unserved(
                t.ClearingBusinessDate,
                f"Only today's positions are kept. Give ClearingBusinessDate(715) {today}",
            )

    def _outrights(self, criteria: Criteria, currency: str) -> list[Contract]:
        """A strategy is held as its legs."""
        listed = self._market.contracts
        named = list(listed.values()) if criteria.contracts is None else criteria.contracts
        if criteria.security_type:
            is_multileg = criteria.security_type == SecurityType.MULTILEG
            named = [each for each in named if bool(each.legs) == is_multileg]
        symbols = dict.fromkeys([symbol for each in named for symbol in each.legs or (each.symbol,)])
        return [listed[symbol] for symbol in symbols if currency in ("", listed[symbol].currency)]

    def _add_up_and_report(
        self,
        session: FixSession,
        message: Message,
        search: TradeSearch,
        owners: frozenset[str],
        contracts: list[Contract],
    ) -> Steps:
        """The ledger keeps no position for an Account, so it comes from the trades."""
        market, account = self._market, message[t.Account]
        positions = Positions(market.contracts)

        def add(match: Matched, trade: Trade) -> None:
            for order in (trade.taker, trade.maker):
                if order and order.owner in owners and order.account == account and not trade.busted:
                    positions.record_fill(order.owner, market.as_traded(trade), trade, order, trade.lots)

        yield from search.steps(add)
        yield from self._report(session, message, positions.held, owners, contracts)

    def _report(
        self,
        session: FixSession,
        message: Message,
        held: Mapping[tuple[str, int], Position],
        owners: frozenset[str],
        contracts: list[Contract],
    ) -> Steps:
        """Each owner's positions are copied in one step, so that they agree with each other."""
        holdings: list[Holding] = []
        for place, owner in enumerate(sorted(owners)):
            if place:
                yield 1 + len(contracts) // LOOKS_PER_UNIT_OF_WORK
            for contract in contracts:
                position = held.get((owner, contract.number))
                if position is not None and (position.bought or position.sold):
                    holdings.append(Holding(owner, contract, position.copy()))
        route, date, count = reverse_route(message), self._today(), len(holdings)
        session.send(MsgType.REQUEST_FOR_POSITIONS_ACK, acknowledgement(session, message, count), route)
        yield 1 + len(contracts) // LOOKS_PER_UNIT_OF_WORK
        for holding in holdings:
            body = position_report(session, message, self._market, holding, date=date, count=count)
            session.send(MsgType.POSITION_REPORT, body, route)
            yield 1

    def _today(self) -> str:
        return format_timestamp(self._now_ns())[:8]
