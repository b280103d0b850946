"""The messages for market data that cannot be played at all."""

from typing import Final

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.text import printable

MBO_TYPE: Final = 160
SCHEMA_OF_TYPE: Final = {
    0: "trades",
    1: "mbp-1 or tbbo",
    10: "mbp-10",
    17: "ohlcv",
    18: "status",
    19: "definition",
    20: "imbalance",
    24: "statistics",
    32: "ohlcv-1s",
    33: "ohlcv-1m",
    34: "ohlcv-1h",
    35: "ohlcv-1d",
    36: "ohlcv-eod",
    160: "mbo",
    177: "cmbp-1",
    192: "cbbo-1s",
    193: "cbbo-1m",
    194: "tcbbo",
    195: "bbo-1s",
    196: "bbo-1m",
}
"""By Databento's `rtype`."""
_LACKS: Final[dict[str | tuple[str, ...], str]] = {
    "trades": "has no book, so nothing says how large a queue each trade met",
    "ohlcv": "has only bars, with neither the trades nor the queues that they met",
    ("bbo", "cbbo"): "samples the book by the clock, and leaves out most trades",
    ("cmbp", "tcbbo"): "merges the books of several venues, so it has no one queue",
    ("mbo", "mbp"): "cannot share a file with the schema of the records before it",
}


def refusal(file: InputFile, where: str, problem: str) -> UserError:
    return UserError(printable(f"{file.path}: {where}: {problem}"))


def other_schema(file: InputFile, schema: str, where: str = "") -> UserError:
    subject = f"{file.path}: {where}: is of" if where else f"{file.path} holds"
    lack = next((lack for start, lack in _LACKS.items() if schema.startswith(start)), "has no book")
    return UserError(
        printable(
            f"{subject} Databento's schema {schema}, which {lack}. Request schema mbo, mbp-10, mbp-1 or tbbo."
        )
    )


def damaged(file: InputFile, cause: str, unit: str, last_good: int) -> UserError:
    after = f"The last good {unit} is {last_good:,}" if last_good else f"No {unit} could be read"
    return UserError(printable(f"{file.path} is cut short or damaged: {cause}. {after}."))


def quoted(text: str) -> str:
    return f"'{printable(text[:70])}{'...' if len(text) > 70 else ''}'"
