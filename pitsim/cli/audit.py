"""`pitsim audit`: how many of a feed's trades each policy reproduces, or which policy does best."""

import json
import re
import sys
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from pitsim.cli.audit_tables import print_event, print_report
from pitsim.cli.common import From, SkipInvalid, Symbols, Until, print_lines, print_skipped, progress_bar

if TYPE_CHECKING:
    from exchange.replay.recorded.recording import Recording
    from pitsim.analysis.audit.cases import Case, Cause
    from pitsim.analysis.audit.one_event import EventRow
    from pitsim.analysis.audit.passes import Search


def audit(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Databento MBO or LOBSTER message files, in order.")
    ],
    venue: Annotated[
        str | None,
        Option("--venue", metavar="VENUE", help="Take the contracts' ticks from it, and not from the file."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            "--policy",
            "-p",
            metavar="POLICY",
            help="An algorithm and its settings, as in fifo or pro_rata,priority.collar=50,priority.cap=500. "
            "It may be repeated. With none, the best is searched for.",
        ),
    ] = None,
    symbol: Symbols = None,
    start: From = None,
    end: Until = None,
    skip_invalid: SkipInvalid = False,
    show: Annotated[
        str | None,
        Option(
            metavar="CAUSE|RECORD",
            help="Also show one event in full: the one that begins at this record, or the first miss that is "
            "unexplained, iceberg, self-match, implied or not-in-file.",
        ),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False,
) -> None:
    """Count the real trades that policies reproduce exactly, or search for the market's policy."""
    from exchange.config import load_venue
    from exchange.config.policies import parse_policy
    from exchange.errors import UserError
    from exchange.replay.opening import open_recording
    from exchange.replay.recorded.choice import Choice
    from exchange.replay.recorded.notes import doubts_on
    from pitsim.analysis.audit.passes import score, search
    from pitsim.analysis.audit.report import report
    from pitsim.cli.interrupts import interrupted_between_statements

    texts, wanted = policy or [], None if show is None else _read_wanted(show)
    policies = [parse_policy(text) for text in texts]
    listed, choice = load_venue(venue) if venue else None, Choice(tuple(symbol or ()), start, end)
    with interrupted_between_statements():
        recording = open_recording(files, listed, choice, skip_invalid, progress_bar)
        if recording.level_depths():
            raise UserError(
                f"{recording.name} has price levels, which do not say what each order got from a trade, "
                "so there is nothing to hold a policy against. Request schema mbo."
            )
        for note in doubts_on(recording):
            print_lines(note)
        print_skipped(recording, recording.skipped)

        def read(label: str) -> "Iterator[Case]":
            return _cases(recording, label)

        found = report(score(read, policies) if policies else search(read, _watched), texts)
        events = [] if wanted is None else _events(recording, texts or [found["best"]["policy"]], wanted)
    if as_json:
        print(json.dumps(found if wanted is None else {**found, "shown": events}, indent=2))
        return
    print_report(recording.name, found)
    for event in events:
        print_event(event)


def _read_wanted(text: str) -> "Cause | int":
    from exchange.config.values import choose
    from exchange.text import printable
    from pitsim.analysis.audit.cases import Cause

    if re.fullmatch(r"[0-9][0-9,]{0,24}", text):
        return int(text.replace(",", ""))
    try:
        return Cause(choose(text, tuple(cause.value for cause in Cause)))
    except ValueError as error:
        raise BadParameter(printable(f"{error} Or give a record's number."), param_hint="--show") from None


def _cases(recording: "Recording", label: str) -> "Generator[Case]":
    from exchange.replay.entries import SkippedRecords
    from pitsim.analysis.audit.cases import cases_in

    with progress_bar(label, recording.size()) as advance:
        yield from cases_in(recording.mbo_events(SkippedRecords(), advance, keep_queues=True))


def _watched(searches: "list[Search]") -> "Iterator[Search]":
    with progress_bar("Searching", len(searches)) as advance:
        for done, each in enumerate(searches, start=1):
            yield each
            advance(done)


def _events(recording: "Recording", texts: list[str], wanted: "Cause | int") -> "list[EventRow]":
    from exchange.config.policies import parse_policy
    from exchange.text import printable
    from pitsim.analysis.audit.one_event import event_row, find

    policies, rows = [parse_policy(text) for text in texts], []
    with closing(_cases(recording, "Finding")) as cases:
        found = find(cases, policies, wanted)
    for text, policy, case in zip(texts, policies, found, strict=True):
        if case is None:
            print(printable(f"{text} has no such miss to show: {wanted}."), file=sys.stderr)
        else:
            rows.append(event_row(case, policy, text, recording.contracts[case.symbol].tick))
    return rows
