"""A contract's terms as text, for reference data."""

from exchange.clearing.money import amount_text
from exchange.model.contracts import Contract
from exchange.venue.reporting.rows import iso_time


def kind_of(contract: Contract) -> str:
    return "outright" if contract.formula is None else contract.formula.kind.value


def expiry_text(contract: Contract) -> str | None:
    return None if contract.expiry_ns is None else iso_time(contract.expiry_ns).replace(".000000", "")


def point_value_text(contract: Contract) -> str | None:
    return None if contract.point_value is None else f"{contract.point_value:f}"


def fees_row(contract: Contract) -> dict[str, str] | None:
    fees = contract.fees
    return None if fees is None else {"maker": amount_text(fees.maker), "taker": amount_text(fees.taker)}


def is_plain(contract: Contract) -> bool:
    """An outright or a calendar spread with none of the optional terms. Its descriptions are the short ones."""
    has_terms = contract.expiry_ns is not None or contract.point_value is not None or contract.security_id
    return kind_of(contract) in ("outright", "calendar") and not has_terms
