"""Holds a replay to a folder of real market data, which the project has no right to ship.

usage: check_real_data.py FOLDER

After each instant of each file, every level that changed must equal that of a naive book, order by
order, and each order must have traded what it really did. Then the audit must reach its known figure.
In a file of price levels, the best prices and their sizes must be the feed's, and all of its lots must trade.
"""

import json
import subprocess
import sys
from collections import Counter, defaultdict
from itertools import groupby
from pathlib import Path

from databento_dbn import DBNDecoder

from exchange.config import load_venue
from exchange.model.trades import Matched
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import input_files
from exchange.replay.readers.input_file import zstd
from exchange.replay.recorded.building.mbo_events import Change
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.playing.player import RecordingPlayer
from pitsim.analysis.run import new_market
from pitsim.analysis.scenario import Scenario

KNOWN = {"esh4-*.dbn.zst": (9892, 2810), "AAPL_*_message_*.csv": (82_450, 315)}
"""The lots that really traded, and the fewest aggressors that FIFO must reproduce."""
KNOWN_LEVELS = ["zm-gc-*.mbp-1.dbn.zst", "zm-gc-*.tbbo.dbn.zst"]


class NaiveBook:
    def __init__(self):
        self.levels, self.places = defaultdict(dict), {}

    def follow(self, records):
        """Returns the levels that they changed, and the sizes of the fills of what orders showed."""
        changed, fills, filled = set(), Counter(), Counter()
        for record in records:
            action, key, old = record.action.value, record.order_id, self.places.get(record.order_id)
            size = self.levels[old][key] - filled[key] if old else 0
            if action == "trade":
                trade = record
            elif action == "fill" and old and size > 0 and trade.side not in (None, old[0]):
                fills[min(record.size, size)] += 1
                filled[key] += record.size
            elif action == "cancel" and old:
                self.levels[old][key] -= record.size
                filled[key] = 0
                if self.levels[old][key] <= 0:
                    del self.levels[self.places.pop(key)][key]
            elif action in ("add", "modify"):
                new = self.places[key] = record.side, record.price
                if old and (old != new or record.size > size):
                    del self.levels[old][key]
                self.levels[new][key], filled[key] = record.size, 0
                changed.add(new)
            changed.update([old] if old else [])
        return changed, fills


def check_replay(path, lots):
    scenario = Scenario.open(load_venue("stir"), input_files([path]), Choice(), skip_invalid=False)
    recording, venue = scenario.flow, scenario.venue
    market, (file,), (symbol,) = new_market(venue), recording.files, recording.contracts
    book, naive, events = market.book(symbol), NaiveBook(), []
    market.listeners.append(events.extend)
    player, tick = (
        RecordingPlayer(recording.mbo_events(SkippedRecords()), market),
        book.contract.tick.size * 10**9,
    )
    records = (each for batch in format_of(file).read(file, None, SkippedRecords(), int) for each in batch)
    for time_ns, instant in groupby(records, lambda record: max(record.time_ns, recording.start_ns)):
        changed, fills = naive.follow(instant := list(instant))
        while (due_ns := player.next_ns()) is not None and due_ns <= time_ns:
            player.fire()
        for side, price in changed:
            shown = [order.open for order in book.ladders[side].at(price // tick) or ()]
            assert shown == list(naive.levels[side, price].values()), (
                f"the book at record {instant[0].number}"
            )
        matches = [each for each in events if type(each) is Matched and not each.auction]
        made = [each for match in matches for each in match.trades if each.maker.time_in_force == "gtc"]
        assert Counter(each.lots for each in made) == fills, f"the trades at record {instant[0].number}"
        events.clear()
    assert sum(ladder.count for ladder in book.ladders.both()) == len(naive.places)
    assert book.volume == lots, book.volume


def check_levels(path):
    """The library reads the rows. A trade's row has the book before it, so it is held to the last event before that."""
    recording = Scenario.open(load_venue("stir"), input_files([path]), Choice(), skip_invalid=False).flow
    decoder = DBNDecoder()
    decoder.write(zstd.decompress(path.read_bytes()))
    _, *rows = decoder.decode()
    trades = [row for row in rows if str(row.action) == "T"]
    wanted = {row.ts_event: row for row in trades[::-1]}
    market, checked = new_market(recording.venue_for(load_venue("stir"))), 0

    def watched():
        nonlocal checked
        for event in recording.mbo_events(SkippedRecords()):
            if (
                event.steps
                and not isinstance(event.steps[0], Change)
                and (row := wanted.pop(event.time_ns, None))
            ):
                book, level = market.book(event.symbol), row.levels[0]
                shown = [(level.bid_px, level.bid_sz), (level.ask_px, level.ask_sz)]
                best = [next(ladder.depth(), None) for ladder in book.ladders.both()]
                found = [each and (each[0] * book.contract.tick.size * 10**9, each[1]) for each in best]
                assert found == [each if each[1] else None for each in shown], (row, found)
                checked += 1
            yield event

    player = RecordingPlayer(watched(), market)
    while player.next_ns() is not None:
        player.fire()
    lots = sum(row.size for row in trades)
    assert sum(market.book(symbol).volume for symbol in recording.contracts) == lots
    assert checked > len(wanted), checked
    return f"{lots:,} lots, and the best prices before {checked:,} trades, are the feed's"


def check_audit(path, least):
    command = [sys.executable, "-P", "-m", "pitsim", "audit", path, "--json"]
    best = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["policies"][0]
    assert (best["policy"], best["exact"] >= least) == ("fifo", True), best
    return f"FIFO reproduces {best['exact']:,} of {best['events']:,} aggressors"


if __name__ == "__main__":
    for pattern, (lots, least) in KNOWN.items():
        (path,) = Path(sys.argv[1]).glob(pattern)
        check_replay(path, lots)
        print(f"{path.name}: the book and {lots:,} lots are the feed's; {check_audit(path, least)}")
    for pattern in KNOWN_LEVELS:
        (path,) = Path(sys.argv[1]).glob(pattern)
        print(f"{path.name}: {check_levels(path)}")
