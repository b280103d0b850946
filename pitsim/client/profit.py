"""The client's own fills, as positions and as profit. A strategy is held in its legs, and a bust is a negative fill."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from pitsim.client.instruments import Instrument
from pitsim.client.orders import Fill, Side

Amounts = dict[str, Decimal]
"""It is money by currency. A fee that names no currency is under the empty one."""


@dataclass(frozen=True)
class Profit:
    """What cannot be known is None, and a total is None if any of its parts is."""

    points: Decimal | None
    """It is in price points × lots, before fees."""
    money: Amounts | None
    """It is after fees."""
    fees: Amounts
    by_symbol: dict[str, "Profit"] = field(default_factory=dict)


class OwnTrading:
    def __init__(self) -> None:
        self.positions: Counter[str] = Counter()
        self.unseen_lots: Counter[str] = Counter()
        """They are lots by which an order's total has grown with no fill, as after a reset of the sequence numbers."""
        self._cash: defaultdict[str, Decimal] = defaultdict(Decimal)
        self._fees: defaultdict[str, Amounts] = defaultdict(dict)
        self._strategy_lots: Counter[str] = Counter()
        self._leg_lots: Counter[str] = Counter()
        """It is by the strategy that the legs were part of."""

    def record(self, fill: Fill, is_strategy: bool) -> None:
        if is_strategy:
            self._strategy_lots[fill.symbol] += fill.quantity
        else:
            lots = fill.quantity if fill.side is Side.BUY else -fill.quantity
            self.positions[fill.symbol] += lots
            self._cash[fill.symbol] -= lots * fill.price
        if fill.is_leg:
            self._leg_lots[fill.order.symbol] += fill.quantity
        if fill.fee is not None:
            self._fees[fill.symbol] = _added([self._fees[fill.symbol], {fill.fee_currency or "": fill.fee}])

    def profit(self, instruments: dict[str, Instrument], mid_of: Callable[[str], Decimal | None]) -> Profit:
        parts = {symbol: self._of_outright(symbol, instruments.get(symbol), mid_of) for symbol in self._cash}
        for symbol in self._strategy_lots:
            parts[symbol] = self._of_strategy(symbol, instruments.get(symbol))
        parts |= {each: self._less_fees(each, None, None) for each, lots in self.unseen_lots.items() if lots}
        points = [part.points for part in parts.values() if part.points is not None]
        money = [part.money for part in parts.values() if part.money is not None]
        return Profit(
            points=sum(points, Decimal()) if len(points) == len(parts) else None,
            money=_added(money) if len(money) == len(parts) else None,
            fees=_added(part.fees for part in parts.values()),
            by_symbol=dict(sorted(parts.items())),
        )

    def _of_outright(
        self, symbol: str, instrument: Instrument | None, mid_of: Callable[[str], Decimal | None]
    ) -> Profit:
        """A flat position needs no mark. The cash is NaN once a fill has come without its price."""
        lots, cash = self.positions[symbol], self._cash[symbol]
        mark = mid_of(symbol) if lots else Decimal()
        if mark is None or cash.is_nan():
            return self._less_fees(symbol, None, None)
        points = cash + lots * mark
        if instrument is None or instrument.point_value is None:
            return self._less_fees(symbol, points, None)
        return self._less_fees(symbol, points, {instrument.currency or "": points * instrument.point_value})

    def _of_strategy(self, symbol: str, instrument: Instrument | None) -> Profit:
        """It has only its fees, since the rest is in its legs. It is unknown while their reports are missing."""
        lots, in_legs = self._strategy_lots[symbol], self._leg_lots[symbol]
        for_a_lot = sum(map(abs, instrument.legs.values())) if instrument else 0
        is_in_legs = in_legs == lots * for_a_lot if for_a_lot else in_legs >= 2 * lots
        return self._less_fees(symbol, Decimal(), {}) if is_in_legs else self._less_fees(symbol, None, None)

    def _less_fees(self, symbol: str, points: Decimal | None, gross: Amounts | None) -> Profit:
        fees = dict(self._fees.get(symbol, {}))
        paid = {currency: -amount for currency, amount in fees.items()}
        return Profit(points, None if gross is None else _added([gross, paid]), fees)


def _added(parts: Iterable[Amounts]) -> Amounts:
    total: Amounts = {}
    for part in parts:
        for currency, amount in part.items():
            total[currency] = total.get(currency, 0) + amount
    return total
