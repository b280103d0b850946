"""A cursor is a market at one event of a played run. It goes forward by replaying, and back by way of a checkpoint."""

from functools import lru_cache

from exchange.model.contracts import Contract
from exchange.model.orders import Order
from exchange.store.formats.command_rows import batch_from_row
from exchange.store.formats.encoding import rows_in
from exchange.store.formats.rows import order_from_row
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from pitsim.inspection.chapters import Chapters, Happening
from pitsim.inspection.kept_study import InspectionError
from pitsim.inspection.pieces import NO_DIGEST

MAX_CHAPTERS_READ = 4


class Cursor:
    def __init__(self, chapters: Chapters, contracts: list[Contract]) -> None:
        self._chapters = chapters
        self._contracts = contracts
        self._happenings = lru_cache(MAX_CHAPTERS_READ)(chapters.happenings)
        self.open_chapter(0)

    def happening(self, event: int) -> Happening:
        """Event 0 has none."""
        place = self._chapters.place_of(event - 1)
        return self._happenings(place)[event - 1 - self._chapters.all[place].first]

    def go_to(self, event: int) -> None:
        place = self._chapters.place_of(event)
        if place != self._place or event < self.event:
            self.open_chapter(place)
        while self.event < event:
            self.step()

    def open_chapter(self, place: int) -> None:
        checkpoint = self._chapters.checkpoint(place)
        self._place, self.event = place, self._chapters.all[place].first
        self._restored = {row[0]: order_from_row(row) for row in rows_in(checkpoint.orders)}
        self.market = Market(self._contracts, History())
        self.market.restore(checkpoint.states, self._restored.values())
        self.first_positions = checkpoint.positions
        """They are the algorithm's at the checkpoint. The market's own have only what was traded since."""
        self.flights = checkpoint.flights
        self.knowledge = checkpoint.knowledge

    def step(self) -> Happening:
        happening = self.happening(self.event + 1)
        self.event += 1
        for row in rows_in(happening.batches) if happening.batches else ():
            batch = batch_from_row(row)
            if not self.market.replay(batch) and batch.digest != NO_DIGEST:
                self._place = -1
                raise InspectionError(
                    f"event {self.event} does not play from its checkpoint as it did at first."
                )
        if happening.landed is not None:
            del self.flights[happening.landed.number]
        self.flights.update({each.number: each for each in happening.launched})
        for is_written, data in happening.wires:
            self.knowledge.take_in(data, is_written, happening.time_ns, self.market.contracts)
        return happening

    def order(self, order_id: int) -> Order | None:
        """It finds any that has been live since the checkpoint."""
        return self.market.ledger.order(order_id) or self._restored.get(order_id)
