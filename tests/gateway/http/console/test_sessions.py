import pytest
from playwright.sync_api import expect

from tests.support.console import button
from tests.support.fix import buy
from tests.support.priced_curve import CURVE, H27


@pytest.mark.plain_only
def test_notes_latency_and_money(start, open_console):
    server = start("--clock", "manual", **CURVE | {"contracts": []}, fees={"maker": 0.1234, "taker": 1.2345})
    server.api.sell(H27, 1, "96.5")
    server.logon("ALGO").ask(buy("filled", 1, "96.5", H27), buy("off-tick", 1, "96.5001", H27))
    page = open_console(server, "#sessions/ALGO")
    expect(page.locator(".notes tbody tr").first).to_contain_text(
        "09:00:00.000ALGO request rejectedClOrdID off-tick"
    )
    expect(page.locator(".messages tbody tr").first).to_contain_text("09:00:00.000")
    expect(page.locator(".participants tr.current").get_by_title("1.2345 USD").first).to_have_text("1.23 USD")
    page.get_by_label("Latency each way").fill("2.5")
    button(page, "Set").click()
    expect(page.locator(".faults .warning")).to_have_text(
        "In force: inbound latency ms 2.5, outbound latency ms 2.5"
    )
