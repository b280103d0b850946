"""Quick ways to read a message that is like earlier ones. Each frames, splits and validates it in one step.

They give up on anything else, which then takes the general path.
"""

import re
from typing import Final, final

from gateway.fix.wire.checksums import is_sound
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


@final
class Matcher(TemplateReader):
    """One regular expression for the whole message."""

    def __init__(self, template: Template, most_bytes: int) -> None:
        super().__init__(template, most_bytes)
        values = ["[^\x01]++" if each is None else each.pattern for each in template.patterns]
        fields = "".join(
            [f"{tag}=({each})\x01" for tag, each in zip(template.shape.tags, values, strict=True)]
        )
        self._whole = re.compile(f"{re.escape(template.start)}[0-9]{{1,{MAX_DIGITS}}}+\x01{fields}10=...\x01")

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        found, template = self._whole.match(text, start), self.template
        if found is None:
            return None
        wire = data[start : found.end()]
        if not is_sound(wire, len(template.start), self._most_bytes):
            return None
        return Message(template.begin_string, template.shape, found.groups(), wire, is_valid=True)
