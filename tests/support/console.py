"""Ways to work the console's page in a test."""

from playwright.sync_api import expect


def rung(page, price):
    return page.locator(f'.ladder tr[data-price="{price}"]')


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def box(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def expect_notice(page, text):
    expect(page.get_by_role("alert")).to_contain_text(text)


def changes_asked(page):
    """The list grows with each request from the page that could change the exchange, as its method and body."""
    asked = []

    def note(request):
        if request.method != "GET" and "previews" not in request.url:
            asked.append((request.method, request.post_data_json))

    page.on("request", note)
    return asked
