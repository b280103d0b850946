"""What each FIX version allows in the messages that pitsim reads.

The data in `dictionaries/` is written by `tools/make_dictionaries.py`. In a layout there, `!` marks
what is required, `[ ]` holds a repeating group's entry, and a word stands for a component.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Final

from exchange.config.fix_versions import FIX42
from gateway.fix.spec import tags as t
from gateway.fix.spec.custom_tags import CME_SELF_MATCH_ID, CME_SELF_MATCH_INSTRUCTION

_ALSO_ALLOWED: Final = {(FIX42, "A"): "553 554 789"}
"""Username, Password and NextExpectedMsgSeqNum came later than 4.2, but 4.2 clients send them."""

_CME_SELF_MATCH: Final = f"{CME_SELF_MATCH_ID} {CME_SELF_MATCH_INSTRUCTION}"
_ORDER_TYPES: Final = ("D", "F", "G", "AB", "AC")

_NOT_REQUIRED: Final = {"F": t.OrigClOrdID, "G": t.OrigClOrdID, "AC": t.OrigClOrdID, "H": t.ClOrdID}
"""An OrderID finds the order as well."""

_ALSO_REQUIRED: Final = {"AC": t.ClOrdID}
"""5.0 leaves it optional, but the answer must have one."""


@dataclass
class Layout:
    """The fields of a message, or of a group's entry. A group's count maps to its entry's layout."""

    members: "dict[int, Layout | None]" = field(default_factory=dict)
    required: list[int] = field(default_factory=list)


class Dictionary:
    def __init__(self, begin_string: str) -> None:
        data = _read(begin_string)
        self.begin_string = begin_string
        self.message_types = frozenset(data["message_types"].split())
        self.tags = frozenset(_expand(data["tags"]))
        self.formats = {tag: name for name, tags in data["formats"].items() for tag in _expand(tags)}
        self.values: dict[int, str] = {int(tag): values for tag, values in data["values"].items()}
        self.data_lengths: dict[int, int] = {int(tag): length for tag, length in data["data_lengths"].items()}
        self._components: dict[str, str] = data["components"]
        self._sources: dict[str, str] = data["messages"]
        self._bodies: dict[str, Layout] = {}
        self.header = self._layout(data["header"])
        self.trailer = self._layout(data["trailer"])
        if begin_string == FIX42:
            self.formats[t.NextExpectedMsgSeqNum] = "count"

    def body(self, msg_type: str) -> Layout | None:
        """None for a message type that pitsim does not read."""
        if msg_type not in self._bodies and msg_type in self._sources:
            extra = _ALSO_ALLOWED.get(
                (self.begin_string, msg_type), _CME_SELF_MATCH * (msg_type in _ORDER_TYPES)
            )
            body = self._bodies[msg_type] = self._layout(f"{self._sources[msg_type]} {extra}")
            body.required = [tag for tag in body.required if tag != _NOT_REQUIRED.get(msg_type)]
            if msg_type in _ALSO_REQUIRED:
                body.required.append(_ALSO_REQUIRED[msg_type])
        return self._bodies.get(msg_type)

    def _layout(self, source: str) -> Layout:
        return self._fill(Layout(), iter(source.split()), binding=True)

    def _fill(self, layout: Layout, words: Iterator[str], binding: bool) -> Layout:
        """What an optional component requires is not `binding` on the message."""
        tag = 0
        for word in words:
            name, required = word.rstrip("!"), binding and word.endswith("!")
            if word == "]":
                break
            if word == "[":
                layout.members[tag] = self._fill(Layout(), words, binding=True)
            elif name in self._components:
                self._fill(layout, iter(self._components[name].split()), required)
            else:
                tag = int(name)
                layout.members[tag] = None
                if required:
                    layout.required.append(tag)
        return layout


@cache
def dictionary(begin_string: str) -> Dictionary:
    return Dictionary(begin_string)


@cache
def names() -> dict[str, dict[str, str]]:
    """The names of `tags` and `messages`, keyed as they are on the wire."""
    return _read("names")


def label(tag: int) -> str:
    """`Price(44)`, or `tag 9999`."""
    name = names()["tags"].get(str(tag))
    return f"{name}({tag})" if name else f"tag {tag}"


def _read(name: str) -> dict[str, Any]:
    data: dict[str, Any] = json.loads((Path(__file__).parent / "dictionaries" / f"{name}.json").read_bytes())
    return data


def _expand(ranges: str) -> Iterator[int]:
    for run in ranges.split():
        first, _, last = run.partition("-")
        yield from range(int(first), int(last or first) + 1)
