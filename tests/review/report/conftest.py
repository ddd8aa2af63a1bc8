import pytest

import lifecycle as lc
from tests.programs import chromium


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Writes a report and opens it offline. A script's error, or any request for another file, fails the test."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1300, "height": 800}), []

    def open_report(model, studies=False, **keywords):
        address = lc.report(model, tmp_path / "report.html", studies=studies, **keywords).as_uri()
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith((address, "blob:")) or faults.append(asked.url))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto(address)
        page.wait_for_selector("body[data-busy=false]")
        return page

    yield open_report
    context.close()
    assert not faults
