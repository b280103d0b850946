import decimal
import json
from math import exp, lgamma, pi, sqrt
from random import Random

import pytest

from pitsim.study.statistics.student import t_quantile
from pitsim.study.statistics.wording import plus_minus
from pitsim.study.summary import summarise
from tests.support.studies import died, good, random_study


def profit(row):
    return row["figures"]["profit_points"]


def two_policies(first, second):
    """Each is a list of profits, by seed. None is a run that died."""
    return [
        died(seed, policy) if points is None else good(seed, points, policy)
        for seed, pair in enumerate(zip(first, second, strict=True))
        for policy, points in zip(["fifo", "pro_rata"], pair, strict=True)
    ]


def test_quantiles_are_those_of_the_tables():
    table = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 9: 2.262, 10: 2.228, 19: 2.093, 30: 2.042}
    table |= {60: 2.000, 100: 1.984, 120: 1.980, 1000: 1.962, 10**6: 1.960}
    assert {degrees: round(t_quantile(degrees), 3) for degrees in table} == table


@pytest.mark.parametrize("n", [1, 2, 7, 50, 100, 101, 9999])
def test_the_density_within_a_quantile_adds_up_to_95_percent(n):
    step, scale = t_quantile(n) / 5000, exp(lgamma((n + 1) / 2) - lgamma(n / 2)) / sqrt(n * pi)
    area = sum(scale * (1 + ((k + 0.5) * step) ** 2 / n) ** (-(n + 1) / 2) * step for k in range(5000))
    assert 2 * area == pytest.approx(0.95, abs=1e-7)


def test_a_case_worked_by_hand():
    """The differences are -10, -12, -14 and -12. Their variance is 8/3, so the margin is 3.182 × √(2/3)."""
    runs = two_policies([100, 200, 300, 400], [90, 188, 286, 388])
    for run, ticks in zip(runs, [0.1, 0.13, 0.2, 0.24, 0.3, 0.35, 0.4, 0.44], strict=True):
        run["slippage_ticks"] = ticks
    summary = summarise(runs)
    assert profit(summary["groups"][0]) == {"mean": 250, "margin": 205.426, "samples": 4, "values": 4}
    (difference,) = summary["differences"]
    assert profit(difference) == {"mean": -12, "margin": 2.59846, "samples": 4, "values": 4}
    assert [difference[key] for key in ("parameter", "value", "against", "pairs")] == [
        None,
        "pro_rata",
        "fifo",
        4,
    ]
    assert summary["findings"] == [
        "pro_rata earns this algorithm 12.0 ± 2.6 points less than fifo (4 pairs).",
        "pro_rata costs this algorithm 0.040 ± 0.013 ticks more slippage per lot than fifo (4 pairs).",
    ]
    assert summary["cautions"] == [
        "An interval from only 4 seeds is rough, and can miss a rare large loss altogether."
    ]


def test_a_pair_needs_both_runs():
    summary = summarise(two_policies([1, None, 3, 4, 900], [2, 500, 2, 7, None]))
    assert [(group["runs"], group["failed"]) for group in summary["groups"]] == [(4, 1), (4, 1)]
    assert summary["findings"] == [
        "pro_rata against fifo changes profit by +1 ± 5 points, which cannot be told from zero (3 pairs)."
    ]
    assert summary["cautions"][0].startswith("The figures leave out 2 failed runs of 10. That biases them")
    assert summarise(two_policies([1, None], [None, 2]))["findings"] == [
        "pro_rata cannot be compared with fifo: there is no pair in which both succeeded."
    ]


def test_every_run_failed():
    summary = summarise([died(1), died(2)])
    assert (summary["failed"], summary["groups"][0]["mean"], summary["findings"]) == (2, {}, [])
    assert summary["cautions"] == ["Every run failed, so there is nothing to average."]


def test_a_run_that_lacks_a_figure_is_left_out_of_that_alone():
    summary = summarise([good(1, 5, slippage_ticks=1.0), good(2, None, slippage_ticks=2.0), good(3, 7)])
    figures = summary["groups"][0]["figures"]
    assert [figures[name]["values"] for name in ("bought", "profit_points", "slippage_ticks")] == [3, 2, 2]
    assert summary["cautions"][:2] == [
        "Profit leaves out 1 run in which a position had no mark.",
        "Slippage leaves out 1 run in which no order was filled that had found a mid.",
    ]


def test_a_file_is_one_sample_however_many_seeds_it_has():
    days = {"mon": [1, 2, 3], "tue": [10], "wed": [5, 7]}
    runs = [
        good(seed, points, flow=day, profit_money={"EUR": f"{10 * points}.00"})
        for day, profits in days.items()
        for seed, points in enumerate(profits)
    ]
    summary = summarise(runs)
    (group,) = summary["groups"]
    assert profit(group) == {"mean": 6, "margin": 9.93655, "samples": 3, "values": 6}
    assert (group["mean"]["profit_points"], group["mean"]["profit_money"]) == (6, {"EUR": "60.00"})
    assert group["figures"]["profit_money_EUR"]["margin"] == 99.3655
    assert summary["findings"] == [
        "This algorithm's profit is 6 ± 10 points, which cannot be told from zero (6 runs from 3 files)."
    ]


def test_no_interval_is_made_up():
    one = summarise(two_policies([1], [3]))
    assert one["findings"] == ["pro_rata earns this algorithm 2 points more than fifo (1 pair; no interval)."]
    assert one["cautions"] == ["One seed gives no interval, so any of this may be chance."]

    identical = summarise(two_policies([1] * 20, [3] * 20))
    assert [profit(row)["margin"] for row in identical["groups"] + identical["differences"]] == [None] * 3
    assert identical["cautions"][0].startswith("The seeds changed nothing: the runs are identical")

    assert summarise(two_policies([0.1, 0.2, 0.7], [0.3, 0.4, 0.9]))["findings"] == [
        "pro_rata earns this algorithm 0.2 points more than fifo (3 pairs; the same for every seed)."
    ]


def test_one_flow_is_one_day():
    runs = [good(seed, seed) for seed in range(10)]
    assert summarise(runs)["cautions"] == []
    assert "say nothing about another day" in summarise(runs, has_flow=True)["cautions"][0]


def test_repeats_of_a_seed_are_not_more_samples():
    summary = summarise([good(seed, seed, params={"model": "Model"}) for seed in (1, 1, 3, 3)])
    assert profit(summary["groups"][0]) == {"mean": 2, "margin": 12.7062, "samples": 2, "values": 4}
    assert "shown alike" in summary["cautions"][0]


def test_settings_are_compared_where_they_differ_in_one_thing():
    gains = {("fifo", 1): 0, ("fifo", 2): 10, ("pro_rata", 1): 30, ("pro_rata", 2): 20}
    summary = summarise(
        [
            good(seed, 100 * seed + gain * (1 + seed / 100), policy, {"lots": lots, "fixed": [1]})
            for seed in (-1, 0, 1)
            for (policy, lots), gain in gains.items()
        ]
    )
    assert [
        (each["policy"], each["params"]["lots"], each["against"], profit(each)["mean"])
        for each in summary["differences"]
    ] == [
        ("pro_rata", 1, "fifo", 30),
        ("pro_rata", 2, "fifo", 10),
        ("fifo", 2, 1, 10),
        ("pro_rata", 2, 1, -10),
    ]
    assert profit(summary["effects"][0]) == {"mean": 20, "margin": 0.496828, "samples": 3, "values": 6}
    assert summary["findings"][1].endswith("It is more in some of those settings and less in others.")
    assert "There are 4 comparisons" in summary["cautions"][-1]
    assert "one in twenty" in summary["cautions"][-1]


@pytest.mark.parametrize(("files", "seeds"), [(1, 2), (1, 5), (4, 3)])
def test_95_intervals_in_100_hold_the_truth(files, seeds):
    """Each market moves all its settings, and each day has its own effect, which its seeds share."""
    random, held = Random(f"{files} {seeds}"), [0, 0, 0]
    for _ in range(600):
        runs = []
        for day in range(files):
            level, effect = (random.gauss(0, 20), random.gauss(0, 5)) if files > 1 else (0, 0)
            for seed in range(seeds):
                market, luck = 7 + level + random.gauss(0, 10), random.gauss(0, 2)
                for policy, gain in ("a", 0), ("b", 3 + effect + luck):
                    for lots in 1, 2:
                        points = round(market + gain + random.gauss(0, 1), 4)
                        runs.append(good(seed, points, policy, {"lots": lots}, flow=f"day {day}"))
        summary = summarise(runs)
        for place, (part, truth) in enumerate([("groups", 7), ("differences", 3), ("effects", 3)]):
            found = profit(summary[part][0])
            held[place] += abs(found["mean"] - truth) <= found["margin"]
    assert held == pytest.approx([570] * 3, abs=16)


@pytest.mark.parametrize(
    ("mean", "margin", "text"),
    [
        (12.345, 3.21, "12 ± 3"),
        (0.04123, 0.0149, "0.041 ± 0.015"),
        (123456.7, 4321, "123,000 ± 4,000"),
        (-0.004, 0.7, "0.0 ± 0.7"),
        (3.4, 3.1, "3.4 ± 3.1"),
        (5.55, 0.996, "5.5 ± 1.0"),
        (0.0000012, 0.0000004, "0.0000012 ± 0.0000004"),
        (1234567.8, None, "1,234,568"),
        (-5.3744, None, "-5.374"),
        (100.0, None, "100"),
    ],
)
def test_rounding_follows_the_margin(mean, margin, text):
    assert plus_minus({"mean": mean, "margin": margin}) == text


def test_a_tiny_tick_keeps_its_digits():
    assert (
        summarise([good(1, "0.0000005"), good(2, "0.0000010")])["groups"][0]["mean"]["profit_points"]
        == 7.5e-7
    )


def test_the_algorithms_decimal_context_changes_nothing():
    runs, _ = random_study(3, ["a", "b"])
    expected = json.dumps(summarise(runs), allow_nan=False)
    with decimal.localcontext(prec=2, traps=[decimal.Inexact]):
        assert json.dumps(summarise(runs)) == expected
