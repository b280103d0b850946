"""A venue file in the making. Each value keeps its source, which is written as a comment."""

import json
import re
import textwrap
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Final

from exchange.config import Venue, venue_from
from exchange.config.yaml_file import parse_yaml
from exchange.text import printable
from exchange.venue.reporting.rows import iso_time

WIDTH: Final = 110


@dataclass
class DraftEntry:
    product: str
    values: dict[str, object] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    def put(self, key: str, value: object, source: str) -> None:
        if value is not None and value != "":
            self.values[key], self.sources[key] = value, source

    def is_assumed(self, key: str) -> bool:
        """So is a key that has no value yet."""
        return self.sources.get(key, "assumed").startswith("assumed")


@dataclass
class Draft:
    start_ns: int | None = None
    start_source: str = ""
    contracts: dict[str, DraftEntry] = field(default_factory=dict)
    strategies: dict[str, DraftEntry] = field(default_factory=dict)
    reactive: list[DraftEntry] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """It counts instruments by the reason."""
    notes: list[str] = field(default_factory=list)
    comparison: list[str] = field(default_factory=list)

    def venue(self) -> Venue:
        return venue_from(parse_yaml(self.text(), "the venue"), "the venue")

    def counts(self) -> str:
        contracts, strategies = len(self.contracts), len(self.strategies)
        return f"It lists {contracts:,} contract{'s' * (contracts != 1)} and {strategies:,} {'strategy' if strategies == 1 else 'strategies'}."

    def text(self) -> str:
        lines = _comment(
            f"pitsim venue wrote this file. {self.counts()} Check each value that is marked as assumed."
        )
        if self.left_out:
            lines += ["#", f"# Instruments left out: {self.left_out.total():,}"]
            lines += [f"#   {count:>7,}  {printable(why)}" for why, count in self.left_out.most_common()]
        lines += [line for note in self.notes for line in ["#", *_comment(note)]]
        if self.start_ns is not None:
            lines += ["", f"start_time: {time_text(self.start_ns)}  # {self.start_source}"]
        for key, entries in (("contracts", self.contracts), ("strategies", self.strategies)):
            lines += ["", f"{key}:", *_rows(list(entries.values()))] if entries else []
        if self.reactive:
            lines += ["", "background:", "  reactive:"]
            lines += [line for entry in self.reactive for line in _block(entry)]
        lines += ["", *(f"# {printable(row)}".rstrip() for row in self.comparison)] if self.comparison else []
        return "\n".join(lines) + "\n"


def time_text(time_ns: int) -> str:
    return iso_time(time_ns)[:19] + "Z"


def _rows(entries: list[DraftEntry]) -> list[str]:
    """Neighbours whose values have the same sources share one comment."""
    lines = []
    for (product, sources), alike in groupby(entries, lambda entry: (entry.product, entry.sources)):
        lines.append(f"  # {printable(product)}")
        for source in dict.fromkeys(sources.values()):
            keys = ", ".join(key for key in sources if sources[key] == source)
            lines += _comment(f"{keys}: {source}.", "  #   ")
        lines += [f"  - {_inline(entry.values)}" for entry in alike]
    return lines


def _block(entry: DraftEntry) -> list[str]:
    return [
        f"    {' ' if place else '-'} {key}: {_inline(value)}"
        + (f"  # {printable(why)}" if (why := entry.sources[key]) else "")
        for place, (key, value) in enumerate(entry.values.items())
    ]


def _comment(text: str, start: str = "# ") -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent=start, subsequent_indent=start)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, Decimal):
        return f"{value.normalize() or Decimal():f}"
    is_word = isinstance(value, str) and re.fullmatch(
        r"(?i)(?!(null|true|false|yes|no|on|off)$)[a-z][\w.-]*", value
    )
    return str(value) if is_word else json.dumps(value).replace("${", "$${")
