"""What a user must be told about a recording, or its figures could mislead."""

from exchange.replay.recorded.formats.recognition import assumptions_about
from exchange.replay.recorded.recording import Recording
from exchange.venue.reporting.rows import iso_time

MAX_NAMED = 5


def notes_on(recording: Recording, has_policy: bool, end_ns: int) -> list[str]:
    notes, terms = doubts_on(recording), recording.terms
    unlisted = [recording.contracts[symbol] for symbol in recording.unlisted if symbol not in terms.borrowed]
    if terms.renamed:
        naming = (
            "An order may use either name." if terms.takes_either_name else "Use the venue's name in orders."
        )
        notes.append(f"Found in the venue: {_first_few(terms.renamed)}. {naming}")
    if terms.borrowed:
        pairs = _first_few([f"{symbol} from {relative}" for symbol, relative in terms.borrowed.items()])
        notes.append(f"Not in the venue, and given the policy, point value and fees of a relative: {pairs}.")
    if terms.in_basis_points:
        notes.append(
            f"The prices of {_first_few(terms.in_basis_points)} are taken to be in basis points, as CME quotes them, "
            "and are divided by 100 to match their legs'."
        )
    if terms.without_legs:
        notes.append(
            f"Held and valued as itself, and not in its legs: {_first_few(terms.without_legs)}. A calendar spread, "
            "butterfly, condor, pack or bundle is held in its legs if they are played too, and its tick fits theirs."
        )
    if unlisted:
        named = _first_few([f"{each.symbol} (tick {each.tick})" for each in unlisted])
        guess = " Matching is taken to be FIFO: `pitsim audit` finds the real policy."
        if letters := ", ".join(sorted(terms.algorithms - {"", "F"})):
            guess += (
                f" The definitions give the algorithm {letters}, and `pitsim venue` makes a venue with it."
            )
        notes.append(f"Listed from the file: {named}." + ("" if has_policy else guess))
    if depths := recording.level_depths():
        notes.append(
            f"Fills are estimates: the data of {_first_few(list(depths))} has price levels "
            f"({min(depths.values())} deep) and no orders, so the queues are inferred. "
            "`pitsim backtest --queue pessimistic,proportional,optimistic` shows the range."
        )
    if symbols := recording.seen_only_at_trades():
        notes.append(
            f"The book of {_first_few(symbols)} is seen only when it trades. Between trades its prices are stale, "
            "so an order that takes them may get a fill that the market would not have given."
        )
    first_ns = recording.first_trade_ns()
    if first_ns is None:
        notes.append("The data has no trades: nothing really traded, or the T and F rows have been removed.")
    elif first_ns > end_ns:
        notes.append(
            f"Nothing really traded in this time. The first trade is at {iso_time(first_ns)}: see --from."
        )
    return notes


def doubts_on(recording: Recording) -> list[str]:
    """The notes that bear on an audit as much as on a replay."""
    notes = assumptions_about(recording.files) + recording.doubts
    if symbols := recording.without_snapshot():
        notes.append(
            f"The data starts with no snapshot of {_first_few(symbols)}, so any older orders are missing, "
            "and queues may be too short."
        )
    if lost := recording.lost_books():
        symbols, first = list(dict.fromkeys([symbol for symbol, _ in lost])), lost[0][1]
        notes.append(
            f"The data of {_first_few(symbols)} has a gap from {iso_time(first.from_ns)} to {iso_time(first.until_ns)}, "
            "with no snapshot after it. At each such gap the book is emptied and Day orders expire, "
            "so the next queues may be too short."
        )
    if recording.could_repeat:
        notes.append(
            f"A time of day in --from or --until is taken once, and not on each day: this plays {iso_time(recording.from_ns)} "
            f"to {iso_time(recording.until_ns)}. `pitsim backtest --each-file` takes it in each file."
        )
    return notes


def _first_few(names: list[str]) -> str:
    more = f" and {len(names) - MAX_NAMED:,} more" if names[MAX_NAMED:] else ""
    return ", ".join(names[:MAX_NAMED]) + more
