import pytest
from playwright.sync_api import expect


@pytest.fixture
def open_console(browser):
    """Opens the console at laptop size. It must raise no error and ask nothing of any other host."""
    context, problems = browser.new_context(viewport={"width": 1280, "height": 720}), []

    def open_console(server, address="", status="● Live"):
        page, home = context.new_page(), f"http://127.0.0.1:{server.http_port}/"
        page.on("pageerror", problems.append)
        page.on("request", lambda request: request.url.startswith(home) or problems.append(request.url))
        page.goto(home + address)
        expect(page.get_by_role("status")).to_have_text(status)
        return page

    yield open_console
    context.close()
    assert problems == []
