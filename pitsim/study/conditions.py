"""Every combination of the conditions that a study's runs are done in: latencies, overrides, parents and queue models."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Any

from exchange.config import Venue
from exchange.config.instruments import FeeSettings
from exchange.config.overrides import parts_of
from exchange.config.values import choose
from exchange.config.yaml_file import parse_value
from exchange.replay.recorded.building.queue_model import QueueModel
from exchange.replay.recorded.recording import Recording
from exchange.text import printable
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.algorithm import as_json
from pitsim.backtesting.request import BacktestError, Request
from pitsim.backtesting.work import SET_FLAG, Conditions, Override, flag_of

MAX_LATENCY_MS = 2000
MAX_VENUES = 1000
_SECRET = re.compile("password|secret")
_PLAIN = re.compile(r"true|false|-?(0|[1-9][0-9]{0,20})(\.[0-9]+)?")


class Sweeps:
    def __init__(self, request: Request) -> None:
        self._values = {name: list(dict.fromkeys(each)) for name, each in request.conditions.items()}
        """The values of each field of `Conditions` that was given."""
        if "queue" in self._values:
            self._values["queue"] = _queue_models(self._values["queue"])
        for name, values in self._values.items():
            for value in values if name.endswith("_ms") else ():
                check_range(flag_of(name), value, 0, MAX_LATENCY_MS)
        if not 0 < prod(len(each[: MAX_VENUES + 1]) for each in request.overrides.values()) <= MAX_VENUES:
            raise BacktestError(f"--set must make from 1 to {MAX_VENUES:,} venues.")
        self._overrides = {key: _overrides(key, each) for key, each in request.overrides.items()}
        self.seeds = self._overrides.pop("seed", [])
        """They are samples, as those of --seeds are, and not settings to be compared."""
        self.venues = list(product(*self._overrides.values()))
        self.size = len(self.venues) * prod(map(len, self._values.values()))

    def __iter__(self) -> Iterator[tuple[Conditions, dict[str, object]]]:
        """Each comes with its part of a run's `params`, which has only what differs between runs."""
        for *values, overrides in product(*self._values.values(), self.venues):
            given: dict[str, Any] = dict(zip(self._values, values, strict=True))
            shown = {flag_of(name): value for name, value in given.items() if self._values[name][1:]}
            shown |= {
                SET_FLAG + each.key: _shown(each) for each in overrides if self._overrides[each.key][1:]
            }
            yield Conditions(**given, overrides=overrides), shown

    def about(self) -> dict[str, object]:
        """Each is its value, or a list of its values."""
        about = {name: _one_or_all(values) for name, values in self._values.items()}
        keys = {key: _one_or_all(list(map(_shown, each))) for key, each in self._overrides.items()}
        return about | ({"set": keys} if keys else {})


def check_effect(overrides: Sequence[Override], venue: Venue, played: Scenario, request: Request) -> None:
    """Refuse an override that something else would undo, since the results would seem to say that it does nothing."""
    asked, used, flow = venue.settings, played.venue.settings, played.flow
    for override in overrides:
        (section, *rest), why = parts_of(override.key), ""
        if section == "start_time" and used.start_time != asked.start_time:
            why = "market data has its own times. Choose among them with --from"
        elif section == "background" and used.background != asked.background:
            why = "a flow plays in place of the traders" if flow else "the venue has no traders of its own"
        elif section == "replay" and request.flows:
            why = "--flow plays in its place"
        elif "matching" in rest and request.policies:
            why = "--policy is used in every contract"
        elif section == "fees" and asked.fees:
            why = _why_no_fees(asked.fees, played)
        if why:
            raise BacktestError(f"{override} would have no effect: {why}.")


def _why_no_fees(fees: FeeSettings, played: Scenario) -> str:
    recorded = list(played.flow.contracts.values()) if isinstance(played.flow, Recording) else []
    if not recorded or any(contract.fees for contract in recorded):
        is_used = any(each.fees == fees.in_currency(each.currency) for each in played.venue.contracts)
        return "" if is_used else "every contract has fees of its own, as in strips.PRODUCT.fees"
    symbol, contract = recorded[0].symbol, recorded[0]
    keys = f"tick_size: {contract.tick.format(contract.tick.step)}, matching: fifo, point_value: N, currency: USD"
    return (
        f"fees need a currency, and the venue does not list {symbol}. "
        f"Choose a --venue that does, or add --set 'contracts.{symbol}={{{keys}}}'"
    )


def check_range(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise BacktestError(f"{flag} must be from {least:g} to {most:,}, not {value}.")


def _queue_models(values: Sequence[object]) -> list[str]:
    """Each value may list several, with commas between."""
    names = tuple(model.value for model in QueueModel)
    try:
        models = [choose(name.strip(), names) for value in values for name in str(value).split(",")]
    except ValueError as error:
        raise BacktestError(printable(f"--queue: {error}")) from None
    return list(dict.fromkeys(models))


def _overrides(key: str, values: Sequence[object]) -> list[Override]:
    """Text is YAML already, and JSON is a kind of YAML. A value that is given twice counts once."""
    try:
        plain = [as_json(value) for value in values]
    except (TypeError, ValueError) as error:
        raise BacktestError(f"--set {key} has a value that a venue file cannot hold: {error}.") from None
    found: dict[str, Override] = {}
    for each in plain:
        text = each.strip() if isinstance(each, str) else json.dumps(each, ensure_ascii=False)
        value = json.dumps(parse_value(text, SET_FLAG + key))
        shown = f"secret {len(found) + 1}" if _SECRET.search(key + value) else text
        found.setdefault(value, Override(key, value, shown))
    return list(found.values())


def _shown(override: Override) -> object:
    """A number stays text if JSON would write it otherwise, so that no two values are shown alike."""
    text = override.shown
    return json.loads(text) if _PLAIN.fullmatch(text) and json.dumps(json.loads(text)) == text else text


def _one_or_all(values: Sequence[object]) -> object:
    return values if values[1:] else values[0]
