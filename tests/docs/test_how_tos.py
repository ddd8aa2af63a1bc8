"""The two ways from a template to a decision, followed in full by commands alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle import bundled
from tests.docs.examples import Reader, blocks_of
from tests.programs import chromium
from tests.review.report.reader import number, replicates

pytestmark = pytest.mark.slow
DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page's commands, and opens the report that they write."""
    from playwright.sync_api import sync_playwright

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLOW_EXAMPLES", "1")
    with sync_playwright() as playwright:

        def opened(name, report):
            reader = Reader()
            for block in blocks_of((DOCS / name).read_text(encoding="utf-8")):
                reader.follow(block)
            page = playwright.chromium.launch(executable_path=chromium()).new_page()
            page.goto((tmp_path / report).as_uri())
            page.wait_for_selector("body[data-busy=false]")
            return page

        yield opened


def test_harvest_rules(follow):
    page = follow("harvest-rules.md", "rules.html")
    sheet = pd.read_excel("table.xlsx", "by rule", engine="calamine").set_index("rule")
    assert sheet["weakest_risk [percent]"].sort_values().index.tolist() == [
        "weak_stock",
        "escapement_goal",
        "fixed_rate",
    ]
    assert sheet["catch [fish]"].idxmin() == "weak_stock"
    assert sheet.loc["fixed_rate", "closed [percent]"] == 0 < sheet.loc["escapement_goal", "closed [percent]"]

    page.select_option("select[data-parameter=rule]", label="escapement_goal")
    page.wait_for_selector("body[data-busy=false]")
    result = lc.run(
        "rules.yaml", {"rule": "escapement_goal"}, replicates=500, seed=1, uncertainty="posterior.nc"
    )
    for name in ("spawners", "harvest_rate", "risk"):
        found = replicates(page, name)
        np.testing.assert_allclose(found, result[name].transpose(*found.dims), rtol=1e-9, err_msg=name)
    closed = number(page, "#headline [data-quantity=closed] td.number >> nth=0")
    assert 0 < closed == pytest.approx(float(result["closed"].mean()))
    assert number(page, "#risk [data-picks='5'] td >> nth=2") == pytest.approx(
        float(result["risk"].sel(stock="Fir").mean() / 100)
    )


def test_restoration_plan(follow):
    page = follow("restoration-plan.md", "plan.html")
    best = xr.load_dataset("best.nc")
    assert (np.diff(best["gain"]) > 0).all() and (best["total_cost"] <= 1e6 * best["budget"]).all()
    assert page.locator("#inputs .parameter >> nth=0").locator("label.tick:visible").count() == 24
    page.select_option("#scenario", label="budget 2 million USD")
    page.wait_for_selector("body[data-busy=false]")
    gain = number(page, "#headline [data-quantity=gain] td.number >> nth=0")
    assert gain == pytest.approx(float(best["gain"].sel(budget=2)), rel=1e-9)


def test_the_basins_best_set_is_the_best_of_all_that_the_budget_can_buy():
    model, budget = lc.load(bundled.TEMPLATES / "basin.yaml"), 1.5e6
    costs, sets = model.parameters["cost"].values, np.zeros((1, 24), dtype=bool)
    for project, cost in enumerate(costs):
        sets = np.vstack([sets, sets[sets @ costs + cost <= budget] | (np.arange(24) == project)])
    fund = xr.DataArray(np.where(sets, "yes", "no"), dims=["set", "project"])
    known = lc.run(model, {"fund": fund}, keep="gain")["gain"].max()
    best = lc.optimize(model, "fund", "gain", subject_to="total_cost <= 1.5e6 USD", progress=False)
    assert len(sets) > 10_000 and best["gain"] == pytest.approx(float(known), rel=1e-9)
