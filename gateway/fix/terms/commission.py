"""A fill's fee is reported once, so that the Commissions of all of a session's reports add up to its fees."""

from exchange.clearing.fees import fee_of, leg_fees
from exchange.clearing.money import Money
from exchange.model.contracts import Contract
from exchange.model.orders import Order
from exchange.model.trades import Trade
from gateway.fix.spec import tags as t
from gateway.fix.spec.trade_values import CommType
from gateway.fix.wire.codec import encode


def reported_fees(trade: Trade, order: Order, contract: Contract) -> list[Money]:
    """There is one for the fill's own report, and then one for each leg's.

    A report has room for one currency, so the legs carry a strategy's fees if they are in several.
    """
    whole = fee_of(trade, order, contract) if trade.fees else {}
    if len(whole) > 1:
        return [{}, *leg_fees(trade, order, contract)]
    return [whole, *[{} for _ in contract.legs or ()]]


def commission(fee: Money, currency_tag: int = t.Currency) -> str:
    fields: list[dict[int, object]] = [
        {t.Commission: amount, t.CommType: CommType.ABSOLUTE, currency_tag: name}
        for name, amount in fee.items()
    ]
    return "".join(map(encode, fields))
