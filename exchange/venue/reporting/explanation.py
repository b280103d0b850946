"""Writes an allocation trace as JSON. Weights are text, since they outgrow the integers of most JSON readers."""

from fractions import Fraction

from typing_extensions import TypedDict

from exchange.allocation import AllocationTrace, Policy


class ShareRow(TypedDict):
    lots: int
    exact: str | None
    remark: str


class StepRow(TypedDict):
    name: str
    rule: str
    available: int
    shares: list[ShareRow | None]


class WorkingRow(TypedDict):
    policy: str
    resting: list[int]
    incoming: int
    weight_rule: str | None
    weights: list[str] | None
    steps: list[StepRow]
    fills: list[int]


def working_row(policy: Policy, trace: AllocationTrace) -> WorkingRow:
    return WorkingRow(
        policy=policy.describe(),
        resting=trace.sizes,
        incoming=trace.incoming,
        weight_rule=trace.weight_rule or None,
        weights=None if trace.weights is None else [str(weight) for weight in trace.weights],
        steps=[
            StepRow(
                name=step.name,
                rule=step.rule,
                available=step.available,
                shares=[
                    ShareRow(lots=s.lots, exact=_cut(s.exact), remark=s.remark) if s else None
                    for s in step.shares
                ],
            )
            for step in trace.steps
        ],
        fills=trace.fills,
    )


def _cut(exact: Fraction | None) -> str | None:
    """Cut off after two places, not rounded, so that 44.999 never shows as a 45.00 that gets 44."""
    if exact is None:
        return None
    whole, hundredths = divmod(int(exact * 100), 100)
    return f"{whole}.{hundredths:02}"
