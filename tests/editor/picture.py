"""Takes the README's screenshot: python -m tests.editor.picture FILE.png"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from tests.editor.user import User, serving
from tests.programs import chromium

if __name__ == "__main__":
    with TemporaryDirectory() as folder, serving(Path(folder)) as editor, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        user = User(browser.new_page(viewport={"width": 1400, "height": 760}))
        user.open(editor.address(file=editor.folder.create("my_river", "starter"))).select("eggs → smolts")
        user.enter("capacity", "220000 smolt").choose("Result", "spawners")
        user.page.mouse.move(0, 0)
        user.page.screenshot(path=sys.argv[1])
