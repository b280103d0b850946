"""An audit makes several passes over the events. Each pass streams them, so memory stays flat."""

from collections.abc import Callable, Iterable
from typing import Final

from exchange.allocation import Policy
from pitsim.analysis.audit.cases import Case, Cause
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.ranges import Ranges
from pitsim.analysis.audit.sample import Sample
from pitsim.analysis.audit.scores import Score, ranked
from pitsim.analysis.audit.search import finalists, misses_of

Read = Callable[[str], Iterable[Case]]
"""Reads the events afresh. It is told what for."""

MAX_SCORINGS: Final = 3


class Scope:
    """The scores of one symbol, or of all together."""

    def __init__(self, policies: list[Policy]) -> None:
        self.scores = [Score(policy) for policy in policies]
        self.missed: Sample | None = None
        """In a search, the levels that the first policy did not fit."""

    def add(
        self, case: Case, part_filled: PartFilledLevel | None, misses: dict[Policy, Cause | None]
    ) -> None:
        for score in self.scores:
            if score.policy not in misses:
                misses[score.policy] = case.miss(score.policy)
            miss = misses[score.policy]
            score.add(case, part_filled is not None, miss)
            if part_filled is None:
                continue
            if miss is Cause.UNEXPLAINED:
                if self.missed is not None and score is self.scores[0]:
                    self.missed.add(part_filled)
            elif score.ranges is not None and (not case.suspects or part_filled.fits(score.policy)):
                score.ranges.narrow(part_filled)


class Audit:
    def __init__(self, whole: Scope, symbols: dict[str, Scope]) -> None:
        self.whole = whole
        self.symbols = symbols
        """Empty unless there are several."""


def score(read: Read, policies: list[Policy]) -> Audit:
    whole, symbols = Scope(policies), dict[str, Scope]()
    for case in read("Auditing"):
        if case.symbol not in symbols:
            symbols[case.symbol] = Scope(policies)
        part_filled, misses = case.part_filled(), dict[Policy, Cause | None]()
        whole.add(case, part_filled, misses)
        symbols[case.symbol].add(case, part_filled, misses)
    return Audit(whole, symbols if len(symbols) > 1 else {})


def search(read: Read, progress: Callable[[list["Search"]], Iterable["Search"]] = iter) -> Audit:
    """Each scope's scores are ranked. `progress` wraps the searches as they are worked through."""
    whole, symbols = Search(of_every_family=True), dict[str, Search]()
    for case in read("Sampling"):
        if case.symbol not in symbols:
            symbols[case.symbol] = Search(of_every_family=False)
        if (part_filled := case.part_filled()) is not None:
            whole.sample.add(part_filled)
            symbols[case.symbol].sample.add(part_filled)
    if len(symbols) < 2:
        symbols.clear()
    searches = [whole, *symbols.values()]
    for _ in range(MAX_SCORINGS):
        if not [each for each in progress(searches) if each.find_more()]:
            break
        for each in searches:
            each.begin_scoring(whole.policies[:1])
        for case in read("Auditing"):
            part_filled, misses = case.part_filled(), dict[Policy, Cause | None]()
            whole.scope.add(case, part_filled, misses)
            if case.symbol in symbols:
                symbols[case.symbol].scope.add(case, part_filled, misses)
    for each in searches:
        each.scope.scores = ranked(each.scope.scores)
    return Audit(whole.scope, {symbol: each.scope for symbol, each in symbols.items()})


class Search:
    """A sample can lack the few levels that fix a setting. So those that its best policy misses join it."""

    def __init__(self, of_every_family: bool) -> None:
        self.sample = Sample()
        self.policies: list[Policy] = []
        self.scope = Scope([])
        self._of_every_family = of_every_family
        self._part_filled_levels: list[PartFilledLevel] = []

    def find_more(self) -> bool:
        """Whether there is a new best policy to be scored."""
        known = {part_filled.place for part_filled in self._part_filled_levels}
        new = [
            each
            for each in (self.scope.missed or self.sample).part_filled_levels()
            if each.place not in known
        ]
        if self.policies and not new:
            return False
        self._part_filled_levels += new
        found = finalists(self._part_filled_levels, self._of_every_family)
        if self.policies:
            before = ranked(self.scope.scores)[0].policy
            if misses_of(found[0], self._part_filled_levels) >= misses_of(before, self._part_filled_levels):
                return False
            found.append(before)
        self.policies = found
        return True

    def begin_scoring(self, also: list[Policy]) -> None:
        self.scope = Scope(list(dict.fromkeys(self.policies + also)))
        self.scope.missed = Sample()
        for each in self.scope.scores:
            each.ranges = Ranges(each.policy)
