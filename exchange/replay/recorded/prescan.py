"""A first reading of the files. It finds their faults before anything is played, and what playing must know ahead."""

from collections import deque
from dataclasses import replace
from math import gcd
from typing import Final, final

from exchange.errors import UserError
from exchange.model.contracts import Contract
from exchange.replay.recorded.building.trade_records import is_auction
from exchange.replay.recorded.catalogue import Catalogue, Identity
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.consistency import BATCHES_KEPT, Consistency, Signs
from exchange.replay.recorded.decimals import as_decimal
from exchange.replay.recorded.formats.data_file import DataFile
from exchange.replay.recorded.formats.lobster_times import midnight_after_ns
from exchange.replay.recorded.formats.mbo import MAX_DELAY_NS
from exchange.replay.recorded.formats.publishers import CME, NASDAQ
from exchange.replay.recorded.formats.records import (
    ADD,
    AT_TRADE,
    CLEAR,
    FILL,
    LEVEL,
    MODIFY,
    PRICE_PLACES,
    SNAPSHOT,
    TRADE,
    Record,
)
from exchange.replay.recorded.gaps import LONG_PAUSE_NS, SHORT_PAUSE_NS, Gap
from exchange.replay.recorded.rolls import has_rolled, without_id

_QUARTER: Final = 250_000_000


@final
class RecordedInstrument:
    def __init__(self, name: str, identity: Identity, is_depth_limited: bool, largest_tick: int) -> None:
        listed = identity.listed
        self.name = name
        """It is the name in the file."""
        self.identity = identity
        self.first_price = 0
        """It is that of its first order."""
        self._is_in_quarters = identity.may_be_in_basis_points
        own = identity.real_symbol if name.isdigit() else name
        self.symbol = own if listed is None else listed.symbol
        self.listed = listed
        self.tick = largest_tick if listed is None else _tick_of(listed)
        """In a record's units. Unless the venue lists it, the largest that fits every order so far."""
        self.step = 1 if listed is None else listed.tick.step
        self.is_depth_limited = is_depth_limited
        self.auctions: set[int] = set()
        """For each, the number of trade records before it."""
        self.has_orders = False
        self.first_trade_ns: int | None = None
        self.whole_from_ns: int | None = None
        """From when its book lacks no order, if ever."""
        self.consistency = Consistency()
        self.last_file: DataFile | None = None
        """Of its latest record that is not of a snapshot."""
        self._has_rolled = has_rolled(name)
        self._live_ns = self._longest_pause_ns = 0
        self._has_restarted = False
        """Whether a snapshot or a clear has come since that record, or is that record."""
        self._trade: Record | None = None
        self._trades = self._filled = 0

    def note(self, record: Record, file: DataFile) -> None:
        action = record.action
        if _starts_book(record):
            self._has_restarted = True
            if self.whole_from_ns is None:
                self.whole_from_ns = 0 if self.last_file is None else record.time_ns
        if action is ADD or action is MODIFY or action is LEVEL:
            if not self.has_orders:
                self.has_orders, self.first_price = True, record.price
            if self._is_in_quarters and record.price % _QUARTER:
                self._is_in_quarters = False
            if not self.tick or record.price % self.tick:
                if self.listed is None:
                    self.tick = gcd(self.tick, record.price)
                else:
                    file.complain_of(record, self.off_tick(record))
        elif action is TRADE:
            self._trade, self._filled = None if record.publisher in NASDAQ else record, 0
            self._trades += 1
            if record.flags & AT_TRADE and self.listed is None and record.publisher == CME and record.side:
                self.tick = gcd(
                    self.tick, record.price
                )  # A few best prices alone may suggest too large a tick.
            self.first_trade_ns = self.first_trade_ns or record.time_ns
        elif action is FILL and self._trade is not None and record.time_ns - self._trade.time_ns <= 10**9:
            self._filled += record.size
            if is_auction(self._trade, self._filled):
                self.auctions.add(self._trades - 1)

    def price_scale(self) -> int:
        """It is 100 for a spread in basis points, whose legs are in points. Its tick is a quarter or a half of one."""
        identity, definition = self.identity, self.identity.definition
        if definition is not None and definition.tick_size and definition.tick_size * 20 < 1:
            return 1
        if identity.listed is not None:
            is_in_points = identity.listed.tick.size * 20 < 1
        else:
            is_in_points = identity.relative is not None or identity.definition is not None
        return 100 if self._is_in_quarters and is_in_points else 1

    def note_time(self, record: Record, file: DataFile, paused_ns: int, signs: Signs) -> None:
        """For a record that is not of a snapshot. The file's latest long pause began at `paused_ns`."""
        before, pause_ns = self.last_file, record.time_ns - self._live_ns
        if before is file and paused_ns < self._live_ns:
            if pause_ns > self._longest_pause_ns:
                self._longest_pause_ns = pause_ns
        elif before is file:
            self._resume(paused_ns, record.time_ns, False, signs)
        elif before is not None:
            # Nothing else would show that levels overlap, since they have no orders to add twice.
            earliest_ns = max(before.last_ns - 10**9, self._live_ns if self.consistency.depth else 0)
            if record.time_ns <= before.first_ns or record.time_ns < earliest_ns:
                raise self.out_of_order(file, before)
            if file.stretch != before.stretch and file.first_ns - before.last_ns >= SHORT_PAUSE_NS:
                self._resume(before.last_ns, record.time_ns, True, signs)
        self.last_file, self._live_ns, self._has_restarted = file, record.time_ns, False

    def _resume(self, from_ns: int, until_ns: int, is_between_files: bool, signs: Signs) -> None:
        pause_ns = until_ns - from_ns
        if self._has_restarted or (self.is_depth_limited and midnight_after_ns(from_ns) < until_ns):
            if pause_ns >= LONG_PAUSE_NS:
                self.consistency.gaps.append(Gap(from_ns, until_ns, False))
        else:
            is_unusual = pause_ns > 2 * self._longest_pause_ns
            self.consistency.look_into(from_ns, until_ns, is_between_files, is_unusual, signs)

    def is_known_at(self, time_ns: int, end_ns: int) -> bool:
        """False in a gap, and after the end of its own data. One with nothing but a snapshot lasts until `end_ns`."""
        if self.last_file is not None:
            end_ns = self.last_file.last_ns
            if self._has_rolled and end_ns - self._live_ns >= LONG_PAUSE_NS:
                end_ns = self._live_ns
        return time_ns <= end_ns and not any(
            gap.from_ns < time_ns < gap.until_ns for gap in self.consistency.gaps
        )

    def out_of_order(self, file: DataFile, before: DataFile) -> UserError:
        return UserError(
            f"{file.path} has {self.symbol} from a time before the end of {before.path}. "
            "Give the files in order of time, each once."
        )

    def off_tick(self, record: Record) -> str:
        return (
            f"the price {as_decimal(record.price)} is not a multiple of the tick size of {self.symbol}, "
            f"{as_decimal(self.tick)}. Correct its tick_size in the venue, or leave it out of the venue"
        )


def _starts_book(record: Record) -> bool:
    return record.flags & SNAPSHOT != 0 or record.action is CLEAR


def _tick_of(contract: Contract) -> int:
    size = contract.tick.size * 10**PRICE_PLACES
    if size.denominator != 1:
        raise UserError(
            f"the tick size of {contract.symbol} is finer than market data's {PRICE_PLACES} places."
        )
    return size.numerator


@final
class PreScan:
    def __init__(self, catalogue: Catalogue, choice: Choice, skip_invalid: bool) -> None:
        self.instruments: dict[str, RecordedInstrument | None] = {}
        """By the file's name for each. None if it was not chosen."""
        self._catalogue = catalogue
        self.models: dict[str, str] = {}
        """For each SYMBOL#ID, the venue's contract whose terms it has."""
        self._by_symbol: dict[str, RecordedInstrument] = {}
        self._choice = choice
        self._skip_invalid = skip_invalid
        self.doubts: list[str] = []
        """About the files that are played despite signs that their rows have been changed."""
        self._signs: Signs | None = None
        self._recent: deque[list[Record]] = deque(maxlen=BATCHES_KEPT)
        self._starts_whole = False
        self._stretches = 0
        self._live_ns = self._paused_ns = 0
        """In the file that is being read: the latest time outside a snapshot, and where its last long pause began."""

    def chosen(self) -> list[RecordedInstrument]:
        return list(self._by_symbol.values())

    def note(self, records: list[Record], file: DataFile) -> None:
        name, instrument, signs = "", None, self._signs
        if signs is None:
            signs = self._signs = Signs(file, self._skip_invalid, self._recent)
            self._starts_whole = _starts_book(records[0])
            self._stretches += abs(records[0].time_ns - self._live_ns) >= SHORT_PAUSE_NS
            self._live_ns, self._paused_ns, file.stretch = 0, 0, self._stretches
        self._recent.append(records)
        for record in records:
            if record.symbol != name:
                name = record.symbol
                instrument = self.instruments[name] if name in self.instruments else self._meet(record, file)
            is_live = not record.flags & SNAPSHOT
            if is_live and record.time_ns > self._live_ns:
                if record.time_ns - self._live_ns >= LONG_PAUSE_NS:
                    self._paused_ns = self._live_ns
                self._live_ns = record.time_ns
            if instrument is None:
                continue
            instrument.note(record, file)
            if is_live:
                file.first_ns = file.first_ns or record.time_ns
                instrument.note_time(record, file, self._paused_ns, signs)
            elif not self._skip_invalid:
                _check_snapshot_order(instrument, record, file)
            if record.time_ns > file.last_ns:
                file.last_ns = record.time_ns
            instrument.consistency.note(record, signs)

    def end_file(self) -> None:
        signs, self._signs = self._signs, None
        if signs is not None:
            for each in self._by_symbol.values():
                each.consistency.end_file(signs)
            signs.judge()
            self.doubts += [signs.doubt] if signs.doubt else []

    def _meet(self, record: Record, file: DataFile) -> RecordedInstrument | None:
        """An outright of the venue lends its terms to SYMBOL#ID."""
        name = record.symbol
        identity = self._catalogue.identify(name, record.instrument, record.time_ns)
        model = self._catalogue.named(without_id(name))
        if identity.listed is None and model is not None and not model.legs:
            identity = replace(identity, listed=replace(model, symbol=name, security_id=""))
            self.models[name] = model.symbol
        new = RecordedInstrument(name, identity, file.format.is_depth_limited, file.format.largest_tick)
        new.whole_from_ns = 0 if self._starts_whole else None
        is_chosen = any(self._choice.has(each) for each in (name, new.symbol, identity.real_symbol))
        self.instruments[name] = self._by_symbol.setdefault(new.symbol, new) if is_chosen else None
        return self.instruments[name]


def _check_snapshot_order(instrument: RecordedInstrument, record: Record, file: DataFile) -> None:
    """Otherwise it would be taken for a sign that the rows have been sorted."""
    before = instrument.last_file
    if before is not None and before is not file and record.time_ns < before.last_ns - MAX_DELAY_NS:
        raise instrument.out_of_order(file, before)
