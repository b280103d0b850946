"""`pitsim allocate`: one level's allocation, with its working."""

import json
import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from pitsim.cli.common import Policies, print_table

if TYPE_CHECKING:
    from exchange.allocation import Policy
    from gateway.market.explanation import ShareRow, WorkingRow


def allocate(
    resting: Annotated[list[str], Argument(metavar="SIZE", help="The resting orders' lots, oldest first.")],
    incoming: Annotated[
        int, Option("--incoming", "-i", metavar="LOTS", min=1, help="The incoming order's lots.")
    ],
    policy: Policies = None,
    as_json: Annotated[bool, Option("--json", help="Print a list with each policy's working.")] = False,
) -> None:
    """Show how an incoming order is shared among resting ones.

    Example: pitsim allocate 50 150 40 40 --incoming 250 --policy pro_rata
    """
    from gateway.config.policies import USUAL_POLICIES, parse_policy

    sizes = _read_sizes(resting)
    workings = [_work(parse_policy(text), sizes, incoming) for text in policy or USUAL_POLICIES]
    if as_json:
        print(json.dumps(workings, indent=2))
    elif len(workings) == 1:
        _print_working(workings[0])
    else:
        columns = [sizes, *(working["fills"] for working in workings)]
        rows = [(n, *lots) for n, lots in enumerate(zip(*columns, strict=True), start=1)]
        print_table(
            ("Order", "Size", *(w["policy"] for w in workings)), [*rows, ("Total", *map(sum, columns))]
        )


def _read_sizes(words: list[str]) -> list[int]:
    from exchange.limits import MOST_LOTS

    sizes = re.split(r"[,\s]+", " ".join(words).strip(", "))
    for size in sizes:
        if not re.fullmatch(r"[1-9][0-9]{0,9}", size) or int(size) > MOST_LOTS:
            raise BadParameter(
                f"'{size}' is not a whole number of lots from 1 to {MOST_LOTS}", param_hint="SIZE"
            )
    return [int(size) for size in sizes]


def _work(policy: "Policy", sizes: list[int], incoming: int) -> "WorkingRow":
    """The oldest order is taken to have opened the level, so it has priority if it is large enough."""
    from exchange.allocation import explain
    from gateway.market.explanation import working_row

    rule = policy.priority_rule()
    return working_row(
        policy, explain(policy, sizes, incoming, rule.cap if rule and sizes[0] > rule.collar else 0)
    )


def _print_working(working: "WorkingRow") -> None:
    sizes, weights, steps = working["resting"], working["weights"], working["steps"]
    print(f"{working['incoming']:,} lots meet {sum(sizes):,} under {working['policy']}\n")
    columns: dict[str, list[object]] = {
        "Order": [*range(1, len(sizes) + 1), "Total"],
        "Size": [*sizes, sum(sizes)],
    }
    if weights:
        numbers = [int(weight) for weight in weights]
        columns["Weight"] = [f"{number:,}" for number in (*numbers, sum(numbers))]
    for step in steps:
        columns[step["name"]] = [
            *(_cell(share, len(str(step["available"]))) for share in step["shares"]),
            sum(share["lots"] for share in step["shares"] if share),
        ]
    columns["Fill"] = [*working["fills"], sum(working["fills"])]
    print_table(list(columns), zip(*columns.values(), strict=True))
    print(f"\nWeight: {working['weight_rule']}" if weights else "")
    for step in steps:
        print(f"{step['name']}, with {step['available']:,} to share: {step['rule']}")


def _cell(share: "ShareRow | None", width: int) -> str:
    if share is None:
        return ""
    if share["exact"] is None or share["remark"] == "exact":
        return str(share["lots"])
    return f"{share['exact']} {share['remark']}: {share['lots']:>{width}}"
