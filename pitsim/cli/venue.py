"""`pitsim venue`: a venue file made from definitions and market data."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pitsim.cli.common import SkipInvalid, print_lines, progress_bar


def venue(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Databento's definitions, CME's secdef.dat, market data, or any mix of them.",
        ),
    ],
    product: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="List only this product, such as ZC. It may be repeated."),
    ] = None,
    skip_invalid: SkipInvalid = False,
) -> None:
    """Print a venue file made from definitions or market data, with the source of each value."""
    from pitsim.analysis.drafting.drafter import draft_venue
    from pitsim.cli.interrupts import interrupted_between_statements

    with interrupted_between_statements():
        draft = draft_venue(files, product or [], skip_invalid, progress_bar)
    print(draft.text(), end="")
    if not sys.stdout.isatty():  # The file has all this, but its user is not looking at it.
        left_out = [f"Left out: {count:,} {why}." for why, count in draft.left_out.most_common()]
        print_lines(
            "\n".join([f"The venue is written. {draft.counts()}", *left_out, *draft.notes, *draft.comparison])
        )
