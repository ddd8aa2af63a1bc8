"""The page in Firefox, which keeps pages and forms in its own way."""

import numpy as np
import pytest

import lifecycle as lc
from tests.review.report.firefox import firefox_tab
from tests.review.report.reader import enter, replicates

pytestmark = pytest.mark.slow
IDLE = "body[data-busy=false]"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with firefox_tab(tmp_path_factory.mktemp("profile")) as tab:
        yield tab
        assert not tab.errors


def value(tab, selector):
    return tab.evaluate("(s) => Number(document.querySelector(s).dataset.value)", selector)


def test_after_back_the_inputs_and_the_results_agree(tab, tmp_path):
    graph = {"extends": "snake_river", "report": {"inputs": "harvest_reduction", "outputs": "final_spawners"}}
    tab.goto(lc.report(graph, tmp_path / "snake.html").as_uri())
    tab.wait_for_selector(IDLE)
    enter(tab, "harvest_reduction", 0.35)
    (tmp_path / "other.html").write_text("<p id=other>")
    tab.goto((tmp_path / "other.html").as_uri())
    tab.go_back()
    tab.wait_for_selector(IDLE)
    assert tab.evaluate("() => document.querySelector('[data-parameter=harvest_reduction]').value") == "0.35"
    expected = lc.run(graph, {"harvest_reduction": 0.35}, backend="numpy")["final_spawners"]
    assert value(tab, "#trial-value") == pytest.approx(float(expected), rel=1e-9)
    for view in ("worksheet", "survival", "trials", "diagram", "assumptions"):
        tab.click(f"#tab-{view}")
        assert len(tab.evaluate("() => document.querySelector('section.current').innerText")) > 40


def test_a_trial_saved_during_a_slow_run_has_the_inputs_of_the_click(tab, tmp_path):
    report = {"inputs": "top_rate", "outputs": "mean_catch", "replicates": 2000}
    model = lc.load({"extends": "metapopulation", "report": report})
    tab.goto(lc.report(model, tmp_path / "slow.html", studies=False).as_uri())
    tab.wait_for_selector(IDLE)
    enter(tab, "top_rate", ".7")
    tab.click("#save-trial")
    assert tab.evaluate("() => document.body.dataset.busy") == "true"
    enter(tab, "top_rate", ".2")
    tab.click("#tab-trials")
    tab.wait_for_selector(f"{IDLE} #trial-list td.number")
    runs = lc.run(model, lc.grid(top_rate=[0.7, 0.2]), keep="mean_catch", replicates=2000, seed=1)[
        "mean_catch"
    ]
    assert value(tab, "#trial-list td.number") == pytest.approx(float(runs[0].mean()), rel=1e-9)
    np.testing.assert_allclose(replicates(tab, "mean_catch"), runs[1], rtol=1e-9)
