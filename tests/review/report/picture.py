"""Takes the README's screenshot: python -m tests.review.report.picture FILE.png"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

import lifecycle as lc
from tests.programs import chromium

if __name__ == "__main__":
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium()).new_page(
            viewport={"width": 1360, "height": 1010}
        )
        page.goto(lc.report("winter_run", Path(folder) / "report.html", studies=False).as_uri())
        page.fill("[data-parameter=hatchery_release]", "400000")
        page.fill("[data-parameter=freeport_flow]", "45000")
        page.select_option("#step", "12")
        page.evaluate(
            "document.activeElement.blur(), scrollTo(0, 0), document.getElementById('inputs').scrollTo(0, 0)"
        )
        page.screenshot(path=sys.argv[1])
