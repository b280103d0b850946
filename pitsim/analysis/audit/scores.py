"""How one policy has done on the events so far."""

from exchange.allocation import Policy
from pitsim.analysis.audit.cases import Case, Cause
from pitsim.analysis.audit.ranges import Ranges
from pitsim.analysis.audit.settings import complexity


class Score:
    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.events = 0
        self.contested = 0
        self.exact = 0
        self.misses = dict.fromkeys(Cause, 0)
        self.first_misses: dict[Cause, int] = {}
        """The record of the first of each cause."""
        self.ranges: Ranges | None = None
        """Kept only in a search."""

    def add(self, case: Case, is_contested: bool, miss: Cause | None) -> None:
        self.events += 1
        self.contested += is_contested
        if miss is None:
            self.exact += 1
        else:
            self.misses[miss] += 1
            self.first_misses.setdefault(miss, case.aggressor.number)

    def unexplained(self) -> int:
        return self.misses[Cause.UNEXPLAINED]

    def ties_with(self, other: "Score") -> bool:
        return (self.unexplained(), self.exact) == (other.unexplained(), other.exact)


def ranked(scores: list[Score]) -> list[Score]:
    return sorted(scores, key=lambda score: (score.unexplained(), -score.exact, complexity(score.policy)))
