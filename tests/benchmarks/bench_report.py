"""500 replicates of the metapopulation in the report, in Chromium, beside a run on one thread."""

import shutil
import tempfile
from pathlib import Path

import lifecycle as lc
from tests.benchmarks.measuring import Unavailable, best, duration

# From a key to the finished page.
EDIT = """async (value) => {
  const box = document.querySelector("input[data-parameter=top_rate]");
  box.value = value;
  box.dispatchEvent(new Event("input"));
  await lifecycle.result("mean_catch");
}"""


def measure():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        raise Unavailable("it needs chromium")
    model, rates = lc.load("metapopulation"), iter(range(1, 99))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(lc.report(model, Path(folder, "page.html"), replicates=500, studies=False).as_uri())
        page.wait_for_selector("body[data-busy=false]")
        times = best(
            lambda: page.evaluate(EDIT, next(rates) / 50),
            lambda: lc.run(model, replicates=500, seed=1, threads=1),
        )
    yield duration("an edit: time against the run", *times, under=20)
