"""Policies as they are typed on a command line: `time_pro_rata,time_weight=4,priority.cap=500`."""

from dataclasses import fields
from typing import Any, Final

import yaml
from pydantic import ValidationError

from exchange.allocation import Policy
from exchange.config.error_messages import error_messages
from exchange.config.values import Matching, Section, policy_class, write_policy
from exchange.config.yaml_file import ConfigError, Document, Location

USUAL_POLICIES: Final = ("fifo", "pro_rata", "time_pro_rata:rank", "time_pro_rata:2", "time_pro_rata:4")
VARIANT_KEYS: Final = ("method", "time_weight")


class _Holder(Section):
    matching: Matching


def parse_policy(text: str) -> Policy:
    """`name:value` is short for setting the algorithm's first key, so `time_pro_rata:4` is k=4."""
    head, *settings = (part.strip() for part in text.split(","))
    algorithm, _, first = head.partition(":")
    matching: dict[str, Any] = {"algorithm": algorithm}
    document = Document(text, {"matching": matching}, {("matching",): 1})
    try:
        if first and (keys := fields(policy_class(matching))):
            settings.insert(0, f"{keys[0].name}={first}")
        elif first:
            raise ConfigError(f"policy '{text}': {algorithm} has no settings")
        for setting in settings:
            _set(document, *setting.partition("=")[::2])
        return _Holder.model_validate(document.data).matching
    except ValidationError as error:
        found = error_messages(error, _Holder, document)
        raise ConfigError(
            "\n".join(f"policy '{text}': {at[-1]}: {problem}" for at, problem in found)
        ) from None


def changed_settings(policy: Policy) -> dict[str, Any]:
    """Those that are not the default, and those that say which variant of its algorithm it is."""
    usual = write_policy(type(policy)())
    return {
        key: {name: each for name, each in value.items() if each is not None}
        if isinstance(value, dict)
        else value
        for key, value in write_policy(policy).items()
        if value != usual.get(key) or key in VARIANT_KEYS
    }


def policy_text(policy: Policy) -> str:
    """What `parse_policy` reads."""
    parts = [policy.name]
    for key, value in changed_settings(policy).items():
        inner = value if isinstance(value, dict) else {"": value}
        parts += [f"{key}{'.' * bool(name)}{name}={str(each).lower()}" for name, each in inner.items()]
    return ",".join(parts)


def policy_yaml(policy: Policy) -> str:
    """A line for a venue file."""
    matching = {"algorithm": policy.name, **changed_settings(policy)}
    return (
        "matching: " + yaml.safe_dump(matching, default_flow_style=True, sort_keys=False, width=1000).strip()
    )


def _set(document: Document, path: str, value: str) -> None:
    """Settings nest only one deep, so any further dot is part of a participant's name."""
    location: Location = ("matching", *path.strip().split(".", maxsplit=1))
    holder = document.data
    for depth, key in enumerate(location[:-1], start=1):
        if not isinstance(holder.get(key), dict):
            holder[key] = {}
        holder, document.lines[location[:depth]] = holder[key], 1
    holder[location[-1]], document.lines[location] = value, 1
