"""The parts of an ExecutionReport that many have in common. Each is made once, and found again without hashing."""

from typing import Final, final

from exchange.values.contracts import Contract
from exchange.values.orders import BUY, Order
from gateway.application import hot_path
from gateway.fix import tags as t
from gateway.fix.codec import encode
from gateway.fix.dialects import Dialect
from gateway.fix.values import ExecTransType
from gateway.market.order_terms import TIMES_IN_FORCE

TIME_IN_FORCE_CODES: Final = {kind: code for code, kind in TIMES_IN_FORCE.items()}
TERMS_KEPT: Final = 4093


@final
class _Terms:
    def __init__(self, order: Order, contract: Contract, price: int) -> None:
        self.contract = contract
        self.price = price
        self.side = order.side
        self.time_in_force = order.time_in_force
        limit = hot_path.limit_terms(contract.tick.format(price), TIME_IN_FORCE_CODES[order.time_in_force])
        self.text = hot_path.report_terms(order.symbol, order.side is BUY, limit)


_terms: Final[list[_Terms | None]] = [None for _ in range(TERMS_KEPT)]
_kinds: Final = [""] * (2 * 128 * 128)


def plain_terms(order: Order, contract: Contract, price: int) -> str:
    """Of a limit order with no instructions."""
    place = (2 * price + (order.side is BUY) + 101 * contract.number) % TERMS_KEPT
    known = _terms[place]
    if (
        known is None
        or known.price != price
        or known.contract is not contract
        or known.side is not order.side
        or known.time_in_force is not order.time_in_force
    ):
        known = _terms[place] = _Terms(order, contract, price)
    return known.text


def usual_kind(dialect: Dialect, exec_type: str, status: str) -> str:
    """Both codes are one ASCII character."""
    place = 2 * (128 * ord(exec_type[0]) + ord(status[0])) + dialect.has_exec_trans_type
    text = _kinds[place]
    if not text:
        text = _kinds[place] = report_kind(
            ExecTransType.NEW if dialect.has_exec_trans_type else None, exec_type, status
        )
    return text


def report_kind(exec_trans_type: str | None, exec_type: str, status: str) -> str:
    return encode({t.ExecTransType: exec_trans_type, t.ExecType: exec_type, t.OrdStatus: status})
