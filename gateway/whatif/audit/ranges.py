"""How far each of a policy's settings could move, one at a time, and still fit what it fits."""

from exchange.allocation import Policy
from gateway.whatif.audit.contests import Contest
from gateway.whatif.audit.settings import BOUNDS, numbers_of, roundest, with_number


class _End:
    """One end of a setting's range. The values that fit are taken to have no gaps."""

    def __init__(self, policy: Policy, name: str, own: int, value: int) -> None:
        self.value = value
        self._policy = policy
        self._name = name
        self._own = own
        self._at_end = with_number(policy, name, value)

    def narrow(self, contest: Contest) -> None:
        if self.value == self._own or contest.fits(self._at_end):
            return
        good, bad = self._own, self.value
        while abs(good - bad) > 1:
            reach = min(abs(bad - good) // 2, abs(good - self._own) + 1)
            tried = good + reach if bad > good else good - reach
            if contest.fits(with_number(self._policy, self._name, tried)):
                good = tried
            else:
                bad = tried
        self.value, self._at_end = good, with_number(self._policy, self._name, good)


class Ranges:
    def __init__(self, policy: Policy) -> None:
        self._ends = {
            name: [_End(policy, name, own, bound) for bound in BOUNDS[name]]
            for name, own in numbers_of(policy).items()
        }

    def narrow(self, contest: Contest) -> None:
        """The policy must fit the contest."""
        for name, ends in self._ends.items():
            if contest.queue.opened_with or "." not in name:
                for end in ends:
                    end.narrow(contest)

    def open(self) -> dict[str, tuple[int, int]]:
        """The settings for which more than one value fits."""
        spans = {name: (low.value, high.value) for name, (low, high) in self._ends.items()}
        return {name: span for name, span in spans.items() if span[0] < span[1]}


def rounded(policy: Policy, contests: list[Contest]) -> Policy:
    """With the roundest settings that fit as well."""
    fitted, ranges = [contest for contest in contests if contest.fits(policy)], Ranges(policy)
    for contest in fitted:
        ranges.narrow(contest)
    for name, (low, high) in ranges.open().items():
        rounder = with_number(policy, name, roundest(name, low, high))
        if rounder != policy and all(contest.fits(rounder) for contest in fitted):
            policy = rounder
    return policy
