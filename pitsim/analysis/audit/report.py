"""An audit's findings, as JSON holds them."""

from typing import Final, NotRequired

from typing_extensions import TypedDict

from exchange.config.policies import policy_text, policy_yaml
from exchange.limits import MAX_LOTS
from pitsim.analysis.audit.passes import Audit, Scope
from pitsim.analysis.audit.scores import Score

ENOUGH_CONTESTED: Final = 30
MAX_UNEXPLAINED_PERCENT: Final = 2
"""Of the contested events, for a policy to be called a good fit."""


class ScoreRow(TypedDict):
    policy: str
    events: int
    contested: int
    exact: int
    misses: dict[str, int]
    first_misses: dict[str, int]


class BestRow(ScoreRow):
    yaml: str
    ranges: dict[str, tuple[int, int | None]]
    ties: list[str]


class ScopeRow(TypedDict):
    policies: list[ScoreRow]
    best: NotRequired[BestRow]
    notes: list[str]


class Report(ScopeRow):
    symbols: dict[str, ScopeRow]


def report(audit: Audit, texts: list[str]) -> Report:
    """`texts` are the policies as they were given. A search has none."""
    symbols = {symbol: _scope_row(audit.symbols[symbol], texts) for symbol in sorted(audit.symbols)}
    whole = _scope_row(audit.whole, texts)
    if any(score.policy.reads_owners() for score in audit.whole.scores):
        whole["notes"].append(
            "A feed does not say whose an order is, so lead market makers cannot be known. "
            "The policy was audited without them."
        )
    apart = sum([scope.scores[0].unexplained() for scope in audit.symbols.values()])
    if not texts and symbols and apart < audit.whole.scores[0].unexplained():
        whole["notes"].append(
            f"The symbols may have different policies: each under its own best leaves {apart:,} unexplained."
        )
    return {**whole, "symbols": symbols}


def _scope_row(scope: Scope, texts: list[str]) -> ScopeRow:
    first = scope.scores[0]
    names = texts or [policy_text(score.policy) for score in scope.scores]
    rows = [_score_row(score, name) for score, name in zip(scope.scores, names, strict=True)]
    row = ScopeRow(policies=rows, notes=[])
    if first.contested < ENOUGH_CONTESTED:
        row["notes"].append(
            f"There are too few contested events to tell policies apart: {first.contested:,}, "
            f"where {ENOUGH_CONTESTED} would be a start."
        )
    if not texts:
        spans = first.ranges.open() if first.ranges else {}
        best: BestRow = {
            **rows[0],
            "yaml": policy_yaml(first.policy),
            "ranges": {
                name: (low, None if high == MAX_LOTS else high) for name, (low, high) in spans.items()
            },
            "ties": [policy_text(score.policy) for score in scope.scores[1:] if score.ties_with(first)],
        }
        row["best"] = best
        row["notes"] += _doubts(best)
    return row


def _score_row(score: Score, text: str) -> ScoreRow:
    return ScoreRow(
        policy=text,
        events=score.events,
        contested=score.contested,
        exact=score.exact,
        misses={cause.value: count for cause, count in score.misses.items()},
        first_misses={cause.value: number for cause, number in score.first_misses.items()},
    )


def _doubts(best: BestRow) -> list[str]:
    notes, unexplained = [], best["misses"]["unexplained"]
    if 100 * unexplained > MAX_UNEXPLAINED_PERCENT * best["contested"]:
        notes.append(
            f"Even the best leaves {unexplained:,} unexplained, with {best['contested']:,} contested. "
            "The market may have lead market makers, or a rule that none of these policies has."
        )
    if best["ties"]:
        notes.append(f"It ties with {'; '.join(best['ties'])}. The simplest was chosen.")
    for name, (low, high) in best["ranges"].items():
        span = f"of {low:,} or more" if high is None else f"from {low:,} to {high:,}"
        notes.append(f"Any {name} {span} fits as well.")
    return notes
