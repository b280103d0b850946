"""Cells and numbers as spreadsheets write them. What could mean two things is refused, never guessed."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Final

_GROUPED: Final = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ".,"}


@dataclass
class Conventions:
    """How a file writes things, as far as its rows have shown."""

    decimal_mark: str | None = None
    time_readings: frozenset[str] | None = None
    """The ways of reading its times that no row has ruled out."""
    is_final: bool = False
    """Every row has been looked at."""

    def learn_from(self, other: "Conventions") -> None:
        self.decimal_mark = self.decimal_mark or other.decimal_mark
        if self.time_readings and other.time_readings:
            self.time_readings = self.time_readings & other.time_readings or self.time_readings


LookAhead = Callable[[Callable[[], bool]], None]
"""Lets later rows add to the conventions, until the condition holds or the file ends."""


def tidy(cell: str) -> str:
    """Without padding, invisible marks, and the wrappings that keep a spreadsheet from changing a value."""
    if not cell.isascii():
        cell = "".join(c for c in unicodedata.normalize("NFKC", cell) if unicodedata.category(c) != "Cf")
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


class Numbers:
    """Learns from a file's own values which of . and , is its decimal mark."""

    def __init__(self, delimiter: str, conventions: Conventions, look_ahead: LookAhead) -> None:
        self._known = conventions
        self._look_ahead = look_ahead
        self._usual_mark = {",": ".", ";": ","}.get(delimiter)

    def read(self, text: str, near: Decimal | None = None, is_whole: bool = False) -> Decimal:
        """`near` is a value that it should be close to, which tells 97,500 from 97500.

        Failing all else, the mark that goes with the delimiter is a decimal one, unless the number `is_whole`.
        """
        if len(text) <= 40 and text.isascii() and text.isdigit():
            return Decimal(text)
        readings = {mark: value for mark in ".," if (value := _reading(text, mark)) is not None}
        if not readings:
            raise ValueError(f"'{text[:40]}' is not a number")
        if len(set(readings.values())) == 1:
            mark = next(iter(readings))
            if len(readings) == 1 and mark in text:
                self._known.decimal_mark = mark
            return readings[mark]
        if near is not None:
            self._known.decimal_mark = min(readings, key=lambda mark: abs(readings[mark] - near))
        if self._known.decimal_mark is None:
            self._look_ahead(lambda: self._known.decimal_mark is not None)
        if decided := self._known.decimal_mark or (
            self._usual_mark if not is_whole and (self._usual_mark or "?") in text else None
        ):
            return readings[decided]
        raise ValueError(
            f"'{text}' could be {readings['.']:f} or {readings[',']:f}. Write it without thousands separators"
        )


@lru_cache(maxsize=4096)
def _reading(text: str, mark: str) -> Decimal | None:
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", re.sub("^[\u2212\u2013]", "-", text))
    found = re.fullmatch(r"([+-]?)([0-9.,]{1,40})([eE][+-]?[0-9]{1,2})?", re.sub(r"^\((.*)\)$", r"-\1", text))
    if not found:
        return None
    other = "," if mark == "." else "."
    whole, _, fraction = found[2].partition(mark)
    if _GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    return Decimal(f"{found[1]}{whole}.{fraction}{found[3] or ''}") if (whole + fraction).isdigit() else None
