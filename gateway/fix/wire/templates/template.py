"""What a template is, and what every reader of one does."""

import re
from typing import Final

from gateway.fix.wire.message import Message, Shape

MAX_DIGITS: Final = 18


class Template:
    """The valid messages of one version, type and shape. A field with no pattern takes any value."""

    def __init__(
        self, begin_string: str, msg_type: str, shape: Shape, patterns: list[re.Pattern[str] | None]
    ) -> None:
        self.begin_string = begin_string
        self.msg_type = msg_type
        self.shape = shape
        self.patterns = patterns
        self.start = f"8={begin_string}\x019="


class TemplateReader:
    def __init__(self, template: Template, most_bytes: int) -> None:
        self.template = template
        self._most_bytes = most_bytes

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        """`text` is `data`, decoded."""
        raise NotImplementedError
