"""The policies that best fit a sample of contested levels."""

from math import isqrt
from typing import Final

from exchange.allocation import Policy
from exchange.allocation.fifo import Fifo
from pitsim.analysis.audit.candidates import candidates, family, is_fifo_again
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.priority import with_best_priority
from pitsim.analysis.audit.ranges import improved, rounded
from pitsim.analysis.audit.settings import complexity

FIRST_ROUND: Final = 4
TRIALS_PER_ROUND: Final = 4096
MAX_CONTENDERS: Final = 5
MAX_IMPROVED: Final = 2
LEVELS_FOR_THE_HOPELESS: Final = 48


def finalists(part_filled_levels: list[PartFilledLevel], of_every_family: bool) -> list[Policy]:
    """Best first. Any that fit as well as the best are among them, up to a few."""
    contenders, others = _race(part_filled_levels)
    fitted = [with_best_priority(policy, part_filled_levels) for policy in contenders]
    fitted.sort(key=lambda policy: misses_of(policy, part_filled_levels))
    fitted[:MAX_IMPROVED] = [improved(policy, part_filled_levels) for policy in fitted[:MAX_IMPROVED]]
    fitted = [rounded(policy, part_filled_levels) for policy in fitted]
    if of_every_family:
        few = part_filled_levels[:LEVELS_FOR_THE_HOPELESS]
        fitted += [rounded(with_best_priority(policy, few), few) for policy in others]
    fitted.append(Fifo())
    misses = {policy: misses_of(policy, part_filled_levels) for policy in fitted if not is_fifo_again(policy)}
    ranked = sorted(misses, key=lambda policy: (misses[policy], complexity(policy)))
    best: dict[str, Policy] = {}
    for policy in ranked:
        best.setdefault(family(policy), policy)
    return [policy for policy in ranked if policy in best.values() or _is_close(misses, policy, ranked[0])]


def misses_of(policy: Policy, part_filled_levels: list[PartFilledLevel]) -> int:
    return len([part_filled for part_filled in part_filled_levels if not part_filled.fits(policy)])


def _is_close(misses: dict[Policy, int], policy: Policy, best: Policy) -> bool:
    """Whether it might yet win on the whole file."""
    return misses[policy] <= misses[best] + isqrt(misses[best])


def _race(part_filled_levels: list[PartFilledLevel]) -> tuple[list[Policy], list[Policy]]:
    """Try ever fewer policies on ever more levels. Gives those that last, and the best of each other family."""
    policies = candidates(part_filled_levels)
    misses, running = [0] * len(policies), list(range(len(policies)))
    best_of_family: dict[str, int] = {}
    done, until = 0, FIRST_ROUND
    while True:
        for n in running:
            misses[n] += len(
                [each for each in part_filled_levels[done:until] if not each.could_fit(policies[n])]
            )
        running.sort(key=lambda n: (misses[n], n))
        leaders = {family(policies[n]): n for n in reversed(running)}
        best_of_family.update(leaders)
        fewest = misses[running[0]]
        running = [n for n in running if misses[n] <= fewest + 1 + isqrt(4 * fewest)]
        is_over = until >= len(part_filled_levels)
        room = MAX_CONTENDERS if is_over else TRIALS_PER_ROUND // until
        running = running[:room] + [n for n in running[room:] if n in leaders.values()]
        if is_over:
            others = [policies[n] for n in best_of_family.values() if n not in running]
            return [policies[n] for n in running], others
        done, until = until, 2 * until
