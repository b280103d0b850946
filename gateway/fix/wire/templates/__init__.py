"""Reads a message that is like earlier ones, by framing, splitting and validating it in one step.

A reader gives up on anything else, which then takes the codec's general path. `matcher.py` is the plain reader.
`scanner.py` gives the same answers, and stands in for it in the compiled wheel. Only this module knows of it.
"""

from exchange.compiling import IS_COMPILED
from gateway.fix.wire.templates.matcher import Matcher
from gateway.fix.wire.templates.scanner import Scanner
from gateway.fix.wire.templates.template import Template, TemplateReader

__all__ = ["Template", "TemplateReader", "reader_for"]


def reader_for(template: Template, most_bytes: int) -> TemplateReader:
    return Scanner(template, most_bytes) if IS_COMPILED else Matcher(template, most_bytes)
