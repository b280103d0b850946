"""What `pitsim simulate` adds for reactive traders."""

from typing import TYPE_CHECKING

from pitsim.cli.common import print_table

if TYPE_CHECKING:
    from pitsim.analysis.figures import FigureRow, ProfitRow


def print_figures(rows: list["FigureRow"], profits: list["ProfitRow"], currencies: list[str]) -> None:
    from exchange.clearing.money import profit_heading, shown_amount

    print()
    print_table(
        ("At fair value", "Profit (points)", *map(profit_heading, currencies)),
        [
            (
                row["participant"],
                row["profit"],
                *(shown_amount(row["profit_money"], each) for each in currencies),
            )
            for row in profits
        ],
    )
    print()
    print_table(
        (
            "Symbol",
            "One tick",
            "Depth",
            "Mean order",
            "Ratio",
            "Cancelled",
            "1 s",
            "10 s",
            "60 s",
            "Whole level",
        ),
        [
            (
                row["symbol"],
                _shown(row["one_tick_spread"], ".1%"),
                *(
                    _shown(value, ",.0f")
                    for value in (row["depth"], row["mean_market_order"], row["depth_ratio"])
                ),
                _shown(row["cancelled"], ".1%"),
                *(
                    _shown(value, "+.2f")
                    for value in (*row["markouts"].values(), row["whole_level_markouts"]["60"])
                ),
            )
            for row in rows
        ],
    )
    print(
        "\nThe last four are markouts of passive fills, in ticks a lot. Those of a whole level are after 60 s."
    )


def _shown(value: float | None, style: str) -> str | None:
    return None if value is None else format(value, style)
