"""Names and numbers, as the findings, the tables and the page all write them."""

from decimal import Decimal

from pitsim.backtesting.request import DEFAULT_VENUE
from pitsim.backtesting.work import SET_FLAG
from pitsim.study.statistics.estimates import Estimate
from pitsim.study.statistics.groups import Row

MAX_SYMBOLS_NAMED = 3


def study_heading(about: Row, runs: list[Row]) -> str:
    files = len({run.get("flow") for run in runs})
    flow = f"each of {files:,} files" if files > 1 else about["flow"]
    source = f"orders from {flow}" if flow else "stock traders" if about["stock_traders"] else ""
    parts = [
        market_name(about) + f" with {source}" * bool(source),
        f"seed {runs[0]['seed']} {setting_name(runs[0])}".strip()
        if len(runs) == 1
        else f"{len(runs):,} runs",
    ]
    lengths = [run["duration_s"] for run in runs if "duration_s" in run] or [about.get("duration_s")]
    if None not in lengths:
        start = about.get("start") if files == 1 else None
        span = " to ".join(dict.fromkeys(_seconds(each) for each in (min(lengths), max(lengths))))
        parts.append(f"{span} s" + (f" from {start[:19]}Z" if start else ""))
    jitter = f" and up to {_either(about['jitter_ms'])} more" * bool(about["jitter_ms"])
    parts.append(f"{_either(about['latency_ms'])} ms each way{jitter}")
    if "feed_latency_ms" in about:
        parts.append(f"{_either(about['feed_latency_ms'])} ms for market data")
    fixed = {"parent": about.get("parent"), "queue": about.get("queue"), **about.get("set", {})}
    parts += [value_name(key, each) for key, each in fixed.items() if not isinstance(each, list | None)]
    return ", ".join(parts)


def market_name(about: Row, default_venue: str = DEFAULT_VENUE) -> str:
    """Market data goes by its symbols, and by the venue only if that was chosen or lists one of them."""
    if not (symbols := about.get("symbols")):
        return str(about["venue"])
    name = counted(len(symbols), "symbol") if symbols[MAX_SYMBOLS_NAMED:] else " and ".join(symbols)
    return (
        f"{name} on {about['venue']}" if about["listed_in_venue"] or about["venue"] != default_venue else name
    )


def _seconds(value: float) -> str:
    return f"{value:.{1 if value >= 10 else 3}f}".rstrip("0").rstrip(".")


def _either(values: float | list[float]) -> str:
    return " or ".join(f"{each:g}" for each in (values if isinstance(values, list) else [values]))


def setting_name(row: Row) -> str:
    return " ".join(
        [*filter(None, [row["policy"]]), *(value_name(name, value) for name, value in row["params"].items())]
    )


def run_name(run: Row) -> str:
    return f"seed {run['seed']} {setting_name(run)}".strip() + (
        f" on {run['flow']}" if run.get("flow") else ""
    )


def value_name(parameter: str | None, value: object) -> str:
    """A policy is the value of no parameter."""
    return (
        str(value or "the venue's policy")
        if parameter is None
        else f"{parameter.removeprefix(SET_FLAG)}={value}"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plus_minus(found: Estimate, sign: str = "-", scale: int = 1) -> str:
    """The margin has one significant digit, or two if the first is 1 or 2. The mean has as many places."""
    mean = found["mean"] * scale
    if found["margin"] is None:
        return number(mean, sign)
    margin = found["margin"] * scale
    digits, _, exponent = f"{margin:.1e}".partition("e")
    places = (float(digits) < 3) - int(exponent)
    places += round(abs(mean), places) == round(margin, places)  # Or nobody could tell which is larger.
    return f"{_rounded(mean, places, sign)} ± {_rounded(margin, places, '-')}"


def number(value: float, sign: str = "-") -> str:
    """To four significant digits, or to a whole number if that has more."""
    text = _rounded(value, max(3 - Decimal(str(value)).adjusted(), 0), sign)
    return text.rstrip("0").rstrip(".") if "." in text else text


def _rounded(value: float, places: int, sign: str) -> str:
    value = round(value, places)
    return f"{value or 0.0:{sign if value else '-'},.{max(places, 0)}f}"
