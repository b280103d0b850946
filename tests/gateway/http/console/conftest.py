import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "the console's tests need chromium on PATH, or in $CHROMIUM"
        )
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def open_console(browser):
    """Opens the console at laptop size. It must raise no error and ask nothing of any other host."""
    context, problems = browser.new_context(viewport={"width": 1280, "height": 720}), []

    def open_console(server, address=""):
        page, home = context.new_page(), f"http://127.0.0.1:{server.http_port}/"
        page.on("pageerror", problems.append)
        page.on("request", lambda request: request.url.startswith(home) or problems.append(request.url))
        page.goto(home + address)
        expect(page.get_by_role("status")).to_have_text("● Live")
        return page

    yield open_console
    context.close()
    assert problems == []
