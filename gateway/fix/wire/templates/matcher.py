"""The plain way to read by a template."""

import re
from typing import final

from gateway.fix.wire.checksums import is_sound
from gateway.fix.wire.message import Message
from gateway.fix.wire.templates.template import MAX_DIGITS, Template, TemplateReader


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
