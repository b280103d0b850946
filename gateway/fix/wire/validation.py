"""Checks a message against its version's dictionary.

The structure depends only on the message's sequence of tags, its shape. So it is checked once for
each shape, and what remains for each message is a plan of checks on its values.
"""

import re
from functools import lru_cache
from typing import Final

from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import dictionary, label
from gateway.fix.spec.violations import Reason, Violation
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.formats import value_violation
from gateway.fix.wire.message import MAX_CACHED_SHAPE_LENGTH, MAX_SHAPES, Message, Shape
from gateway.fix.wire.structure import plan_for
from gateway.fix.wire.templates import Template

SIGHTINGS_BEFORE_TEMPLATE: Final = 16
"""Compiling a template costs about what reading this many messages without one does."""

_cached_plan: Final = lru_cache(maxsize=MAX_SHAPES)(plan_for)


def validate(message: Message, allow_unknown_tags: bool) -> Violation | None:
    """The first thing wrong with a message. Of a type that pitsim does not read, only the header counts."""
    if message.is_valid:
        return None
    values = message.values
    if "" in values:
        tag = message.shape.tags[values.index("")]
        return Violation(Reason.NO_VALUE, tag, f"{label(tag)} has no value")
    cacheable = len(values) <= MAX_CACHED_SHAPE_LENGTH and len(message.msg_type) <= 2
    plan = (_cached_plan if cacheable else plan_for)(
        message.begin_string, message.msg_type, message.shape.tags, allow_unknown_tags
    )
    if plan.violation is not None:
        return plan.violation
    for position, pattern in plan.checks:
        if not pattern.fullmatch(values[position]):
            return value_violation(
                dictionary(message.begin_string), message.shape.tags[position], values[position]
            )
    for position, entries in plan.group_sizes:
        if whole_number(values[position]) != entries:
            tag = message.shape.tags[position]
            text = f"{label(tag)} is {values[position][:20]}, but {entries} entries follow"
            return Violation(Reason.WRONG_GROUP_COUNT, tag, text)
    return None


def template_for(message: Message, allow_unknown_tags: bool) -> Template | None:
    """For a shape that keeps coming: a quicker way to read the next one like it."""
    shape = message.shape
    shape.sightings += 1
    if (
        shape.sightings < SIGHTINGS_BEFORE_TEMPLATE
        or len(message.msg_type) > 2
        or validate(message, allow_unknown_tags)
    ):
        return None
    return _template(message.begin_string, message.msg_type, shape, allow_unknown_tags)


@lru_cache(maxsize=MAX_SHAPES // 8)
def _template(begin_string: str, msg_type: str, shape: Shape, allow_unknown_tags: bool) -> Template | None:
    if not dictionary(begin_string).data_lengths.keys().isdisjoint(shape.tags):
        return None
    plan = plan_for(begin_string, msg_type, shape.tags, allow_unknown_tags)
    patterns: list[re.Pattern[str] | None] = [None for _ in shape.tags]
    for position, pattern in plan.checks:
        patterns[position] = pattern
    for position, entries in plan.group_sizes:
        patterns[position] = re.compile(str(entries))
    patterns[0] = re.compile(re.escape(msg_type))
    return Template(begin_string, msg_type, shape, patterns)


def possible_duplicate_violation(message: Message) -> Violation | None:
    """A resent message must say when it was first sent. A gap fill was never sent before, so need not."""
    first, now = message.get(t.OrigSendingTime), message[t.SendingTime]
    if first is None:
        text = "OrigSendingTime(122) is required with PossDupFlag(43)"
        return (
            None
            if message.msg_type == "4"
            else Violation(Reason.REQUIRED_TAG_MISSING, t.OrigSendingTime, text)
        )
    if first[: len(now)] > now:
        return Violation(Reason.SENDING_TIME, None, "OrigSendingTime(122) is later than SendingTime(52)")
    return None
