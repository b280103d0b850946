"""Turns records' symbols and prices into the venue's."""

from exchange.errors import UserError
from exchange.model.orders import SELL
from exchange.replay.entries import SkipReason
from exchange.replay.recorded.formats.data_file import DataFile
from exchange.replay.recorded.formats.records import ADD, LEVEL, MODIFY, TRADE, Record
from exchange.replay.recorded.prescan import RecordedInstrument


def priced(
    records: list[Record], instruments: dict[str, RecordedInstrument | None], file: DataFile
) -> list[Record]:
    """Those of the chosen instruments. A trade between two ticks goes to the one that an order would need to beat it."""
    kept, name, instrument = [], "", None
    for record in records:
        if record.symbol != name:
            name = record.symbol
            if name not in instruments:
                raise UserError(f"{file.path} has changed since it was checked.")
            instrument = instruments[name]
        if instrument is None:
            continue
        action = record.action
        if action is ADD or action is MODIFY or action is TRADE or action is LEVEL:
            ticks = record.price // instrument.tick
            if ticks * instrument.tick != record.price:
                if action is not TRADE:
                    file.complain_of(record, instrument.off_tick(record))
                    continue
                file.skipped.add(SkipReason.BETWEEN_TICKS, file.where(record))
                ticks += record.side is SELL
            record.price = ticks * instrument.step
        record.symbol = instrument.symbol
        kept.append(record)
    return kept
