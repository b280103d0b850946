"""The gateway without its sockets: sessions on one side, the market on the other, the store under both."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Final, Protocol

from exchange.values.commands import CancelAll
from exchange.values.events import Event
from exchange.values.recorded import RECORDED
from exchange.values.trades import Matched
from gateway.application.activity import Activity
from gateway.application.answers import Answers
from gateway.application.dispatch import Dispatch, Handler
from gateway.application.instruments import Instruments
from gateway.application.market_data import MarketData
from gateway.application.mass_requests import MassRequests
from gateway.application.order_entry import OrderEntry
from gateway.application.post_trade.position_requests import PositionRequests
from gateway.application.post_trade.trade_capture import TradeCapture
from gateway.application.publisher import Publisher
from gateway.application.reporter import Reporter
from gateway.application.securities import Securities
from gateway.application.security_status import SecurityStatus
from gateway.application.trading_status import TradingStatus
from gateway.config import Venue
from gateway.fix.faults import Faults
from gateway.fix.message import Message
from gateway.fix.session import Session, SessionTable
from gateway.fix.time_signals import CLOCK_QUESTION, clock_id
from gateway.fix.values import MsgType
from gateway.flows.live_replay import live_replay, note_dropped_replay
from gateway.flows.opening import Flow
from gateway.flows.recorded.recording import Recording
from gateway.flows.timeline import Timeline
from gateway.market.clock import Clock, MarketClock
from gateway.market.feed import Feed
from gateway.market.market import Market
from gateway.market.order_service import OrderService
from gateway.store.session_changes import SessionChanges
from gateway.store.sessions import SentRun, SessionState

TIMELINE_PER_TURN: Final = 500


class Storage(Protocol):
    def sent_from(self, session: int, seq: int) -> SentRun | None: ...

    def commit(self, market: Market, sessions: list[SessionChanges]) -> None: ...

    def snapshot_is_due(self, market: Market) -> bool: ...

    def snapshot(self, market: Market) -> None: ...

    def is_saving(self) -> bool: ...


Delay = Callable[[Session, Message | None, Callable[[], None]], None]
"""Takes what a session has sent, if it is an application message, and the action to be taken when it arrives."""


class TradingSystem:
    def __init__(
        self,
        venue: Venue,
        store: Storage,
        market: Market,
        sessions: list[SessionState],
        clock: Clock,
        activity: Activity,
        replay: Flow | None = None,
    ) -> None:
        self.delay: Delay | None = None
        """Set only in a backtest, where latency is market time."""
        self.replay = replay
        self.venue = venue
        self.store = store
        self.market = market
        self.clock = clock
        self.activity = activity
        self.market_clock = MarketClock(
            venue.settings, clock, max(actor.floor.stamps.now_ns for actor in market.actors)
        )
        self.orders = OrderService(market, self.now_ns, venue.settings.limits.open_orders)
        self.instruments = Instruments(market.contracts.values(), self.now_ns())
        self.table = SessionTable(venue.settings, clock, store, sessions)
        self.table.note = activity.note
        if isinstance(replay, Recording):
            self.table.barred[RECORDED] = "owns the real orders of the replay"
        self.feed = Feed(market, clock)
        self._publisher = Publisher(self.feed, self.market_clock)
        self._status = SecurityStatus(market, self.instruments, self.table)
        self.answers = Answers(venue.settings.limits.unsent_bytes)
        self._trade_capture = TradeCapture(market, self.instruments, self.answers, activity)
        self._trading_status = TradingStatus(market, activity)
        self._dispatch = self._wire_up()
        self._to_bust: deque[tuple[int, int]] = deque()
        """Trades, each with its time."""
        for fault in venue.settings.faults:
            self.faults(fault.session).add(fault)
        if replay and not market.is_untouched():
            note_dropped_replay(replay)
        self._start_ns = start_ns = self.now_ns()
        self.timeline = Timeline(
            venue, market, start_ns, partial(live_replay, replay, venue, market, start_ns) if replay else None
        )
        for session in self.table.sessions.values():
            self.disconnected(session)  # The restart ended every connection.
        market.uncross(start_ns)

    def now_ns(self) -> int:
        return self.market_clock.now_ns()

    def logged_on(self, session: Session) -> None:
        self._status.greet(session)

    def receive(self, session: Session, message: Message) -> None:
        session.requests += 1
        if self.delay is None:
            self._act_on(session, message)
        else:
            self.delay(session, message, partial(self._act_on, session, message))

    def test_request(self, session: Session, test_request_id: str, answer: Callable[[], None]) -> None:
        session.requests += 1
        if test_request_id.endswith(CLOCK_QUESTION):
            self.settle(session)
            session.signal(clock_id(self.market_clock.speed, self.now_ns()))
        if self.delay is None:
            self.answers.after(session, answer)
        else:
            self.delay(session, None, answer)

    def _act_on(self, session: Session, message: Message) -> None:
        self._dispatch.receive(session, message)
        if self.table.faults:
            self.market.drain()
            self._bust_chosen_fills()

    def settle(self, session: Session) -> None:
        self.market.settle(session.comp_id)
        self._bust_chosen_fills()
        self._publisher.publish_for(session)

    def disconnected(self, session: Session) -> None:
        if self.delay is None:
            self._end_connection(session)
        else:
            self.delay(session, None, partial(self._end_connection, session))

    def _end_connection(self, session: Session) -> None:
        self._publisher.drop(session)
        self._status.drop(session)
        self.answers.drop(session)
        self._trade_capture.drop(session)
        self._trading_status.drop(session)
        if session.settings.cancel_on_disconnect and self.market.has_open_orders(session.comp_id, 1):
            self.market.post_everywhere(CancelAll(self.now_ns(), session.comp_id, "cancelled on disconnect"))
            self.market.settle(session.comp_id)

    def note(self, event: str, comp_id: str, reason: str = "") -> None:
        self.activity.note(event, comp_id, reason)

    def faults(self, comp_id: str) -> Faults:
        """They may be set before the session first logs on."""
        if not self.table.faults:
            self.market.listeners.append(self._choose_fills_to_bust)
        if comp_id not in self.table.faults:
            seed = f"{self.venue.settings.seed} {comp_id}"
            self.table.faults[comp_id] = Faults(seed, lambda what: self.note("fault", comp_id, what))
        if session := self.table.sessions.get(comp_id):
            session.faults = self.table.faults[comp_id]
        return self.table.faults[comp_id]

    def play(self, until_ns: int) -> bool:
        """Do one turn's worth of what is due by then. False if that was not all of it."""
        for _ in range(TIMELINE_PER_TURN):
            if self.market.is_full:
                return False
            if not self.timeline.fire_next(until_ns):
                return True
            self._bust_chosen_fills()
        return False

    def deadline_s(self) -> float:
        """When a turn is next needed, even if no client speaks."""
        return min(self.feed.deadline_s(), self.market_clock.deadline_s(self.timeline.next_ns()))

    def commit(self) -> None:
        """Run all mail and store all that has happened. Only then may any byte of it leave.

        The mail must go first: the sequence numbers stored here say that those messages were acted on.
        """
        self.market.drain()
        self._bust_chosen_fills()
        self.feed.publish()
        self.store.commit(self.market, self.table.changed)

    def finish_event(self) -> None:
        """Run all mail, and bring every subscriber right up to date, so that no two events are merged."""
        self.market.drain()
        self._bust_chosen_fills()
        self.feed.publish_all()

    def snapshot(self) -> None:
        self.commit()
        self.store.snapshot(self.market)

    def _wire_up(self) -> Dispatch:
        market, activity = self.market, self.activity
        market.listeners += [
            self._status.announce,
            Reporter(market, self.table, activity).report,
            self.feed.record,
        ]
        orders = OrderEntry(self.venue, market, self.orders, self.instruments, activity, self.market_clock)
        mass, securities = (
            MassRequests(market, self.instruments, self.orders, self.answers, self.now_ns),
            Securities(self.instruments),
        )
        commands: dict[str, Handler] = {
            MsgType.NEW_ORDER_SINGLE: orders.on_new_order,
            MsgType.ORDER_CANCEL_REQUEST: orders.on_cancel_or_replace,
            MsgType.ORDER_CANCEL_REPLACE_REQUEST: orders.on_cancel_or_replace,
            MsgType.NEW_ORDER_MULTILEG: orders.on_new_order,
            MsgType.MULTILEG_ORDER_CANCEL_REPLACE: orders.on_cancel_or_replace,
        }
        questions: dict[str, Handler] = {
            MsgType.ORDER_STATUS_REQUEST: orders.on_status_request,
            MsgType.MARKET_DATA_REQUEST: MarketData(
                self.instruments, self._publisher, activity, self.table.limits.subscriptions
            ).on_request,
            MsgType.SECURITY_DEFINITION_REQUEST: securities.on_definition_request,
            MsgType.SECURITY_STATUS_REQUEST: self._status.on_request,
            MsgType.ORDER_MASS_CANCEL_REQUEST: mass.on_cancel,
            MsgType.ORDER_MASS_ACTION_REQUEST: mass.on_cancel,
            MsgType.SECURITY_LIST_REQUEST: securities.on_list_request,
            MsgType.ORDER_MASS_STATUS_REQUEST: mass.on_status,
            MsgType.TRADE_CAPTURE_REPORT_REQUEST: self._trade_capture.on_request,
            MsgType.REQUEST_FOR_POSITIONS: PositionRequests(
                market, self.instruments, self.answers, activity, self.clock, self.now_ns
            ).on_request,
            MsgType.TRADING_SESSION_STATUS_REQUEST: self._trading_status.on_request,
        }
        return Dispatch(commands, questions, self.settle, self._throttle_time_s, activity)

    def _throttle_time_s(self, session: Session) -> float:
        return (self.now_ns() - self._start_ns) / 1e9 if session.is_in_lockstep else self.clock.monotonic_s

    def _choose_fills_to_bust(self, events: list[Event]) -> None:
        for match in [event for event in events if isinstance(event, Matched)]:
            for trade in match.trades:
                owners = [self.table.faults.get(order.owner) for order in (trade.taker, trade.maker) if order]
                if any(faults and faults.strikes("bust", f"trade {trade.id}") for faults in owners):
                    self._to_bust.append((trade.id, match.time_ns))

    def _bust_chosen_fills(self) -> None:
        while self._to_bust:
            self.market.bust(*self._to_bust.popleft())
