"""An editor of our own on loopback, and a user who works its page as a person would."""

import threading
from contextlib import contextmanager

from lifecycle.cli.commands.study import printed
from lifecycle.editor.server import Editor


@contextmanager
def serving(folder):
    editor = Editor(folder, printed, port=0)
    thread = threading.Thread(target=editor.serve)
    thread.start()
    try:
        yield editor
    finally:
        editor.server.should_exit = True
        thread.join()


class User:
    def __init__(self, page):
        self.page = page
        page.set_default_timeout(30_000)

    def wait(self):
        """Until the page has been idle for two frames, since one piece of work may start another."""
        self.page.evaluate(
            """async () => {
                for (let idle = 0, frames = 0; idle < 3; frames++) {
                    if (frames > 6000) throw Error("The page stays busy.");
                    await new Promise((go) => setTimeout(go, 15));
                    idle = document.body.dataset.busy === "false" ? idle + 1 : 0;
                }
            }"""
        )
        return self

    def open(self, address):
        self.page.goto(address)
        return self.wait()

    @property
    def text(self):
        return self.page.evaluate("ace.edit('text').getValue()")

    @property
    def scope(self):
        return self.page.locator("dialog" if self.page.locator("dialog").count() else "body")

    def press(self, name, within=None):
        scope = self.page.locator(within) if within else self.scope
        scope.get_by_role("button", name=name, exact=True).first.click()
        return self.wait()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()

    def control(self, label):
        boxes = self.scope.locator("input, textarea, select")
        exact, loose = (self.scope.get_by_label(label, exact=wanted).and_(boxes) for wanted in (True, False))
        return (exact if exact.count() else loose).first

    def enter(self, label, text):
        """In a form, as opposed to a dialog, leaving the box makes the edit."""
        box = self.control(label)
        box.fill(text)
        box.blur()
        return self.wait()

    def choose(self, label, value):
        self.control(label).select_option(value)
        return self.wait()

    def stage(self, name):
        return self.page.locator(f"[data-kind=stage][data-name='{name}'] .outline")

    def click_stage(self, name):
        self.stage(name).click(force=True)
        return self.wait()

    def select(self, name):
        if self.page.locator("#form [data-key=back]").count():
            self.press("‹ Model")
        return self.press(name, "#form")

    def add_stage(self, name, *ticks):
        self.press("Add stage").enter("Name", name)
        for tick in ticks:
            self.control(tick).check()
        return self.press("Add stage")

    def drag(self, source, target):
        def middle(name):
            self.stage(name).scroll_into_view_if_needed()
            box = self.stage(name).bounding_box()
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

        mouse, (x, y) = self.page.mouse, middle(source)
        mouse.move(x, y)
        mouse.down()
        mouse.move(x, y + 45, steps=2)
        mouse.move(*middle(target), steps=3)
        mouse.up()
        self.page.wait_for_selector("dialog .kinds label")
        return self.wait()

    def type_over(self, old, new):
        """In the text."""
        assert self.page.evaluate("(old) => Boolean(ace.edit('text').find(old, {wrap: true}))", old)
        self.page.evaluate("ace.edit('text').focus()")
        self.page.keyboard.insert_text(new)
        return self

    def paste(self, label, cells):
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page.evaluate("(cells) => navigator.clipboard.writeText(cells)", cells)
        self.control(label).focus()
        self.keys("Control+v")
        return self

    def column(self, result):
        """The table of a result, as columns of numbers."""
        self.page.select_option("#result", result)
        if self.page.get_attribute("#tabulate", "aria-pressed") == "false":
            self.press("Table")
        rows = self.page.eval_on_selector_all(
            "#results tbody tr",
            "(rows) => rows.map((row) => [...row.querySelectorAll('td')].map((td) => td.dataset.value))",
        )
        return [[float(value) for value in column] for column in zip(*rows, strict=True)]

    def export(self, title, path):
        self.press("Export")
        with self.page.expect_download() as download:
            self.page.locator("dialog .card", has_text=title).first.click()
        download.value.save_as(path)
        return self.wait()

    def said(self, selector):
        return self.page.inner_text(selector)
