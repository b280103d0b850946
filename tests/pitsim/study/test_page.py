import re

import pytest

from pitsim.study.page import render_page
from pitsim.study.page.axes import time_axis, value_axis
from pitsim.study.page.curves import curve
from tests.support.studies import ABOUT, died, good, random_study, results_of

MARKUP = "<img src=x onerror=alert(1)>"
BEND = {"real_lots": 200, "real_aggressors": 9, "aggressors_changed": 2, "lots_displaced": 10}
BEND |= {"lots_taken": 6, "lots_missed": 0, "share_of_volume": 0.08}
COLLISIONS = """() => [...document.querySelectorAll("figure")].filter(figure => figure.checkVisibility()).flatMap(figure => {
    const labels = [...figure.querySelectorAll(".axis span, .name, .value, .unit, figcaption")];
    const boxes = labels.map(label => label.getBoundingClientRect());
    const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
    return labels.filter((_, n) => boxes.slice(0, n).some(box => meet(box, boxes[n]))).map(label => label.textContent);
})"""


def trace(profits, step_s=1.0, end_s=None):
    end_s = step_s * (len(profits) - 1) if end_s is None else end_s
    return {"step_s": step_s, "end_s": end_s, "profit_points": profits, "position": [-2] * len(profits)}


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page)


def test_curves_meet_at_the_same_times_and_weigh_files_as_the_summary_does():
    runs = [
        ({"flow": "mon"}, trace([0, 10, 20], step_s=2.0)),
        ({"flow": "mon"}, trace([0, 1, 2, 4], end_s=2.5)),
        ({"flow": "tue"}, trace([0, None, 100], step_s=2.0)),
    ]
    assert curve(runs, "profit_points", [0, 2, 4]) == [(0, 0, 0, 0), (2, 6, 2, 10), (4, 56, 4, 100)]
    assert curve(runs, "gross_position", [4]) == [(4, 2, 2, 2)]
    assert curve([({}, trace([n])) for n in range(1, 21)], "profit_points", [0]) == [(0, 10.5, 3, 18)]


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([], "-1 0 1"),
        ([-3, 260], "0 100 200"),
        ([-0.031, 0.012], "-0.03 -0.02 -0.01 0 0.01"),
        ([2_400_000], "0 0.5M 1M 1.5M 2M"),
        ([0.000004], "0 1e-06 2e-06 3e-06 4e-06"),
    ],
)
def test_ticks_are_round(values, labels):
    axis = value_axis(values)
    assert " ".join(map(axis.label, axis.ticks)) == labels


def test_time_is_in_the_clocks_steps():
    found = [time_axis(seconds) for seconds in (0.5, 90, 3600, 8 * 3600)]
    assert [(axis.ticks[1], unit) for axis, unit, _ in found] == [
        (0.1, "seconds"),
        (15, "seconds"),
        (10, "minutes"),
        (2, "hours"),
    ]


def test_only_sections_with_something_to_say():
    one = render_page(results_of([good(1, 5)]), [trace([0, 5])])
    assert headings(one) == ["Findings", "Over time", "Figures"]
    untraced = render_page(results_of([good(1, None), good(2, None), died(3)]), [None] * 3)
    assert headings(untraced) == ["Figures", "Failed runs"]
    failed = render_page(results_of([died(seed) for seed in range(9)]), [None] * 9)
    assert headings(failed) == ["Failed runs"]
    assert "<b>9 runs:</b> its process died" in failed


def test_market_data_and_a_spread():
    runs = [good(1, n, flow=f"day {n}", bent_history=BEND) for n in (1, 2)]
    page = render_page(results_of(runs), [trace([0, 1]) | {"gross_position": [8, 8]}, trace([0, 2])])
    assert headings(page)[2:4] == ["The spread across files", "How far history was bent"]
    assert "8.0% of the 200 that really traded" in page
    assert "Gross position" in page


def test_the_size_is_bounded():
    runs, traces = random_study(2, lots=range(50), note=[f"{n}{'x' * 5000}" for n in range(10)])
    runs += [died(n + 3, params=runs[0]["params"], error=f"{n}" * 9000) for n in range(100)]
    assert len(render_page(results_of(runs), traces + [None] * 100)) < 900_000


@pytest.mark.plain_only
def test_in_a_browser(browser):
    runs, traces = random_study(
        4, ["fifo", MARKUP], lots=[1, 2, 5, 10, 20], **{MARKUP: ["a", "long_" * 60, 3, 4]}
    )
    runs[5], traces[5] = died(1, runs[5]["policy"], runs[5]["params"], error=MARKUP, flow=None), None
    results = results_of(runs) | {"about": ABOUT | {"venue": f"</title>{MARKUP}", "notes": [MARKUP]}}
    page, requests = browser.new_page(), []
    page.on("request", requests.append)
    page.set_content(render_page(results, traces))
    assert page.locator("h2").all_inner_texts() == [
        "Findings",
        "Over time",
        "The spread across seeds",
        "Markouts",
        "What each change does",
        "Figures",
        "Failed runs",
    ]
    assert page.locator(".findings li").first.inner_text() == results["summary"]["findings"][0]
    assert page.locator("pre").inner_text() == MARKUP
    assert (page.locator("img, script, link").count(), requests) == (0, [])
    for width, scheme in (1280, "light"), (700, "light"), (360, "dark"):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(COLLISIONS) == []
    assert page.evaluate("getComputedStyle(document.body).color") == "rgb(255, 255, 255)"
