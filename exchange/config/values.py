"""The kinds of value in a venue file, each as forgiving of spelling as it can be without guessing."""

import re
from dataclasses import asdict
from decimal import Decimal
from functools import cache
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from exchange.allocation import POLICIES, Policy
from exchange.allocation.cme import MAX_MAKERS_PERCENT, Cme
from exchange.errors import suggest

MAX_NAME_LENGTH = 64
MAKERS_KEY = "lead_market_makers"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _mark_empty_keys(cls, data: Any) -> Any:
        """Refuse a key left empty: `password:` or `sessions:` must not quietly open the venue."""
        if isinstance(data, dict):
            return {key: _EMPTY if value is None else value for key, value in data.items()}
        return data


class _Empty:
    """Valid for no type."""


_EMPTY = _Empty()


def is_empty(value: object) -> bool:
    return value is None or value is _EMPTY


def choice(*choices: str) -> BeforeValidator:
    """One of some words, whatever its case and punctuation: `Pro-Rata` is `pro_rata`."""
    return BeforeValidator(lambda word: choose(word, choices))


def choose(word: object, choices: tuple[str, ...]) -> str:
    for candidate in choices:
        if isinstance(word, str) and _letters(candidate) == _letters(word):
            return candidate
    shown = word[:80] if isinstance(word, str) else ""
    raise ValueError(f"'{shown}' is not known.{suggest(shown, choices)}")


def _letters(word: str) -> str:
    return re.sub(r"[\s._-]", "", word.casefold())


def not_true_or_false(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def check_name(text: str) -> str:
    text = text.strip()
    if odd := re.search(r"[^ -~]", text):
        raise ValueError(f"holds {odd[0]!r}. FIX needs printable ASCII here.")
    if not 0 < len(text) <= MAX_NAME_LENGTH:
        raise ValueError(f"must have 1 to {MAX_NAME_LENGTH} characters")
    return text


Name = Annotated[str, AfterValidator(check_name)]


def _check_total(percentages: dict[str, int]) -> dict[str, int]:
    if (total := sum(percentages.values())) > MAX_MAKERS_PERCENT:
        raise ValueError(f"the percentages add up to {total}, and the most is {MAX_MAKERS_PERCENT} in all.")
    return percentages


class _Makers(Section):
    lead_market_makers: Annotated[
        dict[Name, Annotated[int, BeforeValidator(not_true_or_false), Field(ge=1)]],
        AfterValidator(_check_total),
    ]


def policy_class(matching: dict[str, Any]) -> type[Policy]:
    try:
        return POLICIES[choose(matching.get("algorithm"), tuple(POLICIES))]
    except ValueError as error:
        problem = str(error) if "algorithm" in matching else f"is missing.{suggest('', POLICIES)}"
        kind = PydanticCustomError("algorithm", "{problem}", {"problem": problem})
        raise ValidationError.from_exception_data(
            "", [{"type": kind, "loc": ("algorithm",), "input": ""}]
        ) from None


@cache
def _adapter(algorithm: str) -> TypeAdapter[Any]:
    # A plain dataclass takes no config of its own, but does take that of a type around it.
    optional: Any = POLICIES[algorithm] | None
    return TypeAdapter(optional, config=ConfigDict(extra="forbid"))


def read_policy(matching: object) -> Policy:
    """A policy from the value of `matching`. A bare word is an algorithm with its defaults."""
    if isinstance(matching, str):
        matching = {"algorithm": matching}
    if not isinstance(matching, dict):
        raise ValueError("needs an algorithm, as in {algorithm: pro_rata}")
    settings = {
        key: value.strip().lower() if isinstance(value, str) else value for key, value in matching.items()
    }
    settings.pop("algorithm", None)
    kind = policy_class(matching)
    if kind is Cme and MAKERS_KEY in settings:
        makers = _Makers.model_validate({MAKERS_KEY: matching[MAKERS_KEY]}).lead_market_makers
        settings[MAKERS_KEY] = sorted(makers.items())
    policy: Policy = _adapter(kind.name).validate_python(settings)
    return policy


def read_clock_speed(value: object) -> float:
    """`real` is 1, `manual` is 0, and `60` or `60x` is sixty times real time."""
    word = str(value).strip().lower()
    if re.fullmatch(r"[0-9]{1,5}(\.[0-9]{1,5})?x?", word):
        return float(word.rstrip("x"))
    if word in ("real", "manual"):
        return float(word == "real")
    raise ValueError(f"must be real, manual, or a speed such as 60, not '{word[:40]}'.")


def write_policy(policy: Policy) -> dict[str, Any]:
    """What `read_policy` reads. Lead market makers and `globex` are left out unless they are set."""
    settings = {key: value for key, value in asdict(policy).items() if value or key != "globex"}
    if makers := settings.pop(MAKERS_KEY, None):
        settings[MAKERS_KEY] = dict(makers)
    return {"algorithm": policy.name, **settings}


Matching = Annotated[Policy, PlainValidator(read_policy)]
TickSize = Annotated[Decimal, Field(ge=Decimal("1e-12"), le=10**9, decimal_places=12)]
ClockSpeed = Annotated[float, PlainValidator(read_clock_speed)]
Count = Annotated[int, Field(ge=1, le=2**40)]
