"""An override changes one key of a venue file, by its dotted path, before the file is checked.

Its value is YAML, and is read as the file's would be. So an override is checked by the same rules as the file, and
gives the same venue as an edited copy.
"""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from exchange.config.yaml_file import NO_LINE, ConfigError, Document, Location
from exchange.errors import did_you_mean, suggest

_PART = re.compile(r"\[([^\]]+)\]|([^.\[\]]+)")
_PATH = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\[[^\]]+\])*")
_PUNCTUATION = re.compile(r"""(?<![^\s,\[{:])("(\\.|[^"\\])*"|'(''|[^'])*')|[\[\]{},]""")
_NAMED_BY = {
    **dict.fromkeys(("strips", "reactive"), "product"),
    **dict.fromkeys(("contracts", "spreads", "strategies"), "symbol"),
    **dict.fromkeys(("market_makers", "takers"), "name"),
    "sessions": "comp_id",
    "faults": "session",
}
"""The items of these lists have names, under these keys."""
_SHORT_FOR = {
    **dict.fromkeys(("spreads", "butterflies", "condors", "packs", "bundles"), "which"),
    "matching": "algorithm",
    "sequence_reset": "time",
}
"""A bare word in one of these sections stands for this key of it."""


def split_values(text: str) -> list[str]:
    """Split at each comma that is outside YAML's brackets and quotes."""
    values, depth, start = [], 0, 0
    for mark in _PUNCTUATION.finditer(text):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "," and not depth:
            values.append(text[start : mark.start()])
            start = mark.end()
    return [*values, text[start:]]


def parts_of(path: str) -> list[str]:
    """A part that holds a dot is written in brackets, as in `books.X.bids[97.5]`."""
    if not _PATH.fullmatch(path):
        raise ConfigError(f"'{path[:80]}' is not a path such as fees.per_lot.")
    return [bracketed or plain for bracketed, plain in _PART.findall(path)]


def overridden(document: Document, values: Mapping[str, Any]) -> Document:
    """The values are by path, as `parse_value` gives them. None removes a key."""
    copy = Document(document.name, deepcopy(document.data), dict(document.lines))
    done: dict[Location, str] = {}
    for path, value in values.items():
        location = _apply(copy, parts_of(path), deepcopy(value))
        for earlier, other in done.items():
            if earlier[: len(location)] == location and value is not None:
                raise ConfigError(f"{path} would undo {other}. Give it first, or give only one.")
        done[location] = path
    return copy


def _apply(document: Document, parts: list[str], value: Any) -> Location:
    holder: Any = document.data
    location: Location = ()
    while True:
        if not isinstance(holder, dict | list):
            raise _error(location, f"is a single value, so it has no '{parts[0]}'.")
        place, parts = _step(holder, location, parts)
        is_there = place in (holder if isinstance(holder, dict) else range(len(holder)))
        if not is_there and (value is None or (parts and _must_be_whole(holder, location, place))):
            raise _error(location, _missing(holder, location, str(place), is_added=value is not None))
        if isinstance(holder, list) and not is_there:
            if isinstance(place, str):
                if _name_key(location) is None or not isinstance(value, dict):
                    raise _error(location, _missing(holder, location, place, is_added=True))
                value = {_name_key(location): place} | value
            place = len(holder)
            holder.append(None)
        location = (*location, place)
        if not parts:
            break
        document.lines.setdefault(location, NO_LINE)
        holder[place] = _in_full(holder[place] if is_there else None, location, parts[0])
        holder = holder[place]
    if value is None:
        del holder[place]
    else:
        holder[place] = value
        _take_off_lines(document, location, value)
    return location


def _step(holder: Any, location: Location, parts: list[str]) -> tuple[str | int, list[str]]:
    """Find the next key or index, and the rest of the path. A name that the file has may hold dots."""
    names = _names(holder, location)
    for length in range(len(parts), 0, -1):
        if (name := ".".join(parts[:length])) in names:
            if names.count(name) > 1:
                raise _error(location, f"has '{name}' more than once. Give its index, from 0.")
            return name if isinstance(holder, dict) else names.index(name), parts[length:]
    is_index = isinstance(holder, list) and parts[0] in map(str, range(len(holder) + 1))
    return int(parts[0]) if is_index else parts[0], parts[1:]


def _name_key(location: Location) -> str | None:
    is_series = location[:1] == ("strips",) and len(location) > 1
    return None if is_series or not location else _NAMED_BY.get(str(location[-1]))


def _names(holder: Any, location: Location) -> list[str]:
    if isinstance(holder, dict):
        return list(holder)
    key = _name_key(location)
    return [str(item.get(key, "")) if isinstance(item, dict) else "" for item in holder]


def _must_be_whole(holder: Any, location: Location, place: str | int) -> bool:
    """Otherwise a misspelt name would add a month or a session, and leave the one that was meant as it was."""
    return isinstance(place, str) and (isinstance(holder, list) or location[-1:] == ("months",))


def _missing(holder: Any, location: Location, name: str, is_added: bool) -> str:
    names = list(filter(None, _names(holder, location)))
    if not is_added:
        return f"has no '{name}' to remove.{did_you_mean(name, names)}"
    if isinstance(holder, list) and _name_key(location) is None:
        return f"is a list, so it needs an index from 0 to {len(holder)}, not '{name}'."
    return (
        f"has no '{name}'.{suggest(name, names) if names else ''} "
        + "A strip's month is at strips.PRODUCT.months.MONTH. " * (location == ("contracts",))
        + f"To add it, give it whole: {_path(location)}.{name}={{KEY: VALUE, ...}}."
    )


def _in_full(value: Any, location: Location, next_part: str) -> Any:
    """Make a section that the file leaves out, or spell out one that it gives as a bare word."""
    if value is None:
        return [] if _name_key(location) or next_part == "0" else {}
    key = "reference_price" if location[-2:-1] == ("months",) else _SHORT_FOR.get(str(location[-1]))
    return {key: value} if key and isinstance(value, str) else value


def _take_off_lines(document: Document, location: Location, value: Any) -> None:
    document.lines[location] = NO_LINE
    if isinstance(value, dict | list):
        for place, inner in value.items() if isinstance(value, dict) else enumerate(value):
            _take_off_lines(document, (*location, place), inner)


def _path(location: Location) -> str:
    return ".".join(map(str, location))


def _error(location: Location, problem: str) -> ConfigError:
    return ConfigError(f"{_path(location) or 'the venue file'} {problem}")
