import os
import shutil
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@dataclass
class Visit:
    page: Page
    faults: list = field(default_factory=list)
    """Requests, dialogs, and whatever the page threw or wrote to the console."""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("OWT_BT_REQUIRE_BROWSER") else pytest.skip
        stop("Chromium is not on PATH, so the reports were not opened in a browser")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file on a phone's screen, far from UTC, with every request refused."""
    context = browser.new_context(
        viewport={"width": 390, "height": 800}, timezone_id="Pacific/Auckland", offline=True
    )

    def open_page(path):
        seen, address = Visit(context.new_page()), path.as_uri()

        def refuse(route):
            seen.faults.append(f"request: {route.request.url}")
            route.abort()

        def dismiss(dialog):
            seen.faults.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        seen.page.route(lambda url: url != address, refuse)
        seen.page.on("dialog", dismiss)
        seen.page.on("console", lambda message: seen.faults.append(f"console: {message.text}"))
        seen.page.on("pageerror", lambda error: seen.faults.append(f"thrown: {error}"))
        seen.page.goto(address)
        seen.page.wait_for_selector(".chart:not(.drawn)", state="detached")
        return seen

    yield open_page
    context.close()
