"""Values become cells of CSV here. A run meets the same times and names over and over, so those are remembered."""

import re
from functools import lru_cache

from exchange.text import not_a_formula, readable
from exchange.venue.reporting.rows import iso_time

MAX_CELLS_REMEMBERED = 256
_NUMBER = re.compile(r"-?\d+(\.\d+)?")

time_cell = lru_cache(MAX_CELLS_REMEMBERED)(iso_time)


@lru_cache(MAX_CELLS_REMEMBERED)
def text_cell(wire_text: str) -> object:
    return not_a_formula(readable(wire_text))


def csv_cell(value: object) -> object:
    """A negative number stays a number, and no other text can be taken for a formula."""
    return value if isinstance(value, str) and _NUMBER.fullmatch(value) else not_a_formula(value)
