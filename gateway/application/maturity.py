"""A contract's maturity, as FIX writes it. Only a contract with an expiry has one."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Final

from exchange.values.contracts import Contract

_MONTH_CODES: Final = "FGHJKMNQUVXZ"
_MONTH_NAME: Final = re.compile(f"([{_MONTH_CODES}])([0-9][0-9]?)")
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)


def maturity_date(contract: Contract) -> str | None:
    """The last day, in UTC, on which it can trade."""
    return None if contract.expiry_ns is None else f"{_last_day(contract.expiry_ns):%Y%m%d}"


def maturity_month(contract: Contract) -> str | None:
    """The month that a strip's code names. The expiry does not tell it: SOFR's H27 trades until June."""
    product, _, month = contract.symbol.rpartition("-")
    code = _MONTH_NAME.fullmatch(month)
    if code is None or contract.expiry_ns is None or contract.legs or product != contract.strip:
        return None
    near = _last_day(contract.expiry_ns).year
    for year in (near - 1, near, near + 1):
        if str(year).endswith(code[2]):
            return f"{year}{_MONTH_CODES.index(code[1]) + 1:02}"
    return None


def _last_day(expiry_ns: int) -> date:
    return (_EPOCH + timedelta(microseconds=(expiry_ns - 1) // 1000)).date()
