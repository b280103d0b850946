"""All the reactive traders of one product: what they are told of the market, and when they look at it."""

from collections.abc import Iterable
from functools import partial
from random import Random

from exchange.model.events import Event, OrderCancelled, TradesBusted
from exchange.model.trades import Matched, Trade
from exchange.traders import chosen_symbols
from exchange.traders.reactive.curve import Curve
from exchange.traders.reactive.impact import Impact
from exchange.traders.reactive.maker import Maker
from exchange.traders.reactive.settings import MAKERS, NAMES, Reactive
from exchange.traders.reactive.takers import Informed, Uninformed
from exchange.traders.reactive.venue import MarketAccess


class Population:
    def __init__(
        self, settings: Reactive, curve: Curve, venue: MarketAccess, seed: int, others: Iterable[str]
    ) -> None:
        """`others` are the scripted traders, who are no more clients than these are."""
        self._curve, self._venue, self._impact = curve, venue, Impact(settings.size)
        self._not_clients = {*NAMES, *others}
        self._will_look = False
        name = f"{seed} {settings.product}"
        listed = [each.contract for each in curve.instruments.values() if each.contract.legs]
        strategies = [curve.instruments[symbol] for symbol in chosen_symbols(settings.strategies, listed)]
        self._makers = {
            style.name: Maker(
                style,
                curve.months[: style.months] + (strategies if style.quotes_strategies else []),
                median_order=settings.size,
                curve=curve,
                impact=self._impact,
                venue=venue,
                rng=Random(f"{name} {style.name}"),
            )
            for style in MAKERS
        }
        self._informed = Informed(settings, curve, self._impact, venue, Random(f"{name} informed"))
        self._uninformed = Uninformed(
            settings,
            curve.months + strategies,
            curve=curve,
            impact=self._impact,
            venue=venue,
            rng=Random(f"{name} uninformed"),
        )
        for maker in self._makers.values():
            venue.at(venue.now_ns, maker.open)
        venue.at(curve.next_step_ns(), self._pass_a_second)

    def hear(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Matched and event.symbol in self._curve.instruments:
                for trade in event.trades:
                    self._hear_trade(trade, trade.lots, is_taken=not event.auction)
                if not event.auction:
                    self._impact.record_taken(self._net_taken(event))
                self._look_soon(event.time_ns)
            elif type(event) is TradesBusted:
                for trade in event.trades:
                    self._hear_trade(trade, -trade.lots, is_taken=False)
            elif type(event) is OrderCancelled and event.order.symbol in self._curve.instruments:
                self._hear_cancel(event)

    def _hear_trade(self, trade: Trade, lots: int, is_taken: bool) -> None:
        if (instrument := self._curve.instruments.get(trade.symbol)) is None:
            return
        net, taker, maker = instrument.net_lots(), trade.taker, trade.maker
        for order in (taker, maker):
            if order is None:
                continue
            if (market_maker := self._makers.get(order.owner)) is not None:
                market_maker.record_fill(instrument, lots * order.side)
            elif order.owner not in self._not_clients:
                self._impact.record_clients_fill(lots * net * order.side, is_taken and order is taker)

    def _net_taken(self, match: Matched) -> int:
        """What clients take from clients is left out, or two of them could steer the makers for nothing."""
        taker, lots = match.trades[0].taker, 0
        is_clients = taker is not None and taker.owner not in self._not_clients
        for trade in match.trades:
            maker, instrument = trade.maker, self._curve.instruments.get(trade.symbol)
            if maker and instrument and (not is_clients or maker.owner in self._not_clients):
                lots -= trade.lots * instrument.net_lots() * maker.side
        return lots

    def _hear_cancel(self, event: OrderCancelled) -> None:
        """When a price is vacated, those who were waiting for it race to be first there."""
        order = event.order
        for maker in self._makers.values():
            if (quotes := maker.quotes.get(order.symbol)) is None:
                continue
            if order.owner == maker.name and not quotes.is_in_flight:
                quotes.needs_a_look = True
            if quotes.is_waiting_for_room and quotes.book.ladders[order.side].at(order.price or 0) is None:
                quotes.is_waiting_for_room = False
                self._venue.at(order.updated_ns, partial(maker.look_at, quotes))

    def _look_soon(self, time_ns: int) -> None:
        if not self._will_look:
            self._will_look = True
            self._venue.at(time_ns, self._look)

    def _look(self) -> None:
        self._will_look = False
        for maker in self._makers.values():
            maker.look_at_everything()

    def _pass_a_second(self) -> None:
        has_news = self._curve.step()
        self._impact.pass_a_second()
        self._informed.plan_a_second(has_news)
        self._uninformed.plan_a_second()
        for maker in self._makers.values():
            for quotes in maker.quotes.values():
                quotes.needs_a_look |= quotes.is_waiting_for_room
            maker.look_at_everything()
        if not all(month.contract.has_expired(self._curve.now_ns) for month in self._curve.months):
            self._venue.at(self._curve.next_step_ns(), self._pass_a_second)
