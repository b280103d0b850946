"""What `pitsim audit` prints."""

from typing import TYPE_CHECKING

from pitsim.cli.allocate import print_working
from pitsim.cli.common import print_table

if TYPE_CHECKING:
    from pitsim.analysis.audit.one_event import EventRow
    from pitsim.analysis.audit.report import Report, ScopeRow, ScoreRow

CAUSES = {
    "iceberg": "Iceberg",
    "self_match": "Self-match",
    "implied": "Implied",
    "not_in_file": "Not in file",
    "unexplained": "Unexplained",
}


def print_report(name: str, report: "Report") -> None:
    first = report["policies"][0]
    _say(f"{name}: {first['events']:,} events, of which {first['contested']:,} contested")
    print()
    rows = [(row["policy"], *_counts(row)) for row in report["policies"]]
    print_table(("Policy", "Exact", *CAUSES.values()), rows)
    if "best" in report:
        print(f"\nThe best, for a venue file:\n\n{report['best']['yaml']}")
    if report["notes"]:
        print("", *report["notes"], sep="\n")
    if report["symbols"]:
        _print_symbols(report["symbols"])


def _print_symbols(symbols: "dict[str, ScopeRow]") -> None:
    rows = [
        ("" if place else symbol, _name(row, scope), row["events"], row["contested"], *_counts(row))
        for symbol, scope in symbols.items()
        for place, row in enumerate([scope["best"]] if "best" in scope else scope["policies"])
    ]
    print()
    print_table(("Symbol", "Policy", "Events", "Contested", "Exact", *CAUSES.values()), rows, left=2)
    for symbol, scope in symbols.items():
        if "best" in scope and scope["best"]["contested"]:
            print()
            _say(f"{symbol}  {scope['best']['yaml']}")
            for note in scope["notes"]:
                print(f"  {note}")


def print_event(event: "EventRow") -> None:
    verdict = "exact" if event["miss"] is None else f"a miss ({CAUSES[event['miss']].lower()})"
    print()
    _say(
        f"Record {event['record']} at {event['time']} in {event['symbol']} is {verdict} under {event['policy']}."
    )
    parts = {
        "with hidden size": event["hidden"],
        "with implied orders": event["implied"],
        "with orders that are not in the file": event["not_in_file"],
    }
    others = "".join(f", {lots:,} {part}" for part, lots in parts.items() if lots)
    print(f"An order to {event['side']} traded {event['lots']:,} in all{others}.")
    for level in event["levels"]:
        print(f"\nAt {level['price']}: ", end="")
        labels = [key + " (cancelled)" * (key in level["cancelled"]) for key in level["orders"]]
        print_working(level["working"], labels, level["real"])


def _name(row: "ScoreRow", scope: "ScopeRow") -> str:
    return "(any: nothing was contested)" if "best" in scope and not row["contested"] else row["policy"]


def _counts(row: "ScoreRow") -> list[int]:
    return [row["exact"], *(row["misses"][cause] for cause in CAUSES)]


def _say(line: str) -> None:
    from exchange.text import printable

    print(printable(line))
