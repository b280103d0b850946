"""What CME's symbols say: a future's product and month, and a strategy's legs."""

import re
from typing import Final

MONTH_CODES: Final = "FGHJKMNQUVXZ"

_MONTH: Final = rf"[{MONTH_CODES}]\d\d?"
_FUTURE: Final = re.compile(rf"([A-Z0-9]+)([{MONTH_CODES}])(\d\d?)", re.ASCII)
_OF_MONTHS: Final = re.compile(rf"([A-Z0-9]+):(BF|CF|DF) ?((?:{_MONTH}-?)+)", re.ASCII)
_OF_YEARS: Final = re.compile(rf"([A-Z0-9]+):(?:AB|PK|FB) (\d\d)Y ([{MONTH_CODES}])(\d\d?)", re.ASCII)
_RATIOS: Final = {"BF": (1, -2, 1), "CF": (1, -1, -1, 1), "DF": (1, -3, 3, -1)}
_EQUITY_INDICES: Final = frozenset(["ES", "NQ", "RTY", "YM", "MES", "MNQ", "M2K", "MYM", "EMD", "NKD", "NIY"])


def parts_of(symbol: str) -> tuple[str, str, str] | None:
    """Give a future's product, month code and the one or two digits of its year."""
    match = _FUTURE.fullmatch(symbol)
    return (match[1], match[2], match[3]) if match else None


def legs_of(symbol: str, strategy_type: str = "") -> list[tuple[str, int]]:
    """Give each leg's symbol and ratio, or nothing if the symbol does not tell them."""
    first, _, second = symbol.partition("-")
    if (parts := parts_of(first)) and parts_of(second):
        # The buyer of an equity index's calendar spread buys the later month.
        is_reversed = strategy_type == "EQ" if strategy_type else parts[0] in _EQUITY_INDICES
        return [(first, -1), (second, 1)] if is_reversed else [(first, 1), (second, -1)]
    if match := _OF_MONTHS.fullmatch(symbol):
        legs, ratios = [match[1] + month for month in re.findall(_MONTH, match[3])], _RATIOS[match[2]]
        return list(zip(legs, ratios, strict=True)) if len(legs) == len(ratios) else []
    if match := _OF_YEARS.fullmatch(symbol):
        start, digits = 12 * int(match[4]) + MONTH_CODES.index(match[3]), len(match[4])
        return [
            (f"{match[1]}{MONTH_CODES[month % 12]}{month // 12 % 10**digits:0{digits}}", 1)
            for month in range(start, start + 12 * int(match[2]), 3)
        ]
    return []
