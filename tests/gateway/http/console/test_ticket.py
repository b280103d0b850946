import pytest
from playwright.sync_api import expect


@pytest.mark.plain_only
def test_the_ticket_says_what_a_passive_order_would_get(server, open_console):
    server.api.buy("NEAR", 40, 99)
    page = open_console(server, "#market/NEAR")
    page.locator("[name=quantity]").fill("60")
    joining = page.locator(".preview .joining")
    expect(joining.locator(".share")).to_contain_text(["6 of 10", "30 of 50", "60 of 100"])
    page.get_by_role("textbox", name="Price").fill("100")
    expect(joining).to_contain_text("It would have priority. From the next seller it would get")
    page.get_by_role("textbox", name="Price").fill("98")
    expect(joining).to_contain_text("Better prices hold 40.")
