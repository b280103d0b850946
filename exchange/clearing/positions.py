"""This is the one place where fills become positions: the lots bought and sold, the cash and the fees.

A strategy is held as its legs, at the legs' prices. Every lot of every leg passes through `Positions._add`,
so whatever is counted or charged by the lot belongs there. A bust is the same trade with negative lots.
"""

from decimal import Decimal
from typing import Final

from exchange.clearing.fees import fee_for_a_lot
from exchange.clearing.money import EXACT
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, Order
from exchange.model.trades import Trade

_NO_FEES: Final = Decimal()


class Position:
    def __init__(self, bought: int = 0, sold: int = 0, cash: int = 0, fees: Decimal = _NO_FEES) -> None:
        self.bought = bought
        self.sold = sold
        self.cash = cash
        """It is what sales brought in, less what purchases cost, in ticks × lots."""
        self.fees = fees
        """They are in the contract's currency."""

    @property
    def net(self) -> int:
        """It is negative for a short position."""
        return self.bought - self.sold

    def copy(self) -> "Position":
        return Position(self.bought, self.sold, self.cash, self.fees)


class Positions:
    def __init__(self, contracts: dict[str, Contract]) -> None:
        self.held: dict[tuple[str, int], Position] = {}
        """The key is the owner and the contract's number."""
        self.changed: dict[tuple[str, int], Position] = {}
        self._contracts = contracts
        self._last: Position | None = None
        self._last_owner, self._last_number = "", 0

    def forget_changes(self) -> None:
        self.changed, self._last = {}, None

    def record(self, trade: Trade, lots: int) -> None:
        contract = self._contracts[trade.symbol]
        if trade.taker is not None:
            self.record_fill(trade.taker.owner, contract, trade, trade.taker, lots)
        if trade.maker is not None:
            self.record_fill(trade.maker.owner, contract, trade, trade.maker, lots)

    def record_fill(self, owner: str, traded: Contract, trade: Trade, order: Order, lots: int) -> None:
        """Book one side of a trade. A leg that has since been delisted, or given another tick, is left out."""
        buys, formula = order.side is BUY, traded.formula
        if traded.legs is None or formula is None:
            fee = fee_for_a_lot(trade, order, 0) if trade.fees else None
            self._add(owner, traded.number, buys, lots, trade.price, fee)
            return
        for place, symbol in enumerate(traded.legs):
            leg, ratio, tick = self._contracts.get(symbol), formula.ratios[place], formula.leg_ticks[place]
            if leg is not None and (leg.tick is tick or leg.tick == tick):
                price, fee = (
                    trade.leg_prices[place],
                    fee_for_a_lot(trade, order, place) if trade.fees else None,
                )
                self._add(owner, leg.number, buys == (ratio > 0), lots * abs(ratio), price, fee)

    def _add(self, owner: str, number: int, buys: bool, lots: int, price: int, fee: Decimal | None) -> None:
        position = self._last
        if position is None or owner is not self._last_owner or number != self._last_number:
            position = self._to_change((owner, number))
            self._last, self._last_owner, self._last_number = position, owner, number
        if buys:
            position.bought += lots
            position.cash -= lots * price
        else:
            position.sold += lots
            position.cash += lots * price
        if fee is not None:
            position.fees = EXACT.fma(fee, lots, position.fees)

    def _to_change(self, key: tuple[str, int]) -> Position:
        position = self.changed.get(key)
        if position is None:
            position = self.changed[key] = self.held.setdefault(key, Position())
        return position
