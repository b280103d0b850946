"""What a study found, in sentences."""

from collections.abc import Iterator

from pitsim.study.statistics.estimates import Estimate, is_clear
from pitsim.study.statistics.focus import PROFIT, Focus, Headline
from pitsim.study.statistics.groups import Row, money_figure
from pitsim.study.statistics.wording import counted, plus_minus, setting_name, value_name


def findings(groups: list[Row], effects: list[Row], sample: str, focus: Focus) -> list[str]:
    """`sample` is "seed" or "file"."""
    if len(groups) == 1:
        found = groups[0]["figures"]
        sentences = [_level(each, found[each.name], sample) for each in focus.headlines if each.name in found]
    else:
        sentences = [each for effect in effects for each in _on_effect(effect, sample, focus)]
    return sentences + ([] if focus.has_parent else list(_on_break_even(groups, sample, focus)))


def _on_effect(effect: Row, sample: str, focus: Focus) -> Iterator[str]:
    new, old = (value_name(effect["parameter"], effect[key]) for key in ("value", "against"))
    if not effect["pairs"]:
        yield f"{new} cannot be compared with {old}: there is no pair in which both succeeded."
    known = {each: effect["figures"][each.name] for each in focus.headlines if each.name in effect["figures"]}
    changed = [each for each, found in known.items() if found["mean"] or found["margin"]]
    # That a fee changes no slippage is not worth a sentence, nor is one currency's calm if another moved.
    is_lead_calm = all(each.noun != focus.lead.noun for each in changed)
    if effect["pairs"] and focus.is_in_money and not known:
        yield f"{new} cannot be compared with {old}: no currency has a known {focus.lead.noun} in both."
    for headline, found in known.items():
        if headline in changed or focus.lead == PROFIT or (is_lead_calm and headline.noun == focus.lead.noun):
            settings = effect["fewer_settings"].get(headline.name, effect["settings"])
            over = f", averaged over {settings:,} settings" * (settings > 1)
            if settings < effect["settings"]:
                over = f", in the {settings:,} of {effect['settings']:,} settings with this figure"
            yield (
                f"{_change(headline, found, new, old)} ({_basis(found, 'pair', sample, over)})."
                + " It is more in some of those settings and less in others."
                * (headline.name in effect["goes_both_ways"])
            )


def _on_break_even(groups: list[Row], sample: str, focus: Focus) -> Iterator[str]:
    """Of several settings without fees, only the most profitable is named."""
    for currency in focus.currencies:
        name = money_figure(currency, "break_even_fee")
        if known := [group for group in groups if name in group["figures"]]:
            best = max(known, key=lambda group: group["figures"][money_figure(currency)]["mean"])
            found, who = best["figures"][name], "This algorithm"
            if len(groups) > 1:
                which = (
                    f", the most profitable setting{f' in {currency}' * (len(focus.currencies) > 1)}{' without fees' * focus.has_fees}"
                    * (len(known) > 1)
                )
                who = f"With {setting_name(best)}{which}, this algorithm"
            how = "breaks even at a fee of" if found["mean"] >= 0 else "breaks even only with a rebate of"
            doubt = _doubt(found)
            if not doubt and _doubt(best["figures"][money_figure(currency)]):
                doubt = ", but a few runs may decide that, since its profit cannot be told from zero"
            yield f"{who} {how} {plus_minus(_size(found))} {currency} a lot{doubt} ({_basis(found, 'run', sample)})."


def _level(headline: Headline, found: Estimate, sample: str) -> str:
    return (
        f"This algorithm's {headline.noun} is {plus_minus(found)} {headline.unit}{headline.per}{_doubt(found)} "
        f"({_basis(found, 'run', sample)})."
    )


def _change(headline: Headline, found: Estimate, new: str, old: str) -> str:
    if doubt := _doubt(found):
        return (
            f"{new} against {old} changes {headline.noun} by {plus_minus(found, '+')} {headline.unit}{doubt}"
        )
    if not found["mean"]:
        return f"{new} gives the same {headline.subject} as {old}"
    verb, way = "costs" if headline.is_cost else "earns", "more" if found["mean"] > 0 else "less"
    return f"{new} {verb} this algorithm {plus_minus(_size(found))} {headline.unit} {way}{headline.tail} than {old}"


def _size(found: Estimate) -> Estimate:
    size = found.copy()
    size["mean"] = abs(found["mean"])
    return size


def _basis(found: Estimate, noun: str, sample: str, over: str = "") -> str:
    text = counted(found["values"], noun)
    if sample == "file" or found["samples"] != found["values"]:
        text += f" from {counted(found['samples'], sample)}"
    if found["margin"] is not None:
        return text + over
    return f"{text}{over}; " + ("no interval" if found["samples"] == 1 else f"the same for every {sample}")


def _doubt(found: Estimate) -> str:
    return ", which cannot be told from zero" * (found["margin"] is not None and not is_clear(found))
