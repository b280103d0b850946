"""Lockstep for a served exchange: whatever a session is sent is followed by a TestRequest, and time waits for the answer.

Input is held back until every session has answered. It is then read one session at a time, in the
order of their names, so neither TCP nor the race between two clients can change what happens.
"""

import asyncio
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Final, Protocol

from gateway.transport.deadline_timer import DeadlineTimer
from gateway.transport.session import Session
from gateway.transport.system import TradingSystem

MAX_STEPS_AT_ONE_INSTANT: Final = 25_000


class LockstepError(Exception):
    """A session has kept the market's time from moving."""


class Stepper(Protocol):
    """A connection, as lockstep needs it."""

    def session(self) -> Session | None: ...

    def hold_input(self, step_id: str) -> None: ...

    def has_answered(self) -> bool: ...

    def read_held_input(self) -> None: ...

    def log_out(self, text: str, wait: bool) -> None: ...


class Lockstep:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.members: dict[Stepper, int] = {}
        """Each with the number that its session's next message had, after its last TestRequest."""
        self._asked: list[Stepper] = []
        self._steps = self._steps_now = self._now_ns = 0
        self._give_up_s = 0.0
        self._progress = 0
        self._problem = ""
        self._waiters: list[asyncio.Future[None]] = []
        self._timer = DeadlineTimer(wake)

    def join(self, connection: Stepper, session: Session) -> None:
        session.is_in_lockstep = True
        self.members.setdefault(connection, 0)

    def leave(self, connection: Stepper) -> None:
        """A step that it is in is still finished."""
        if self.members.pop(connection, None) is not None and (session := connection.session()):
            session.is_in_lockstep = False

    def wake_everyone(self) -> None:
        self.members = dict.fromkeys(self.members, 0)

    def is_needed(self) -> bool:
        return bool(self.members or self._asked or self._waiters)

    def is_in_a_step(self) -> bool:
        return bool(self._asked)

    def has_work(self) -> bool:
        return bool(self._asked) or any(self._has_news(connection) for connection in self.members)

    async def until_idle(self) -> None:
        """Until every session has answered, with nothing new before its answer. It needs a turn to have been asked for."""
        self._problem, waiter = "", asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        await waiter
        if self._problem:
            raise LockstepError(self._problem)

    def take_turn(self, system: TradingSystem) -> None:
        """Call it before each commit that is followed by writing."""
        if self._asked and not self._finish_step(system):
            return
        system.finish_event()
        self.members = {each: seq for each, seq in self.members.items() if each.session() is not None}
        self._asked = [connection for connection in self.members if self._has_news(connection)]
        if self._asked:
            self._begin_step(system)
        else:
            self.release_waiters()

    def release_waiters(self) -> None:
        waiters, self._waiters = self._waiters, []
        for waiter in waiters:
            if not waiter.done():
                waiter.set_result(None)

    def _has_news(self, connection: Stepper) -> bool:
        session = connection.session()
        return session is not None and session.next_out != self.members[connection]

    def _begin_step(self, system: TradingSystem) -> None:
        self._steps_now = self._steps_now + 1 if system.now_ns() == self._now_ns and self._waiters else 0
        self._now_ns = system.now_ns()
        self._give_up_s = monotonic() + system.venue.settings.limits.step_timeout_s
        self._timer.set(self._give_up_s)
        for connection in self._asked:
            session = connection.session()
            assert session is not None
            self._steps += 1
            asked = session.step_id(self._steps, self._now_ns)
            connection.hold_input(asked)
            system.answers.after(session, partial(self._ask, connection, session, asked))
            if self._steps_now > MAX_STEPS_AT_ONE_INSTANT:
                self._expel(
                    connection, f"it has answered itself {MAX_STEPS_AT_ONE_INSTANT:,} times at one instant"
                )

    def _ask(self, connection: Stepper, session: Session, step_id: str) -> None:
        session.signal(step_id)
        if connection in self.members:
            self.members[connection] = session.next_out

    def _allow_for_answers(self, system: TradingSystem) -> None:
        """A session that is reading a large answer has not been asked yet, so it is not late."""
        sessions = [session for each in self._asked if (session := each.session())]
        progress = sum([system.answers.progress(session) for session in sessions])
        if progress != self._progress:
            self._progress = progress
            self._give_up_s = monotonic() + system.venue.settings.limits.step_timeout_s

    def _finish_step(self, system: TradingSystem) -> bool:
        self._allow_for_answers(system)
        late = [connection for connection in self._asked if not connection.has_answered()]
        if late and monotonic() < self._give_up_s:
            self._timer.set(self._give_up_s)
            return False
        for connection in late:
            seconds = system.venue.settings.limits.step_timeout_s
            self._expel(
                connection,
                f"it did not answer a TestRequest within {seconds:g} seconds (limits.step_timeout_s)",
            )
        named = [(session.comp_id, session, each) for each in self._asked if (session := each.session())]
        for _, session, connection in sorted(named, key=lambda each: each[0]):
            before = session.requests
            connection.read_held_input()
            if session.requests != before and connection in self.members:
                self.members[connection] = 0
        self._asked = []
        return True

    def _expel(self, connection: Stepper, why: str) -> None:
        if session := connection.session():
            self._problem = f"The session {session.comp_id} has been logged out, since {why}."
            connection.log_out(f"Lockstep has ended: {why}", wait=False)
