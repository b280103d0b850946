"""Checks a sequence of tags against the dictionary, and plans the checks that its values will need."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Final

from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import Dictionary, Layout, dictionary, label
from gateway.fix.spec.violations import Reason, Violation
from gateway.fix.wire.formats import check_for
from gateway.fix.wire.message import MAX_SHAPES

_FRAMING: Final = (8, 9, 10)
_HOW_TO_ALLOW: Final = (
    "To have such tags ignored, put `session_defaults: {allow_unknown_tags: true}` in the venue file."
)


@dataclass
class CheckPlan:
    violation: Violation | None = None
    checks: list[tuple[int, re.Pattern[str]]] = field(default_factory=list)
    group_sizes: list[tuple[int, int]] = field(default_factory=list)
    """The position of each group's count, and the entries that follow it."""


def plan_for(begin_string: str, msg_type: str, tags: tuple[int, ...], allow_unknown_tags: bool) -> CheckPlan:
    try:
        return _Planner(dictionary(begin_string), tags, allow_unknown_tags).plan(msg_type)
    except _MalformedError as error:
        return CheckPlan(error.violation)


class _MalformedError(Exception):
    def __init__(self, reason: Reason, tag: int | None, text: str) -> None:
        self.violation = Violation(reason, tag, text)


class _Planner:
    """Walks a shape from its first tag to its last."""

    def __init__(self, rules: Dictionary, tags: tuple[int, ...], allow_unknown_tags: bool) -> None:
        self._rules = rules
        self._tags = tags
        self._allow_unknown_tags = allow_unknown_tags
        self._at = 0
        self._plan = CheckPlan()
        self._known: frozenset[int] = frozenset()

    def plan(self, msg_type: str) -> CheckPlan:
        rules, body = self._rules, self._rules.body(msg_type)
        if msg_type not in rules.message_types and not msg_type.startswith("U"):
            text = f"'{msg_type[:20]}' is not a MsgType(35) of {rules.begin_string}"
            raise _MalformedError(Reason.INVALID_MSG_TYPE, None, text)
        self._known = _tags_of(rules.begin_string, msg_type if body else "0")
        seen = set(_FRAMING)
        self._section(rules.header, seen)
        if body:
            self._section(body, seen)
            self._section(rules.trailer, seen)
            if self._at < len(self._tags):
                raise self._stray(self._tags[self._at], body)
        if t.SecurityID in seen or t.SecurityDesc in seen:
            seen.add(t.Symbol)  # 4.2 requires it, but these name the instrument as well.
        self._require(rules.header.required + (body.required if body else []), seen)
        return self._plan

    def _section(self, layout: Layout, seen: set[int], until: int | None = None) -> None:
        """Take fields for as long as they belong to the layout, stopping at a second `until`."""
        while self._at < len(self._tags):
            tag = self._tags[self._at]
            if self._allow_unknown_tags and tag > 0 and tag not in self._known:
                self._at += 1
                continue
            if tag not in layout.members or (tag == until and seen):
                return
            if tag in seen:
                raise _MalformedError(Reason.TAG_REPEATED, tag, f"{label(tag)} appears more than once")
            if until is not None and not seen and tag != until:
                text = f"{label(tag)} is out of order: each entry of its group starts with {label(until)}"
                raise _MalformedError(Reason.GROUP_OUT_OF_ORDER, tag, text)
            seen.add(tag)
            if check := check_for(self._rules.begin_string, tag):
                self._plan.checks.append((self._at, check))
            self._at += 1
            if entry := layout.members[tag]:
                self._group(entry)

    def _group(self, entry: Layout) -> None:
        count_at, entries = self._at - 1, 0
        while True:
            seen: set[int] = set()
            self._section(entry, seen, until=next(iter(entry.members)))
            if not seen:
                break
            self._require(entry.required, seen)
            entries += 1
        self._plan.group_sizes.append((count_at, entries))

    def _require(self, required: list[int], seen: set[int]) -> None:
        for tag in required:
            if tag not in seen:
                raise _MalformedError(Reason.REQUIRED_TAG_MISSING, tag, f"{label(tag)} is required")

    def _stray(self, tag: int, body: Layout) -> _MalformedError:
        if tag in self._rules.header.members or tag in body.members:
            text = f"{label(tag)} is out of order: the header comes first, then the body, then the trailer"
            return _MalformedError(Reason.TAG_OUT_OF_ORDER, tag, text)
        if tag in self._known:
            return _MalformedError(
                Reason.GROUP_OUT_OF_ORDER, tag, f"{label(tag)} is outside its repeating group"
            )
        if tag in self._rules.tags:
            text = f"{label(tag)} does not belong in this message. {_HOW_TO_ALLOW}"
            return _MalformedError(Reason.TAG_NOT_IN_MESSAGE, tag, text)
        text = f"{label(tag)} is not defined in {self._rules.begin_string}. {_HOW_TO_ALLOW}"
        return _MalformedError(Reason.INVALID_TAG, tag, text)


@lru_cache(maxsize=MAX_SHAPES)
def _tags_of(begin_string: str, msg_type: str) -> frozenset[int]:
    rules = dictionary(begin_string)
    tags: set[int] = set()
    layouts = [rules.header, rules.body(msg_type), rules.trailer]
    while layouts:
        if layout := layouts.pop():
            tags.update(layout.members)
            layouts += layout.members.values()
    return frozenset(tags)
