"""`pitsim simulate` and `pitsim compare`."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from pitsim.cli.common import (
    Policies,
    Products,
    Seed,
    SkipInvalid,
    VenueName,
    print_omissions,
    print_table,
    progress_bar,
    read_flow,
)
from pitsim.cli.figure_tables import print_figures

if TYPE_CHECKING:
    from gateway.config import Venue
    from gateway.market.market import Market

USUAL_DURATION_S = 600.0

Duration = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        min=0,
        max=366 * 86_400,
        help="Seconds of market time. The default is 600, or the whole of a file.",
    ),
]
Flow = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Take the orders from this CSV file or FIX log, in place of the background traders.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]


class _Scenario:
    """A venue and an order flow, which can be run any number of times."""

    def __init__(
        self, venue: "Venue", duration_s: float | None, flow: Path | None, skip_invalid: bool
    ) -> None:
        from gateway.flows.files import FlowFile
        from gateway.whatif.run import STOCK_TRADERS, with_traders

        if duration_s != duration_s:
            raise BadParameter("is not a number.", param_hint="--duration")
        name = venue.name
        self.flow = flow or venue.replay
        self._file = FlowFile(self.flow, skip_invalid) if self.flow else None
        self.venue = with_traders(venue, has_flow=self.flow is not None)
        self.duration_s = USUAL_DURATION_S if duration_s is None and not self.flow else duration_s
        traders = "stock" if self.venue.settings.background is STOCK_TRADERS else "its"
        source = (
            f"orders from {self.flow.name}" if self.flow else f"{traders} traders, seed {venue.settings.seed}"
        )
        self.about = f"{name} with {source}" + (
            f", for {self.duration_s:g} s" if self.duration_s is not None else ""
        )
        self.heading: dict[str, object] = {
            "venue": name,
            "seed": venue.settings.seed,
            "duration_s": self.duration_s,
        }

    def run(self, venue: "Venue", market: "Market", label: str, is_one_of_many: bool = False) -> None:
        from gateway.flows.entries import Omissions
        from gateway.flows.replay import Replay
        from gateway.whatif.run import run
        from pitsim.cli.interrupts import interrupted_between_statements

        if self._file:
            entries = read_flow(self._file, venue, omissions := Omissions(), label)
            run(venue, market, partial(Replay, entries, omissions), self.duration_s, lambda _: None)
            print_omissions(self._file, omissions, f"under {label}: " if is_one_of_many else "")
            if not is_one_of_many:
                self.heading["left_out"] = {kind.name.lower(): n for kind, n in omissions.counts.items()}
        else:
            with progress_bar(label, self.duration_s or 0) as advance, interrupted_between_statements():
                run(venue, market, None, self.duration_s, advance)


def simulate(
    venue: VenueName = "stir-live",
    seed: Seed = None,
    duration: Duration = None,
    flow: Flow = None,
    skip_invalid: SkipInvalid = False,
    product: Products = None,
    policy: Annotated[
        str | None, Option("--policy", "-p", metavar="POLICY", help="Use it in every contract.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a venue in virtual time, with no network, and sum up what happened."""
    from gateway.config import load_venue
    from gateway.config.policies import parse_policy
    from gateway.market.money import currencies_of, profit_heading, shown_amount
    from gateway.whatif.figures import Figures
    from gateway.whatif.run import new_market
    from gateway.whatif.summary import Summary

    listed = load_venue(venue).changed(seed=seed).only(product or [])
    scenario = _Scenario(
        listed.under(parse_policy(policy)) if policy else listed, duration, flow, skip_invalid
    )
    summary = Summary(market := new_market(scenario.venue))
    figures = Figures(scenario.venue, market, scenario.duration_s or 0.0)
    scenario.run(scenario.venue, market, "Simulating")
    contracts, participants, digest = summary.contracts(), summary.participants(), summary.digest.hexdigest()
    rows, marked = figures.rows(), figures.profits()
    if as_json:
        reactive = {"figures": rows, "profit_at_fair_value": marked} if rows else {}
        print(
            json.dumps(
                {
                    **scenario.heading,
                    "digest": digest,
                    "contracts": contracts,
                    "participants": participants,
                    **reactive,
                },
                indent=2,
            )
        )
        return
    print(f"{scenario.about}\n")
    headings = ("Symbol", "Trades", "Volume", "Open", "High", "Low", "Last", "Bid", "Offer", "Resting")
    print_table(headings, [list(row.values()) for row in contracts if row["trades"] or row["resting_orders"]])
    print()
    currencies = currencies_of(scenario.venue.contracts)
    counted = ("Participant", "Orders", "Cancels", "Lots entered", "Lots filled", "Profit (points)")
    print_table(
        (*counted, *map(profit_heading, currencies)),
        [
            (
                *(
                    p["participant"],
                    p["orders"],
                    p["cancels"],
                    p["lots_entered"],
                    p["lots_filled"],
                    p["profit"],
                ),
                *(shown_amount(p["profit_money"], currency) for currency in currencies),
            )
            for p in participants
        ],
    )
    if rows:
        print_figures(rows, marked, currencies)


def compare(
    venue: VenueName = "stir-live",
    policy: Policies = None,
    seed: Seed = None,
    duration: Duration = None,
    flow: Flow = None,
    skip_invalid: SkipInvalid = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a page of charts to this file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one order flow under several policies, and show who gains."""
    from gateway.config import load_venue
    from gateway.config.policies import USUAL_POLICIES, parse_policy
    from gateway.errors import UserError
    from gateway.market.money import currencies_of, profit_heading
    from gateway.whatif.gains import GROUPINGS, MEASURES, Gains, shown, table_of
    from gateway.whatif.page import render
    from gateway.whatif.profits import Profits, profit_tables, profits_in
    from gateway.whatif.run import blind_to_the_book, new_market

    listed = blind_to_the_book(load_venue(venue).changed(seed=seed))
    scenario, comparison = _Scenario(listed, duration, flow, skip_invalid), {}
    currencies = currencies_of(scenario.venue.contracts)
    profits: dict[str, Profits] = {}
    if html and scenario.flow and html.resolve() == scenario.flow.resolve():
        raise BadParameter("would overwrite the order flow.", param_hint="--html")
    for each in [parse_policy(text) for text in policy or USUAL_POLICIES]:
        under_it = scenario.venue.under(each)
        gains = Gains(market := new_market(under_it))
        scenario.run(under_it, market, each.describe(), is_one_of_many=True)
        comparison[each.describe()] = gains.results()
        profits[each.describe()] = profits_in(market)
    tables = profit_tables(profits, currencies)
    if as_json:
        money = {"profit_money": profits} if currencies else {}
        print(json.dumps({**scenario.heading, "policies": comparison, **money}, indent=2))
    else:
        print(scenario.about)
        for measure, name in MEASURES.items():
            rows: list[tuple[object, ...]] = []
            for grouping, title in GROUPINGS.items():
                for n, (group, values) in enumerate(table_of(comparison, grouping, measure).items()):
                    rows.append(("" if n else title, group, *(shown(measure, value) for value in values)))
            print()
            print_table((name, "", *comparison), rows, left=2)
        for currency, amounts in tables.items():
            print()
            print_table((profit_heading(currency), *comparison), amounts)
    try:
        if html:
            html.write_text(render(scenario.about, comparison, tables), encoding="utf-8")
    except OSError as error:
        raise UserError(f"cannot write {html}: {error.strerror}.") from None
