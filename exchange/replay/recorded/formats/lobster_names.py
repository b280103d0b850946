"""The symbol and the date of a LOBSTER file, as its name gives them."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Final

from exchange.config.values import check_name

USUAL_SYMBOL: Final = "LOBSTER"
USUAL_DATE: Final = date(2027, 1, 4)

_TICKER: Final = re.compile(r"(.+?)_\d{4}-\d\d-\d\d_\d+_\d+_message_\d+", re.IGNORECASE)
_DATE: Final = re.compile(r"(?<!\d)(19[7-9]\d|20\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)", re.ASCII)
_ENDINGS: Final = re.compile(r"(\.(csv|tsv|txt|gz|bz2|xz|zst|zstd|zip))+$", re.IGNORECASE)


def symbol_in(path: Path) -> str:
    if str(path) == "-" or path.parent.as_posix() in ("/dev", "/dev/fd", "/proc/self/fd"):
        return USUAL_SYMBOL
    match = _TICKER.match(path.name)
    try:
        return check_name(match[1] if match else _ENDINGS.sub("", path.name))
    except ValueError:
        return USUAL_SYMBOL


def is_as_delivered(path: Path) -> bool:
    """Any other name may have a date that is not the data's."""
    return _TICKER.match(path.name) is not None


def date_in(path: Path) -> date | None:
    for match in _DATE.finditer(path.name):
        with suppress(ValueError):
            if (found := date(int(match[1]), int(match[3]), int(match[4]))).year > 1970:
                return found
    return None
