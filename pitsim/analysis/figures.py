"""Measures the figures by which a simulated market can be held against published ones."""

from collections import Counter
from typing import Final, NotRequired

from typing_extensions import TypedDict

from exchange.book.book import Book
from exchange.clearing.money import Money
from exchange.config import Venue
from exchange.model.events import Event, OrderAccepted, OrderCancelled, changed_orders
from exchange.model.orders import BUY, IMMEDIATE, SELL
from exchange.model.trades import Matched
from exchange.venue import clock
from exchange.venue.market import Market
from exchange.venue.reporting.positions import MarkedStanding, PositionReporter
from exchange.venue.timeline.reactive_traders import CurveTrack

HORIZONS_S: Final = (1, 10, 60)


class FigureRow(TypedDict):
    symbol: str
    one_tick_spread: float | None
    depth: float | None
    mean_market_order: float | None
    depth_ratio: float | None
    cancelled: float | None
    markouts: dict[str, float | None]
    whole_level_markouts: dict[str, float | None]


class ProfitRow(TypedDict):
    participant: str
    profit: str | None
    profit_money: Money | None
    fees_money: NotRequired[Money | None]
    net_profit_money: NotRequired[Money | None]


class _Tally:
    def __init__(self, book: Book, start_ns: int) -> None:
        self.book = book
        self.counts: Counter[str] = Counter()
        self.gains = {False: [0.0] * len(HORIZONS_S), True: [0.0] * len(HORIZONS_S)}
        """They are those of passive fills, by whether the whole level traded."""
        self.passive_lots = {False: 0, True: 0}
        self._since_ns, self._depth, self._is_one_tick = start_ns, 0, False

    def look(self, now_ns: int) -> None:
        span_ns, self._since_ns = max(now_ns - self._since_ns, 0), max(now_ns, self._since_ns)
        self.counts["time"] += span_ns
        self.counts["one tick"] += span_ns * self._is_one_tick
        self.counts["depth"] += span_ns * self._depth
        bid, offer = self.book.ladders[BUY].best, self.book.ladders[SELL].best
        self._depth = (bid.volume if bid else 0) + (offer.volume if offer else 0)
        self._is_one_tick = bid is not None and offer is not None and offer.price - bid.price == 1


class MarketFigures:
    """It measures each month that has reactive traders."""

    def __init__(self, venue: Venue, market: Market, duration_s: float) -> None:
        start_ns = clock.start_ns(venue.settings)
        self._market, self._end_ns = market, start_ns + int(duration_s * 1e9)
        self._at_end = CurveTrack(venue, {}, start_ns)
        products = {each.product for each in venue.settings.background.reactive}
        months = [each for each in venue.contracts if each.strip in products and not each.legs]
        self._tallies = {each.symbol: _Tally(market.book(each.symbol), start_ns) for each in months}
        self._ahead = [CurveTrack(venue, {}, start_ns) for _ in HORIZONS_S]
        if months:
            market.listeners.append(self._record)

    def rows(self) -> list[FigureRow]:
        return [_row(tally, self._end_ns) for tally in self._tallies.values()]

    def profits(self) -> list[ProfitRow]:
        """Positions are marked at the fair value."""
        rows = PositionReporter(self._market).marked_rows(self._final_value) if self._tallies else []
        return [_profit_row(each) for each in rows]

    def _final_value(self, symbol: str) -> float | None:
        return self._at_end.value(symbol, self._end_ns)

    def _record(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Matched:
                self._record_fills(event)
            for order in changed_orders(event):
                if (tally := self._tallies.get(order.symbol)) is None:
                    continue
                tally.look(order.updated_ns)
                takes = order.price is None or order.time_in_force in IMMEDIATE
                if type(event) is OrderAccepted:
                    tally.counts["taking" if takes else "rested"] += order.quantity
                    tally.counts["market orders"] += takes
                elif type(event) is OrderCancelled and not takes:
                    tally.counts["cancelled"] += order.quantity - order.filled

    def _record_fills(self, match: Matched) -> None:
        for level in [] if match.auction else match.levels:
            if (tally := self._tallies.get(level.symbol)) is None:
                continue
            is_whole = not level.unlisted and level.lots == sum(level.sizes)
            tally.passive_lots[is_whole] += level.lots
            for place, seconds in enumerate(HORIZONS_S):
                value = self._ahead[place].value(level.symbol, match.time_ns + seconds * 10**9) or 0.0
                tally.gains[is_whole][place] += (value - level.price) * level.side * level.lots


def _profit_row(whole: MarkedStanding) -> ProfitRow:
    money = whole.get("marked_profit_money")
    row = ProfitRow(participant=whole["participant"], profit=whole["marked_profit"], profit_money=money)
    if "fees_money" in whole:
        row["fees_money"], row["net_profit_money"] = whole["fees_money"], whole["marked_net_profit_money"]
    return row


def _row(tally: _Tally, end_ns: int) -> FigureRow:
    tally.look(end_ns)
    counts, gains, lots = tally.counts, tally.gains, tally.passive_lots
    depth, mean_order = (
        _ratio(counts["depth"], 2 * counts["time"]),
        _ratio(counts["taking"], counts["market orders"]),
    )
    return FigureRow(
        symbol=tally.book.contract.symbol,
        one_tick_spread=_ratio(counts["one tick"], counts["time"]),
        depth=depth,
        mean_market_order=mean_order,
        depth_ratio=_ratio(depth or 0.0, mean_order or 0.0),
        cancelled=_ratio(counts["cancelled"], counts["rested"]),
        markouts={
            f"{s}": _ratio(gains[False][n] + gains[True][n], lots[False] + lots[True])
            for n, s in enumerate(HORIZONS_S)
        },
        whole_level_markouts={f"{s}": _ratio(gains[True][n], lots[True]) for n, s in enumerate(HORIZONS_S)},
    )


def _ratio(part: int | float, whole: int | float) -> float | None:
    return round(part / whole, 4) if whole else None
