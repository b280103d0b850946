"""Short names for settings, to label charts with."""

from pitsim.study.page.markup import shortened
from pitsim.study.statistics.groups import Row, Setting, setting_of
from pitsim.study.statistics.wording import value_name

MAX_PART_LENGTH = 48


def shared_name(groups: list[Row]) -> str:
    """Of what every setting has."""
    return " ".join(_parts(groups[0], _shared(groups)))


def short_names(groups: list[Row]) -> dict[Setting, str]:
    """They leave out what every setting has. Long values are cut, unless two would then read the same."""
    shared = _shared(groups)
    parts = {setting_of(group): _parts(group, {None, *group["params"]} - shared) for group in groups}
    whole = {part for each in parts.values() for part in each}
    short = {part: shortened(part, MAX_PART_LENGTH) for part in whole}
    can_cut = len(set(short.values())) == len(whole)
    return {
        setting: " ".join(short[part] if can_cut else part for part in each)
        for setting, each in parts.items()
    }


def _shared(groups: list[Row]) -> set[str | None]:
    return {name for name, _ in frozenset.intersection(*map(setting_of, groups))}


def _parts(group: Row, names: set[str | None]) -> list[str]:
    values = ({None: group["policy"]} if group["policy"] else {}) | group["params"]
    return [value_name(name, value) for name, value in values.items() if name in names]
