"""What a study found, in sentences."""

from typing import NamedTuple

from pitsim.study.statistics.estimates import Estimate, is_clear
from pitsim.study.statistics.groups import Row
from pitsim.study.statistics.wording import counted, plus_minus, value_name


class _Words(NamedTuple):
    noun: str
    verb: str
    unit: str
    tail: str


_WORDS = {
    "profit_points": _Words("profit", "earns", "points", ""),
    "slippage_ticks": _Words("slippage", "costs", "ticks", " slippage per lot"),
}


def findings(groups: list[Row], effects: list[Row], sample: str) -> list[str]:
    """`sample` is "seed" or "file"."""
    if len(groups) == 1:
        found = groups[0]["figures"]
        return [_level(words, found[name], sample) for name, words in _WORDS.items() if name in found]
    sentences = []
    for effect in effects:
        new, old = (value_name(effect["parameter"], effect[key]) for key in ("value", "against"))
        if not effect["pairs"]:
            sentences.append(
                f"{new} cannot be compared with {old}: there is no pair in which both succeeded."
            )
        for name, words in _WORDS.items():
            if found := effect["figures"].get(name):
                over = f", averaged over {effect['settings']:,} settings" * (effect["settings"] > 1)
                sentences.append(
                    f"{_change(words, found, new, old)} ({_basis(found, 'pair', sample, over)})."
                    + " It is more in some of those settings and less in others."
                    * (name in effect["goes_both_ways"])
                )
    return sentences


def _level(words: _Words, found: Estimate, sample: str) -> str:
    doubt = ", which cannot be told from zero" * _is_doubtful(found)
    return (
        f"This algorithm's {words.noun} is {plus_minus(found)} {words.unit}{' per lot' * bool(words.tail)}{doubt} "
        f"({_basis(found, 'run', sample)})."
    )


def _change(words: _Words, found: Estimate, new: str, old: str) -> str:
    if _is_doubtful(found):
        return (
            f"{new} against {old} changes {words.noun} by {plus_minus(found, '+')} {words.unit}, "
            "which cannot be told from zero"
        )
    if not found["mean"]:
        return f"{new} gives the same {words.noun} as {old}"
    size = found.copy()
    size["mean"] = abs(found["mean"])
    way = "more" if found["mean"] > 0 else "less"
    return f"{new} {words.verb} this algorithm {plus_minus(size)} {words.unit} {way}{words.tail} than {old}"


def _basis(found: Estimate, noun: str, sample: str, over: str = "") -> str:
    text = counted(found["values"], noun)
    if sample == "file" or found["samples"] != found["values"]:
        text += f" from {counted(found['samples'], sample)}"
    if found["margin"] is not None:
        return text + over
    return f"{text}{over}; " + ("no interval" if found["samples"] == 1 else f"the same for every {sample}")


def _is_doubtful(found: Estimate) -> bool:
    return found["margin"] is not None and not is_clear(found)
