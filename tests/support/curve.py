"""Contracts from the keys of a venue file, and a group of books that takes and gives decimal prices."""

import json
from decimal import Decimal

from exchange.config import venue_from
from exchange.config.yaml_file import parse_yaml
from exchange.model.trades import Matched
from tests.support.market import Pit


def listed(**keys):
    return {each.symbol: each for each in venue_from(parse_yaml(json.dumps(keys), "v.yaml"), "v").contracts}


def months(names, tick_size="1", reference_price="100", matching="fifo", **keys):
    terms = {"tick_size": tick_size, "reference_price": reference_price, "matching": matching}
    return [{"symbol": name, **terms, **keys} for name in names]


def strategy(kind, legs, **keys):
    """Each leg is one letter, and the symbol is all of them."""
    return {"symbol": legs, "kind": kind, "legs": list(legs), **keys}


class Curve(Pit):
    def __init__(self, contracts, *strategies):
        self.contracts = listed(contracts=contracts, strategies=list(strategies))
        super().__init__(*self.contracts.values())

    def bid(self, symbol, lots, price, **terms):
        self.buy(lots, self._units(symbol, price), symbol=symbol, **terms)
        return self.trades()

    def offer(self, symbol, lots, price, **terms):
        self.sell(lots, self._units(symbol, price), symbol=symbol, **terms)
        return self.trades()

    def trades(self):
        """The last command's, such as `AB 5 at -1 (99 100)`, with the legs' prices in brackets."""
        return [self._text(t) for event in self.events if isinstance(event, Matched) for t in event.trades]

    def _units(self, symbol, price):
        return None if price is None else self.contracts[symbol].tick.count(Decimal(price))

    def _text(self, trade):
        contract = self.contracts[trade.symbol]
        legs = [
            self.contracts[leg].tick.format(p)
            for leg, p in zip(contract.legs or (), trade.leg_prices, strict=True)
        ]
        return (
            f"{trade.symbol} {trade.lots} at {contract.tick.format(trade.price)}"
            + f" ({' '.join(legs)})" * bool(legs)
        )
