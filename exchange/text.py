"""Text as people's editors and other programs write it."""

import codecs


def detect_encoding(start: bytes) -> str:
    """The encoding that a file's first bytes mark or give away. UTF-8 if they do neither."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(start) > 1 and (start[0] == 0) != (start[1] == 0):
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def readable(wire_text: str) -> str:
    """FIX values are held as Latin-1, which keeps every byte. Show them as UTF-8 if that is what they are."""
    try:
        return wire_text.encode("latin-1").decode()
    except UnicodeError:
        return wire_text


def for_wire(text: str) -> str:
    """The reverse of `readable`."""
    return text.encode(errors="replace").decode("latin-1")


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it cannot forge a line or move a cursor."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def not_a_formula(value: object) -> object:
    """A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first."""
    risky = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value.startswith(tuple("\t\r\n"))
    )
    return f"'{value}" if risky else value
