"""Replicates, risk, ticks and schedules on the page, in Chromium."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

import lifecycle as lc
from tests.review.report.reader import enter, number, replicates

IDLE = "body[data-busy=false]"
GRAPH = {
    "time": "2001..2012",
    "dimensions": {"stock": ["weak", "strong"]},
    "parameters": {
        "growth": {"dims": ["stock"], "value": [1.5, 3], "prior": "lognormal(growth, 0.2)"},
        "rate": 0.3,
        "floor": {"dims": ["stock"], "unit": "fish", "value": [45, 140]},
    },
    "stages": {
        "run": {"dims": ["stock"], "initial": [100, 300]},
        "catch": {},
        "spawners": {"dims": ["stock"]},
    },
    "edges": {
        "run -> catch": {"harvest": "if(closed, 0, rate)"},
        "run -> spawners": {},
        "spawners -> run": {
            "offspring": "ricker(spawners, growth, 1 / 500 fish) * lognormal(1, 0.5)",
            "delay": "1 year",
        },
    },
    "formulas": {
        "closed": "total(run) < 250 fish",
        "closures": "mean(closed, year)",
        "others": "poisson(rate * 100) + gamma(2, 1) + beta(0.3, 0.1) + uniform(0, 1)",
        "sometimes": "if(mean(normal(0, 1), year) > 0, closures, missing)",
    },
    "scenarios": {"fixed": {"growth": 2}},
    "report": {"outputs": ["spawners", "closures"], "replicates": 60, "below": "floor"},
}


def assert_same(page, result, *names):
    for name in names:
        found = replicates(page, name)
        np.testing.assert_allclose(found, result[name].transpose(*found.dims), rtol=1e-9, err_msg=name)


@pytest.mark.slow
def test_replicates_bands_and_risks_are_those_of_a_run(opened):
    model, chance = lc.load(GRAPH), {"seed": 7, "uncertainty": True}
    page = opened(model, **chance)
    chance |= {"replicates": 60, "backend": "numpy"}
    assert_same(page, lc.run(model, **chance), "spawners", "others")
    enter(page, "rate", 0.5)
    enter(page, "growth", 2.5, cell=1)
    page.wait_for_selector(IDLE)
    inputs = {"rate": 0.5, "growth[stock=strong]": 2.5}
    result = lc.run(model, inputs, **chance)
    assert_same(page, result, "spawners", "catch")
    closures = number(page, "#headline [data-quantity=closures] td.number >> nth=0")
    assert 0 < closures == pytest.approx(float(result["closures"].mean()))
    low, high = result["spawners"].sel(year=2012, stock="weak").quantile([0.05, 0.95]).values
    assert f"{low:.3g} to {high:.3g}" in page.inner_text("#headline")
    assert page.locator("#main-chart polygon").count() == 2

    risk = lc.viability(model, "spawners", "floor", inputs=inputs, **chance)["probability"].sel(year=2012)
    for place in (0, 1):
        assert number(page, f"#risk [data-picks='{place}'] td >> nth=0") == float(risk[place])
    page.select_option("#threshold-name", "")
    page.fill("#threshold", "90")
    assert number(page, "#risk [data-picks='0'] td >> nth=2") == pytest.approx(
        float((result["spawners"][:, 0] < 90).mean())
    )

    page.select_option("#output", "sometimes")
    assert f"missing in up to {int(result['sometimes'].isnull().sum())} of 60" in page.inner_text("#notices")
    page.select_option("#scenario", label="fixed")
    assert_same(page, lc.run(model, scenario="fixed", **chance), "spawners")


@pytest.mark.slow
def test_demographic_replicates_match_but_for_ties(opened):
    page = opened(GRAPH, demographic=True, replicates=300)
    found = replicates(page, "spawners")
    expected = lc.run(GRAPH, demographic=True, replicates=300, seed=1, backend="numpy")["spawners"].transpose(
        *found.dims
    )
    assert (found.values == expected.values).all(axis=(1, 2)).mean() >= 0.95
    assert ks_2samp(found[:, -1, 0], expected[:, -1, 0]).statistic <= 0.05


@pytest.mark.slow
def test_the_metapopulation_answers_while_it_computes(opened):
    page = opened("metapopulation", replicates=500)
    type_in = """(box) => {
      box.value = 0.7;
      box.dispatchEvent(new Event("input"));
      return new Promise((resolve) => setTimeout(() => resolve(document.body.dataset.busy)));
    }"""
    assert page.locator("input[data-parameter=top_rate]").evaluate(type_in) == "true" and page.workers
    assert_same(page, lc.run("metapopulation", {"top_rate": 0.7}, replicates=500, seed=1), "spawners", "PNI")
    page.select_option("#output", "ocean_to_ocean.died")  # whose replicates were not held
    page.wait_for_selector(f"{IDLE} #main-chart polygon")


PROJECTS = {
    "time": {"first": "2020-03-01", "last": "2020-05-30", "step": "1 day"},
    "dimensions": {"project": ["culvert", "fence", "weir"], "period": "1..7"},
    "parameters": {
        "fund": {"dims": ["project"], "choices": ["yes", "no"], "value": "no"},
        "benefit": {"dims": ["project"], "value": [4, 1, 2]},
        "flow": {"dims": ["period"], "unit": "cfs", "value": [1, 1, 5, 5, 2, 1, 1]},
        "peak": "2020-04-10",
        "most": 1,
    },
    "formulas": {
        "gain": "sum(if(fund == yes, benefit, 0), project)",
        "today": "flow[period=floor(elapsed / 14 day) + 1]",
        "after": "peak + 3 day",
        "spent": "sum(fund == yes, project) * 300 USD",
    },
    "report": {"inputs": ["fund", "flow", "peak"], "outputs": ["gain", "after", "spent"]},
}


@pytest.mark.slow
def test_ticks_schedules_dates_and_a_searchs_answers(opened):
    limit = "sum(fund == yes, project) <= most"
    best = lc.optimize(
        PROJECTS, "fund", "gain", subject_to=limit, inputs=lc.grid(most=[1, 2]), backend="numpy"
    )
    page = opened(PROJECTS, inputs=best)
    page.check("label.tick:has-text('fence') input")
    assert number(page, "#trial-value") == 1
    page.select_option("#scenario", label="most 2")
    assert number(page, "#trial-value") == 6 and number(page, "#cost-value") == pytest.approx(100)
    assert [box.is_checked() for box in page.locator(".tick input").all()] == [True, False, True]

    curve = page.locator(".schedule[data-of=flow]")
    before = curve.locator("path.trial").get_attribute("d")
    enter(page, "flow", 3, cell=0)
    assert curve.locator("path.trial").get_attribute("d") != before and "Apr" in curve.text_content()
    page.fill("input[data-parameter=peak]", "2020-04-20")
    assert "2020-04-23" in page.inner_text("#headline")

    page = opened(PROJECTS, inputs=best.sel(most=2))
    assert number(page, "#benchmark-value") == 6
