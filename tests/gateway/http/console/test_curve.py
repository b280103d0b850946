"""The console with a curve's many instruments, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support.priced_curve import CURVE, H27, M27, SR3, U27

MONTHS = {
    f"{code}{27 + year}": round(96.5 + year / 5 + n / 50, 2)
    for year in range(3)
    for n, code in enumerate("HMUZ")
}
LONG_STRIP = SR3 | {"months": MONTHS, "spreads": "all", "butterflies": "adjacent"}


@pytest.mark.plain_only
def test_a_strip_is_grouped_folded_filtered_and_drawn(start, open_console):
    page = open_console(start(strips=[LONG_STRIP]), f"#market/{M27}")
    rows, dots = page.locator(".contracts tr.contract"), page.locator(".curve circle")
    expect(rows).to_have_count(12 + 4)
    expect(dots).to_have_count(12)
    expect(page.locator(".curve circle.chosen")).to_contain_text([f"{M27}: reference 96.520"])
    page.get_by_role("button", name="Calendar spreads 66").click()
    expect(rows).to_have_count(12 + 66 + 4)
    page.get_by_role("button", name="SR3 88").press("Enter")
    expect(rows).to_have_count(4)

    page.get_by_label("Filter contracts").fill("m27 butterfly")
    expect(rows).to_contain_text(["SR3-H27-M27-U27", "SR3-M27-U27-Z27"])
    page.keyboard.press("Enter")
    expect(page.locator(".curve circle.chosen")).to_have_count(3)
    page.get_by_label("Filter contracts").fill("<b>")
    expect(page.locator(".contracts")).to_contain_text("No contract matches.")
    page.get_by_label("Filter contracts").fill("")
    expect(page.locator(".contracts tr.current")).to_contain_text("SR3-H27-M27-U27")
    dots.last.click()
    expect(page.locator(".ladder h2")).to_have_text("SR3-Z29")


def test_a_butterfly_that_trades_off_its_tick_and_its_profit(start, open_console):
    server = start(**CURVE)
    server.api.sell(H27, 5, "96.5025", participant="M")
    server.api.buy(M27, 10, "96.6", participant="M")
    server.api.sell(U27, 5, "96.65", participant="M")
    server.api.buy("FLY", 4, "-0.045", participant="A")
    page = open_console(server, "#market/FLY")
    expect(page.locator(".tape tbody tr")).to_contain_text(["-0.0475"])
    prices = page.locator(".ladder th.price").all_text_contents()
    assert {"-0.045", "-0.050"} <= set(prices)
    assert "NaN" not in page.locator(".price svg").inner_html()
    page.locator(".tape tbody tr").first.click()
    expect(page.locator("dialog .leg")).to_have_text(
        [f"+1 {H27} at 96.5025", f"-2 {M27} at 96.600", f"+1 {U27} at 96.650"]
    )
    expect(page.get_by_role("dialog")).to_contain_text(f"Implied by {H27}, {M27} and {U27}")

    server.api.buy(H27, 1, "96.5025", participant="B")
    for side, name in (server.api.buy, "B"), (server.api.sell, "M"):
        side(H27, 1, "96.7025", participant=name)
        side("X", 1, 100, participant=name)
    page = open_console(server, "#sessions/A")
    expect(page.locator(".participants tbody tr")).to_contain_text(["+2,000.00 USD", " points"])
    expect(page.locator(".detail .pair tbody tr").first).to_contain_text(f"{H27}+4+2,000.00 USD")
