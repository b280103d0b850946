"""Every combination of the values that an algorithm's parameters are given."""

import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import product

from pitsim.backtesting.algorithm import Algorithm, arguments_for, as_json
from pitsim.backtesting.request import BacktestError

Values = dict[str, object]
PLAIN = (str, int, float, bool, type(None))


def settings_of(
    algorithm: Algorithm | None, given: Mapping[str, Sequence[object]], travels: bool
) -> list[tuple[Values | bytes, Values]]:
    """Each as it is sent to a run, and as it is shown. One that is given twice counts once."""
    places = list(product(*(range(len(values)) for values in given.values())))
    settings = [{name: given[name][n] for name, n in zip(given, place, strict=True)} for place in places]
    sent = [_sent(params, algorithm, travels) for params in settings]
    distinct: dict[str, tuple[Values | bytes, Values]] = {}
    with algorithm.importing() if algorithm else nullcontext():
        function = algorithm.load() if algorithm else None
        for place, params, as_sent in zip(places, settings, sent, strict=True):
            arguments = arguments_for(function, params) if function else params
            shown = {name: _shown(arguments[name], n) for name, n in zip(given, place, strict=True)}
            distinct.setdefault(json.dumps(shown), (as_sent, shown))
    return list(distinct.values())


def _sent(params: Values, algorithm: Algorithm | None, travels: bool) -> Values | bytes:
    """An algorithm that is given by name is loaded afresh, so objects of its classes must be made afresh too."""
    is_function = algorithm is not None and algorithm.function is not None
    if all(type(value) in PLAIN for value in params.values()) or (is_function and not travels):
        return params
    from pitsim.backtesting.pickling import pickled

    try:
        return pickled(params, with_own_code=is_function)
    except Exception as error:
        if travels:
            raise BacktestError(f"the parameters cannot be sent to another process: {error}.") from None
        return params


def _shown(value: object, place: int) -> object:
    """What JSON cannot hold is numbered, so that two such values are never averaged as one."""
    try:
        return as_json(value)
    except (TypeError, ValueError):
        return f"{type(value).__name__} {place + 1}"
