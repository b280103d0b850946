"""The page of `pitsim inspect`, in a real browser."""

import asyncio
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import pitsim
from tests.support.server import write_venue

pytestmark = pytest.mark.plain_only
FLOW = """seconds,participant,symbol,side,quantity,price
0,RIVAL,NEAR,buy,300,99
0,RIVAL,NEAR,sell,500,101
5,<b>SELLER,NEAR,sell,200,99
8,RIVAL,NEAR,buy,500,101
8,RIVAL,NEAR,sell,500,103
30,RIVAL,X,buy,1,90
"""


async def late_to_cancel(client, fails):
    await client.book("NEAR", depth=2)
    await asyncio.sleep(1)
    order = await client.buy("NEAR", 100, 99)
    await asyncio.sleep(4.98 - client.now().timestamp() % 60)
    await order.cancel()
    assert not fails, "<i>gave up"
    await asyncio.sleep(20)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "flow.csv").write_text(FLOW)
    contracts = [
        {"symbol": symbol, "tick_size": 1, "reference_price": 100, "matching": "pro_rata"}
        for symbol in ("NEAR", "X")
    ]
    settings = {"venue": write_venue(folder, contracts=contracts, spreads=[]), "flow": folder / "flow.csv"}
    pitsim.backtest(
        late_to_cancel, **settings, latency_ms=50, params={"fails": [False, True]}, out=folder / "out"
    )
    command = [sys.executable, "-P", "-m", "pitsim", "inspect", folder / "out", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(found[0] for line in server.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            server.terminate()


@pytest.fixture
def page(browser, home):
    context, problems = browser.new_context(viewport={"width": 1440, "height": 900}), []
    page = context.new_page()
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url.startswith(home) or problems.append(request.url))
    page.goto(home)
    expect(page.locator(".was h2")).to_have_text("NEAR as it was")
    yield page
    context.close()
    assert problems == []


def bids(page, which):
    return page.locator(f'.{which} tr[data-price="99"] td.size.buy')


def test_a_fill_is_seen_coming_and_the_algorithm_hears_of_it_late(page):
    expect(page.locator(".orders tbody td")).to_have_text(
        ["▲ Buy NEAR", "99", "100", "2 of 2", "300", "100 at 99, pending cancel"]
    )
    expect(page.locator(".was .queue .order.marked")).to_have_count(1)
    expect(page.locator(".flight tbody")).to_contain_text("→ Exchange")
    expect(page.locator(".steps")).to_contain_text("<b>SELLER sells 200 NEAR")

    page.get_by_role("button", name="Forward").click()
    expect(bids(page, "was")).to_have_text("200")
    expect(bids(page, "knew")).to_have_text("400")
    expect(page.locator(".held")).to_contain_text("+50 NEAR, believed 0")
    expect(page.locator(".flight tbody")).to_contain_text("← Algorithm")

    page.reload()
    expect(bids(page, "was")).to_have_text("200")
    page.keyboard.press("ArrowLeft")
    expect(bids(page, "was")).to_have_text("400")


def test_a_fill_on_the_chart_or_in_a_list_opens_its_explanation(page):
    page.locator(".history circle").first.click()
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("ALGO1 bought 50 NEAR at 99, against <b>SELLER.")
    expect(dialog.locator("tr.current .fill")).to_have_text("50")
    expect(dialog).to_contain_text("Under other policies")
    expect(dialog.get_by_role("button", name="Bust")).to_have_count(0)
    page.keyboard.press("Escape")
    expect(page.locator(".fills")).to_contain_text("No fill lost money.")
    page.get_by_role("button", name="Worst markouts").click()
    expect(page.locator(".fills")).to_contain_text("No fill had a negative markout.")
    for name in ("Gains", "All"):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.locator(".fills tbody tr")).to_contain_text(["Buy 50 NEAR"])
    page.locator(".fills").get_by_role("button", name="Why?").click()
    expect(dialog).to_contain_text("against <b>SELLER.")


def test_a_time_a_contract_and_a_run_are_chosen(page):
    page.get_by_label("Time", exact=True).fill("noon")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("noon")
    page.get_by_label("Time", exact=True).fill("09:00:09")
    page.keyboard.press("Enter")
    expect(page.locator('.was tr[data-price="103"] td.size.sell')).to_have_text("500")
    page.locator(".contracts").get_by_role("button", name="X", exact=True).click()
    expect(page.locator(".knew")).to_contain_text("no market data for this contract")
    page.locator(".history svg").click(position={"x": 12, "y": 100})
    expect(page.locator(".steps h2")).to_contain_text("09:00:00")

    page.locator(".top select").select_option("1")
    page.get_by_text("This run failed").click()
    expect(page.locator("details pre")).to_contain_text("<i>gave up")
    expect(page.locator(".was h2")).to_have_text("NEAR as it was")


def test_nothing_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    expect(page.get_by_role("button", name="Forward")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
