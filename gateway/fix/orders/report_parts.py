"""The parts of an ExecutionReport that many have in common. Each is made once, and found again without hashing."""

from typing import Final

from exchange.model.contracts import Contract
from exchange.model.orders import BUY, Order
from gateway.fix import hot_path
from gateway.fix.price_texts import PriceTexts
from gateway.fix.spec import tags as t
from gateway.fix.spec.dialects import Dialect
from gateway.fix.spec.values import ExecTransType
from gateway.fix.terms.order_terms import TIMES_IN_FORCE
from gateway.fix.wire.codec import encode

TIME_IN_FORCE_CODES: Final = {kind: code for code, kind in TIMES_IN_FORCE.items()}

_terms: Final = PriceTexts()
_kinds: Final = [""] * (2 * 128 * 128)


def plain_terms(order: Order, contract: Contract, price: int) -> str:
    """Of a limit order with no instructions."""
    text = _terms.find(contract, order.side, price, order.time_in_force)
    if text is None:
        limit = hot_path.limit_terms(contract.tick.format(price), TIME_IN_FORCE_CODES[order.time_in_force])
        text = hot_path.report_terms(order.symbol, order.side is BUY, limit)
        _terms.keep(contract, order.side, price, order.time_in_force, text)
    return text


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
