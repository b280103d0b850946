"""Settings that differ in one thing, compared run by run on the same seed and file."""

import json
from collections.abc import Iterator

from pitsim.study.statistics.estimates import Estimate, Samples, estimate, is_clear
from pitsim.study.statistics.groups import Group, Row, Setting


def compare(groups: dict[Setting, Group]) -> tuple[list[Row], list[Row]]:
    """The differences, and the effects. An effect pools one change's differences over the other settings."""
    differences, effects = list[Row](), list[Row]()
    for change, pairs in _changes(groups):
        pooled: dict[str, Samples] = {}
        parts = []
        for group, base in pairs:
            paired = _paired(group, base)
            parts.append(
                {
                    "policy": group.policy,
                    "params": group.params,
                    **change,
                    "pairs": len(group.good.keys() & base.good.keys()),
                    "figures": _estimates(paired),
                }
            )
            for name, samples in paired.items():
                into = pooled.setdefault(name, {})
                for key, values in samples.items():
                    into.setdefault(key, []).extend(values)
        differences += parts
        effects.append(_effect(change, parts, pooled))
    return differences, effects


def _changes(groups: dict[Setting, Group]) -> Iterator[tuple[Row, list[tuple[Group, Group]]]]:
    """Each value but the first of the policy and of each parameter, with the groups that it tells apart."""
    having: dict[str | None, dict[str, list[Setting]]] = {}
    for setting, group in groups.items():
        values = dict(setting)
        for name in (None, *group.params):
            having.setdefault(name, {}).setdefault(values[name], []).append(setting)
    for name, settings in having.items():
        first, *others = settings
        for value in others:
            pairs = [
                (groups[setting], groups[base])
                for setting in settings[value]
                if (base := setting - {(name, value)} | {(name, first)}) in groups
            ]
            if pairs:
                yield {"parameter": name, "value": json.loads(value), "against": json.loads(first)}, pairs


def _paired(group: Group, base: Group) -> dict[str, Samples]:
    paired = {}
    for name, values in group.figures.items():
        others = base.figures.get(name, {})
        if gaps := {trial: value - others[trial] for trial, value in values.items() if trial in others}:
            paired[name] = group.samples(gaps)
    return paired


def _effect(change: Row, parts: list[Row], pooled: dict[str, Samples]) -> Row:
    settings = sum(part["pairs"] > 0 for part in parts)
    having = {name: sum(name in part["figures"] for part in parts) for name in pooled}
    return {
        **change,
        "settings": settings,
        "fewer_settings": {name: count for name, count in having.items() if count < settings},
        "pairs": sum(part["pairs"] for part in parts),
        "figures": parts[0]["figures"] if len(parts) == 1 else _estimates(pooled),
        "goes_both_ways": [name for name in pooled if len(parts) > 1 and _goes_both_ways(parts, name)],
    }


def _goes_both_ways(parts: list[Row], name: str) -> bool:
    """An average would hide that the change helps in one setting and harms in another."""
    found = [part["figures"][name] for part in parts if name in part["figures"]]
    firm = [each["mean"] for each in found if each["mean"] and (each["margin"] is None or is_clear(each))]
    return len({mean > 0 for mean in firm}) == 2


def _estimates(figures: dict[str, Samples]) -> dict[str, Estimate]:
    return {name: estimate(samples) for name, samples in figures.items()}
