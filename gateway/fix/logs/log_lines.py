"""The messages in a FIX log, whatever separates their fields and whatever stands between them."""

import re
from collections.abc import Iterator
from typing import Final, TextIO

from exchange.replay.entries import Complain
from exchange.text import for_wire
from gateway.fix.spec import tags as t
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.message import Message, Shape

MAX_MESSAGE_LENGTH: Final = 1 << 17
_START: Final = re.compile(r"8=FIXT?\.\d\.\d(\\x01|\\u0001|\\0?01|[^\d\r\n=]{1,8}?)(?=\d+=)")
"""Its group is the separator."""

_END: Final = re.compile(r"[\r\n]|8=FIXT?\.")
_CHECKSUM: Final = 10


def logged_messages(text: TextIO, complain: Complain) -> Iterator[tuple[int, Message]]:
    """Each with its line. One ends with its line, or where the next begins: a capture may have no line ends."""
    line, rest, too_long = 1, "", f"a message is longer than {MAX_MESSAGE_LENGTH:,} characters"
    while piece := text.readline(MAX_MESSAGE_LENGTH) or (rest and "\n"):
        rest, at = rest + piece, 0
        while (start := _START.search(rest, at)) and (end := _END.search(rest, start.end())):
            if end.start() - start.start() > MAX_MESSAGE_LENGTH:
                complain(f"line {line}", too_long, True)
            else:
                yield line, _message(rest[start.end() : end.start()], start[1])
            at = end.start()
        if piece[-1] in "\r\n":
            line, rest = line + 1, ""
        elif start and len(rest) - start.start() > MAX_MESSAGE_LENGTH:
            complain(f"line {line}", too_long, True)
            rest = rest[-20:]
        else:
            rest = rest[start.start() :] if start else rest[-40:]


def _message(text: str, separator: str) -> Message:
    if separator.strip():
        text = text.rstrip().removesuffix(separator.rstrip())
    tags, values = [t.MsgType], [""]
    for field in text.split(separator):
        name, _, value = field.partition("=")
        tag = whole_number(name.strip(" "))
        if tag == _CHECKSUM:
            break
        if tag == t.MsgType:
            values[0] = values[0] or value
        elif tag and value:
            tags.append(tag)
            values.append(for_wire(value))
    return Message("", Shape(tuple(tags)), tuple(values), b"")
