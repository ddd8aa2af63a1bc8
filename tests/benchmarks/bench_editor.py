"""The editor in Chromium: from a keystroke to its underline, and from a slider to its results."""

import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pytest

import lifecycle as lc
from tests.benchmarks.measuring import Unavailable, duration
from tests.editor.user import User, serving
from tests.programs import chromium

PAUSE = 0.2  # pipeline.js waits this long for the next key
ROUNDS = 5
# Each resolves with the seconds from an event to the change that answers it.
UNDERLINE = """() => { window.timed = new Promise((done) => addEventListener("keydown", ({timeStamp}) => {
    const watcher = new MutationObserver(() => document.querySelector(".underline.fault")
        && (watcher.disconnect(), done((performance.now() - timeStamp) / 1000)));
    watcher.observe(document.getElementById("text"), {subtree: true, childList: true, attributes: true});
}, {once: true, capture: true})) }"""
SLIDER = """(round) => new Promise((done) => {
    const [slider, start] = [document.querySelector("[type=range]"), performance.now()];
    const watcher = new MutationObserver(() => (watcher.disconnect(), done((performance.now() - start) / 1000)));
    watcher.observe(document.getElementById("results"), {childList: true});
    slider.value = Number(slider.min) + (slider.max - slider.min) * (round + 1) / 10;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def seconds(call, *arguments):
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def measure():
    from playwright.sync_api import sync_playwright

    try:
        path = chromium()
    except pytest.skip.Exception:
        raise Unavailable("it needs Chromium") from None
    largest = "tuolumne_individuals"
    with TemporaryDirectory() as folder, serving(Path(folder)) as editor, sync_playwright() as playwright:
        user = User(playwright.chromium.launch(executable_path=path).new_page())
        for name in ("starter", "winter_run", largest):
            file = Path(folder) / editor.folder.create(name, name)
            # The fault is in an expression, so all of the graph is read and compiled before it is found.
            file.write_text(
                file.read_text("utf-8").replace("\nformulas:\n", "\nformulas:\n  probe: pi\n"), "utf-8"
            )
            lc.load(file)
            user.page.goto(editor.address(file=file.name))
            user.page.wait_for_selector("#form .entries")
            if name != largest:
                user.wait()
                moves = [user.page.evaluate(SLIDER, turn) for turn in range(ROUNDS)]
                anew = min(seconds(lambda file=file: lc.run(lc.load(file))) for _ in range(3))
                yield duration(f"{name}: a slider's results against loading and running", median(moves), anew)
            typed, loads = [], []
            for turn in range(3 if name == largest else ROUNDS):
                loads.append(seconds(lc.load, file))
                typed.append(underlined(user, turn, while_running=name == largest) - PAUSE)
            during = ", during a run" if name == largest else ""
            yield duration(
                f"{name}: underline less the pause, against load{during}", min(typed), min(loads), 1.5
            )


def underlined(user, turn, while_running):
    user.type_over("probe: pi", f"probe: {turn} + pi")
    if while_running:
        user.page.wait_for_selector("#freshness >> text=Stop")
        user.page.wait_for_selector(f"#form >> text={turn} + pi", state="attached")
    else:
        user.wait()
    user.page.wait_for_selector(".chosen-lines")
    user.page.evaluate(UNDERLINE)
    user.page.keyboard.press("7")
    taken = user.page.evaluate("timed")
    user.type_over(f"probe: {turn} + pi7", "probe: pi").page.wait_for_selector("#verdict:not(.fault)")
    return taken
