import shutil

import pytest

from tests.editor.user import User, serving
from tests.programs import chromium


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """Shared, since its workers take seconds to start."""
    with serving(tmp_path_factory.mktemp("editor")) as editor:
        yield editor


@pytest.fixture
def folder(server):
    yield server.folder.path
    for path in server.folder.path.iterdir():
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_tab(browser, folder):
    """Opens a tab of one browser. A script's error, or a request to another computer, fails the test."""
    context, faults = browser.new_context(viewport={"width": 1440, "height": 900}), []

    def open_tab(address):
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        local = ("http://127.0.0.1:", "blob:", "data:")
        page.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
        return User(page).open(address)

    yield open_tab
    context.close()
    assert not faults


@pytest.fixture
def user(server, folder, new_tab):
    """At work on a copy of the starter, called river.yaml."""
    return new_tab(server.address(file=server.folder.create("river", "starter")))
