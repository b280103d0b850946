"""`pitsim export`."""

import io
import sys
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TextIO

from typer import Argument, Option


class What(StrEnum):
    TRADES = "trades"
    ORDERS = "orders"


class ExportFormat(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


def export(
    what: Annotated[What, Argument(help="Each trade, or each order as it last stood.")],
    data_dir: Annotated[
        Path, Option(envvar="PITSIM_DATA_DIR", metavar="DIR", help="The folder given to `pitsim serve`.")
    ],
    file_format: Annotated[
        ExportFormat | None, Option("--format", help="The default is csv, or jsonl for a .jsonl file.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="A file, in place of standard output.")
    ] = None,
) -> None:
    """Write the stored trades or orders as CSV or JSON Lines."""
    from exchange.errors import UserError
    from exchange.store.export import export as write

    as_csv = file_format is ExportFormat.CSV if file_format else not (output and output.suffix == ".jsonl")
    if output and output.resolve().parent == data_dir.resolve() and output.name.startswith("pitsim."):
        raise UserError(f"{output} has a name that the store uses. Choose another --output.")
    try:
        with ExitStack() as stack:

            def open_output() -> TextIO:
                if output:
                    return stack.enter_context(output.open("w", encoding="utf-8", newline=""))
                if isinstance(
                    sys.stdout, io.TextIOWrapper
                ):  # On Windows it would add a CR, and lose letters.
                    sys.stdout.reconfigure(encoding="utf-8", newline="")
                return sys.stdout

            write(data_dir, what, as_csv, open_output)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"cannot write {output or 'the output'}: {error.strerror}.") from None
