"""What each participant holds. A strategy is held as its legs."""

from exchange.model.contracts import Contract
from exchange.model.orders import BUY, Order
from exchange.model.trades import Trade


class Position:
    def __init__(self, bought: int = 0, sold: int = 0, cash: int = 0) -> None:
        self.bought = bought
        self.sold = sold
        self.cash = cash
        """In ticks × lots: what sales brought in, less what purchases cost."""

    def profit(self, mark: int) -> int:
        return self.cash + (self.bought - self.sold) * mark


class Positions:
    def __init__(self, contracts: dict[str, Contract]) -> None:
        self.held: dict[tuple[str, int], Position] = {}
        """By owner and contract number."""
        self.changed: dict[tuple[str, int], Position] = {}
        self._contracts = contracts
        self._last: Position | None = None
        self._last_owner, self._last_number = "", 0

    def forget_changes(self) -> None:
        self.changed, self._last = {}, None

    def record(self, trade: Trade, lots: int) -> None:
        """Negative lots undo a trade."""
        if trade.taker is not None:
            self.record_side(trade, trade.taker, lots)
        if trade.maker is not None:
            self.record_side(trade, trade.maker, lots)

    def record_side(self, trade: Trade, order: Order, lots: int) -> None:
        contract, buys = self._contracts[trade.symbol], order.side is BUY
        if contract.legs is None or contract.formula is None:
            self._add(order.owner, contract.number, buys, lots, trade.price)
            return
        for leg, ratio, price in zip(contract.legs, contract.formula.ratios, trade.leg_prices, strict=True):
            self._add(order.owner, self._contracts[leg].number, buys == (ratio > 0), lots * abs(ratio), price)

    def _add(self, owner: str, number: int, buys: bool, lots: int, price: int) -> None:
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

    def _to_change(self, key: tuple[str, int]) -> Position:
        position = self.changed.get(key)
        if position is None:
            position = self.changed[key] = self.held.setdefault(key, Position())
        return position
