"""What a user must be told about a recording, or its figures could mislead."""

from gateway.flows.recorded.formats import assumptions_about
from gateway.flows.recorded.recording import Recording
from gateway.market.rows import iso_time

MOST_NAMED = 5


def notes_on(recording: Recording, has_policy: bool, end_ns: int) -> list[str]:
    notes, unlisted = [], [recording.contracts[symbol] for symbol in recording.unlisted]
    if unlisted:
        named = ", ".join([f"{each.symbol} (tick {each.tick})" for each in unlisted[:MOST_NAMED]])
        more = f" and {len(unlisted) - MOST_NAMED:,} more" if unlisted[MOST_NAMED:] else ""
        guess = " Matching is taken to be FIFO: `pitsim audit` finds the real policy."
        notes.append(f"Listed from the file: {named}{more}." + ("" if has_policy else guess))
    first_ns = recording.first_trade_ns()
    if first_ns is not None and first_ns > end_ns:
        notes.append(
            f"Nothing really traded in this time. The first trade is at {iso_time(first_ns)}: see --from."
        )
    return notes + assumptions_about(recording.files)
