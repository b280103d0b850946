"""An instrument as a request named it, for the answers to repeat."""

from exchange.values.contracts import Contract
from gateway.fix.dialects import Dialect
from gateway.market.instruments import Naming


def instrument_echo(naming: Naming, contract: Contract | None, dialect: Dialect) -> str:
    """A session that may send unknown tags can give a field that its version lacks. That is not repeated."""
    return (naming if dialect.has_maturity_date else naming._replace(date="")).echo(contract)
