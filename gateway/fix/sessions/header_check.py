"""Whether a message is valid, and really from this session's client at about this time."""

from functools import lru_cache
from typing import Final

from exchange.config.fix_versions import FIX50SP2
from exchange.venue.clock import Clock
from gateway.fix.sessions.logon import sending_time_problem
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.violations import Reason, Violation
from gateway.fix.wire.message import MAX_CACHED_SHAPE_LENGTH, MAX_SHAPES, Message, Shape
from gateway.fix.wire.validation import possible_duplicate_violation, validate

_kept_shape: Final = lru_cache(maxsize=MAX_SHAPES)(Shape)


class HeaderCheck:
    def __init__(self, session: FixSession, clock: Clock) -> None:
        self._session = session
        self._clock = clock
        self._allow_unknown_tags = session.settings.allow_unknown_tags
        self._echo_tags = frozenset(session.settings.echo_tags)
        self._good_time, self._good_at_ns = "", 0

    def violation(self, message: Message, check_clock: bool = True) -> Violation | None:
        session = self._session
        checked = _without(self._echo_tags, message) if self._echo_tags else message
        if found := validate(checked, self._allow_unknown_tags):
            return found
        if message[t.SenderCompID] != session.comp_id or message[t.TargetCompID] != session.venue_comp_id:
            text = f"CompID problem: this session is from '{session.comp_id}' to '{session.venue_comp_id}'"
            return Violation(Reason.COMP_ID, None, text)
        if check_clock and (problem := self._clock_problem(message[t.SendingTime])):
            return Violation(Reason.SENDING_TIME, None, problem)
        if (
            session.dialect.application_version is not None
            and message.text(t.ApplVerID, FIX50SP2) != FIX50SP2
        ):
            return Violation(Reason.APPLICATION_VERSION, t.ApplVerID, f"ApplVerID(1128) must be {FIX50SP2}")
        return possible_duplicate_violation(message) if message.get(t.PossDupFlag) == "Y" else None

    def _clock_problem(self, sent: str) -> str | None:
        """The messages of one read mostly have one SendingTime, and so one answer."""
        if sent != self._good_time or self._clock.wall_ns != self._good_at_ns:
            if problem := sending_time_problem(sent, self._clock):
                return problem
            self._good_time, self._good_at_ns = sent, self._clock.wall_ns
        return None


def _without(custom_tags: frozenset[int], message: Message) -> Message:
    """One that has no value stays, to be rejected for that."""
    if message.is_valid or custom_tags.isdisjoint(message.shape.tags):
        return message
    all_tags, values = message.shape.tags, message.values
    kept = [at for at in range(len(values)) if all_tags[at] not in custom_tags or not values[at]]
    tags = tuple([all_tags[at] for at in kept])
    shape = _kept_shape(tags) if len(tags) <= MAX_CACHED_SHAPE_LENGTH else Shape(tags)
    return Message(message.begin_string, shape, tuple([values[at] for at in kept]), message.wire)
