"""`pitsim simulate` and `pitsim compare`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from pitsim.cli.common import (
    Flows,
    From,
    Policies,
    Products,
    Seed,
    SkipInvalid,
    Symbols,
    Until,
    VenueName,
    print_table,
)

USUAL_VENUE = "stir-live"
Duration = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        min=0,
        max=366 * 86_400,
        help="Seconds of market time. The default is 600, or the whole of a file.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]


def simulate(
    venue: VenueName = USUAL_VENUE,
    seed: Seed = None,
    duration: Duration = None,
    flow: Flows = None,
    symbol: Symbols = None,
    start: From = None,
    end: Until = None,
    skip_invalid: SkipInvalid = False,
    product: Products = None,
    policy: Annotated[
        str | None, Option("--policy", "-p", metavar="POLICY", help="Use it in every contract.")
    ] = None,
    mbo: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write the market as Databento MBO: a .dbn, .dbn.zst or .csv file."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a venue in virtual time, with no network, and sum up what happened."""
    from exchange.config import load_venue
    from exchange.config.policies import parse_policy
    from exchange.replay.recorded.choice import Choice
    from pitsim.analysis.figures import MarketFigures
    from pitsim.analysis.profits import money_columns
    from pitsim.analysis.run import new_market
    from pitsim.analysis.summary import Summary
    from pitsim.cli.simulate_tables import print_figures, print_profits
    from pitsim.cli.simulation import Simulation

    listed = load_venue(venue).changed(seed=seed).only(product or [])
    simulation = Simulation(
        listed, duration, flow, Choice(tuple(symbol or ()), start, end), skip_invalid, bool(policy)
    )
    if policy:
        simulation.venue = simulation.venue.under(parse_policy(policy))
    summary = Summary(market := new_market(simulation.venue), simulation.is_recorded)
    figures = MarketFigures(simulation.venue, market, simulation.duration_s or 0.0)
    with simulation.writing(mbo, market):
        simulation.run(simulation.venue, market, "Simulating")
    contracts, participants, digest = summary.contracts(), summary.participants(), summary.digest.hexdigest()
    rows, marked = figures.rows(), figures.profits()
    if as_json:
        reactive = {"figures": rows, "profit_at_fair_value": marked} if rows else {}
        results = {"digest": digest, "contracts": contracts, "participants": participants}
        print(json.dumps({**simulation.heading, **results, **reactive}, indent=2))
        return
    print(f"{simulation.title(USUAL_VENUE)}\n")
    headings = ("Symbol", "Trades", "Volume", "Open", "High", "Low", "Last", "Bid", "Offer", "Resting")
    print_table(headings, [list(row.values()) for row in contracts if row["trades"] or row["resting_orders"]])
    money = money_columns(simulation.venue.contracts)
    counted = ("participant", "orders", "cancels", "lots_entered", "lots_filled")
    print_profits(participants, {key: key.replace("_", " ").capitalize() for key in counted}, money)
    if rows:
        print_profits(marked, {"participant": "At fair value"}, money)
        print_figures(rows)


def compare(
    venue: VenueName = USUAL_VENUE,
    policy: Policies = None,
    seed: Seed = None,
    duration: Duration = None,
    flow: Flows = None,
    symbol: Symbols = None,
    start: From = None,
    end: Until = None,
    skip_invalid: SkipInvalid = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a page of charts to this file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one order flow under several policies, and show who gains."""
    from exchange.config import load_venue
    from exchange.config.policies import USUAL_POLICIES, parse_policy
    from exchange.errors import UserError
    from exchange.replay.recorded.choice import Choice
    from pitsim.analysis.gains import GROUPINGS, MEASURES, Gains, shown, table_of
    from pitsim.analysis.page import render
    from pitsim.analysis.profits import Amounts, add_amounts, money_columns, money_tables
    from pitsim.analysis.run import new_market
    from pitsim.cli.simulation import Simulation

    listed = load_venue(venue).changed(seed=seed)
    # Reactive traders are left out, since their orders would depend on the policy.
    listed = listed.changed(background=replace(listed.settings.background, reactive=[]))
    simulation = Simulation(
        listed, duration, flow, Choice(tuple(symbol or ()), start, end), skip_invalid, is_what_if=True
    )
    simulation.refuse_to_overwrite(html, "--html")
    comparison = {}
    columns = money_columns(simulation.venue.contracts)
    money: Amounts = {}
    for each in [parse_policy(text) for text in policy or USUAL_POLICIES]:
        under_it = simulation.venue.under(each)
        gains = Gains(market := new_market(under_it))
        simulation.run(under_it, market, each.describe(), is_one_of_many=True)
        comparison[each.describe()] = gains.results()
        add_amounts(money, each.describe(), market, columns)
    tables = money_tables(money, columns)
    if as_json:
        print(json.dumps({**simulation.heading, "policies": comparison, **money}, indent=2))
    else:
        print(simulation.title(USUAL_VENUE))
        for measure, name in MEASURES.items():
            rows: list[tuple[object, ...]] = []
            for grouping, title in GROUPINGS.items():
                for n, (group, values) in enumerate(table_of(comparison, grouping, measure).items()):
                    rows.append(("" if n else title, group, *(shown(measure, value) for value in values)))
            print()
            print_table((name, "", *comparison), rows, left=2)
        for heading, amounts in tables.items():
            print()
            print_table((heading, *comparison), amounts)
    try:
        if html:
            html.write_text(render(simulation.title(USUAL_VENUE), comparison, tables), encoding="utf-8")
    except OSError as error:
        raise UserError(f"cannot write {html}: {error.strerror}.") from None
