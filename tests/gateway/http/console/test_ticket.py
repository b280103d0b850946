import pytest
from playwright.sync_api import expect

from tests.support.console import box, button, changes_asked, expect_notice, rung

pytestmark = pytest.mark.plain_only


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


def place(server, **terms):
    order = {"participant": "CONSOLE", "symbol": "X", "side": "buy", "quantity": 10, "price": 99} | terms
    return server.api.request("POST", "/api/orders", order)["order_id"]


def test_a_double_click_or_a_held_key_acts_once(server, open_console):
    page = open_console(server, "#market/X")
    asked = changes_asked(page)
    page.locator("button.send").dblclick()
    button(page, "Amend").click()
    box(page, "Total lots").fill("7")
    page.locator("button.send").dblclick()
    expect(rung(page, "100.00").locator(".size.buy")).to_have_text("7")
    box(page, "Lots").press("Enter")
    expect_notice(page, "Lots: give a whole number")

    box(page, "Lots").fill("3")
    button(page, "Buy at 99.00").focus()
    for _ in range(3):
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    expect(box(page, "Price")).to_have_value("99.00")
    page.evaluate("for (const _ of [1, 2]) document.querySelector('.ticket form').requestSubmit()")
    expect(page.locator(".own-orders tbody tr")).to_have_count(2)
    assert [(method, body["quantity"]) for method, body in asked] == [("POST", 10), ("PATCH", 7), ("POST", 3)]


@pytest.mark.parametrize(
    ("terms", "label", "text", "change"),
    [
        ({"stop_price": 105, "price": None}, "Stop at", "106.00", {"stop_price": "106.00"}),
        ({"display_quantity": 3}, "Iceberg showing", "2", {"display_quantity": 2}),
        ({}, "Total lots", "1,000", {"quantity": 1000}),
    ],
)
def test_an_amendment_sends_what_was_changed(server, open_console, terms, label, text, change):
    order_id = place(server, **terms)
    page = open_console(server, "#market/X")
    asked = changes_asked(page)
    button(page, "Amend").click()
    box(page, label).fill(text)
    page.keyboard.press("Enter")
    expect_notice(page, "0 filled")
    assert asked == [("PATCH", change)]
    assert server.api.request("GET", f"/api/orders/{order_id}").items() >= change.items()


def test_what_is_blank_unchanged_or_ambiguous_is_not_sent(server, open_console):
    place(server)
    page = open_console(server, "#market/X")
    asked = changes_asked(page)
    button(page, "Amend").click()
    for label, text, complaint in [
        ("Price", "99", "nothing has been changed"),
        ("Price", "", "Price: give a price"),
        ("Total lots", "1.000", "Lots: give a whole number"),
    ]:
        expect(box(page, "Total lots")).to_be_visible()
        box(page, label).fill(text)
        page.keyboard.press("Enter")
        expect_notice(page, complaint)
    button(page, "Leave it").click()
    box(page, "Lots").fill("5")
    box(page, "Price").fill("99,250")
    expect(page.locator(".preview")).to_contain_text("with no commas")
    page.keyboard.press("Enter")
    box(page, "Price").fill("")
    expect(page.locator("button.send")).to_have_text("▲ Buy at market")
    assert asked == []


def test_a_reset_ends_an_amendment(server, open_console):
    place(server)
    page = open_console(server, "#market/X")
    button(page, "Amend").click()
    box(page, "Total lots").fill("1")
    server.api.request("POST", "/api/reset")
    expect_notice(page, "has been reset")
    asked = changes_asked(page)
    box(page, "Total lots").fill("60")
    page.keyboard.press("Enter")
    button(page, "Leave it").click()
    expect(box(page, "Lots")).to_have_value("")
    assert asked == []


def test_a_click_on_a_price_starts_a_new_order_even_during_an_amendment(server, open_console):
    place(server, participant="OTHER")
    page = open_console(server, "#market/X")
    asked = changes_asked(page)
    rung(page, "99.00").locator(".order").click()
    expect(box(page, "Total lots")).to_be_visible()
    button(page, "Buy at 99.50").click()
    box(page, "Lots").fill("5")
    page.keyboard.press("Enter")
    expect_notice(page, "5 open")
    assert [(method, body["participant"], body["price"]) for method, body in asked] == [
        ("POST", "CONSOLE", "99.50")
    ]


def test_nothing_is_sent_while_an_amendment_opens_and_one_that_came_too_late_says_so(server, open_console):
    place(server, quantity=100)
    page, held = open_console(server, "#market/X"), []
    asked = changes_asked(page)
    page.route("**/api/orders/*", lambda route: held.append(route), times=1)
    button(page, "Amend").click()
    expect(page.locator("button.send")).to_be_disabled()
    box(page, "Lots").press("Enter")
    held[0].continue_()
    box(page, "Total lots").fill("30")
    server.api.sell("X", 60, 99)
    page.keyboard.press("Enter")
    expect_notice(page, "60 had already filled, so a total of 30 ends the order")
    assert asked == [("PATCH", {"quantity": 30})]


def test_an_amendment_from_a_page_that_has_not_heard_of_a_reset_is_refused(server, open_console):
    order_id = place(server)
    page = open_console(server, "#market/X")
    button(page, "Amend").click()
    box(page, "Total lots").fill("1")
    page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    server.api.request("POST", "/api/reset")
    assert place(server, participant="OTHER") == order_id
    page.keyboard.press("Enter")
    expect_notice(page, "Nothing was done: the exchange has been reset")
    assert server.api.request("GET", f"/api/orders/{order_id}")["quantity"] == 10


def test_only_the_side_lots_and_trader_carry_over(server, open_console):
    server.api.buy("NEAR", 1, 98)
    server.api.sell("NEAR", 1, 102)
    page = open_console(server, "#market/X")
    box(page, "Trade as").fill("Zoë")
    page.get_by_label("Kind of order").select_option("stop_price")
    box(page, "Stop at").fill("95")
    page.locator("[name=side]").select_option("sell")
    button(page, "NEAR").click()
    expect(page.locator(".ladder h2")).to_have_text("NEAR")
    page.locator("button.send").click()
    expect_notice(page, "0 filled, 10 open")
    (order,) = server.api.request("GET", "/api/orders?participant=Zo%C3%AB")
    assert (order["side"], order["price"], order["stop_price"]) == ("sell", "102", None)
    page.reload()
    expect(box(page, "Trade as")).to_have_value("Zoë")
    expect(page.locator(".own-orders tbody tr")).to_have_count(1)


def test_there_is_no_live_ticket_for_a_contract_other_than_the_addresss(server, open_console):
    page = open_console(server, "#market/NEARR")
    expect(page.locator(".unknown")).to_contain_text("There is no contract 'NEARR'. Did you mean 'NEAR'?")
    expect(page.locator(".ticket")).to_have_count(0)
    button(page, "X").click()
    expect(page.locator("button.send")).to_be_enabled()
    page.route("**/api/live*", lambda route: route.abort())
    button(page, "P").click()
    expect(page.locator("button.send")).to_be_disabled()


def test_a_request_that_gets_no_answer_is_told_in_words(server, open_console):
    page = open_console(server, "#market/X")
    page.route("**/api/orders*", lambda route: route.abort())
    page.locator("button.send").click()
    expect_notice(page, "pitsim did not answer. Check whether this was done")


def test_an_order_that_ends_under_the_pointer_keeps_its_row(server, open_console):
    place(server, price=99)
    place(server, price=98)
    page = open_console(server, "#market/X")
    button(page, "Cancel").first.hover()
    server.api.sell("X", 10, 99)
    expect(page.locator(".own-orders tbody tr")).to_contain_text(["ended", "98.00"])
    expect(button(page, "Cancel").first).to_be_disabled()
    page.mouse.move(0, 0)
    expect(page.locator(".own-orders tbody tr")).to_have_count(1)


@pytest.mark.parametrize("width", [375, 900, 1180])
def test_the_whole_ticket_can_be_reached_at_any_width(server, open_console, width):
    page = open_console(server, "#market/X")
    page.set_viewport_size({"width": width, "height": 720})
    page.get_by_label("Kind of order").select_option("expire_time")
    expect(box(page, "GTD, until")).to_be_visible()
    expect(page.locator(".ticket")).to_be_in_viewport()
    page.locator(".ticket").scroll_into_view_if_needed()
    for control in page.locator(".ticket :is(input, select, .send)").all():
        expect(control).to_be_in_viewport(ratio=0.99)
        assert control.bounding_box()["width"] >= 55
    assert page.evaluate("document.documentElement.scrollWidth") == width
