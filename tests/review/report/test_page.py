"""The page, as a reader uses it in Chromium."""

import re
from functools import partial

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli import main
from tests.compiler.test_individuals import river
from tests.review import awkward
from tests.review.report.reader import downloaded, enter, number, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")

TOTALS = """(names) => Promise.all(names.map(async (name) =>
  String((await lifecycle.result(name)).values.reduce((a, b) => a + (b || 0), 0))))"""
TYPE = """(box, value) => {
  box.value = value;
  box.dispatchEvent(new Event("input"));
  return document.getElementById("activity").textContent;
}"""
run = partial(lc.run, backend="numpy")


def assert_page_matches(page, model, result):
    names = [name for name in result.data_vars if name != "flagged"]
    fetch = """(names) => Promise.all(names.map(async (name) => {
      const found = await lifecycle.result(name);
      return { ...found, values: found.values.join(" ") };
    }))"""
    for name, found in zip(names, page.evaluate(fetch, names), strict=True):
        expected, pooled = result[name], found["pooled"]
        if pooled and (stage := name.rpartition(".")[0]) in model.stages:
            expected = (expected * result[stage]).sum(pooled) / result[stage].sum(pooled).where(
                lambda fish: fish != 0
            )
        elif pooled:
            adds_up = name in model.stages or expected.attrs["units"] in ("fish", "fry", "egg", "smolt")
            expected = (expected.sum if adds_up else expected.mean)(pooled, skipna=False)
        wanted = expected.transpose(*found["dims"]).values.ravel()
        scale = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
        np.testing.assert_allclose(
            np.array(found["values"].split(), float), wanted, rtol=1e-9, atol=1e-13 * scale, err_msg=name
        )
        assert found["flagged"] == bool(result["flagged"])


def test_individuals_have_the_luck_of_a_run_and_are_summed(opened):
    ahead = "cumulative(fry, fish_id, by=uniform(0, 1), within=fry.place) / 1000 fish"
    model = lc.load(river(100, edge={"survival": f"1 / (1 + {ahead})"}))
    page = opened(model)
    assert page.evaluate("async () => (await lifecycle.result('fry')).pooled") == ["fish_id"]
    assert_page_matches(page, model, run(model).isel(replicate=0))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name == "snake_river" else [pytest.mark.slow])
        for name in bundled.model_names()
        if name != "tuolumne_individuals"
    ],
)
def test_a_changed_input_matches_a_run(opened, name):
    model = lc.load(name)
    page = opened(model)
    is_slow, inputs = bool(page.workers), {}
    before = page.evaluate(TOTALS, [*(model.stages or model.formulas)])
    for key, parameter in model.parameters.items():
        box = page.locator(f'input[data-parameter="{key}"]:enabled')
        if box.count() == 1 or (box.count() and box.first.get_attribute("data-cell") == "all"):
            inputs[key] = 0.9 * float(np.nanmean(parameter.values)) or 0.3
            said = box.first.evaluate(TYPE, inputs[key])
            assert said == "Computing in the background…" * is_slow
            if page.evaluate(TOTALS, [*(model.stages or model.formulas)]) != before:
                break
    else:
        pytest.fail("No input changes the run.")
    assert is_slow or name != "tuolumne"
    assert_page_matches(page, model, lc.run(model, inputs, backend="native" if is_slow else "numpy"))
    page.set_viewport_size({"width": 360, "height": 700})
    visit = """() => [...document.querySelectorAll("[role=tab]")].map((tab) => {
      tab.click();
      return [document.documentElement.scrollWidth, document.querySelector("section.current").innerText];
    })"""
    for width, text in page.evaluate(visit):
        assert width == 360 and len(text) > 40 and not re.search(r"undefined(?! without)|NaN|\[object", text)


@pytest.mark.slow
def test_benchmark_change_cost_and_defaults(opened):
    page = opened("winter_run")
    enter(page, "exports", 3000)
    page.click("#freeze")
    enter(page, "hatchery_release", 400000)
    page.select_option("#output", "adults")
    page.select_option("#step", "12")
    page.fill("#cost", "2.5")
    trial, benchmark = (
        run("winter_run", {"exports": 3000} | more) for more in ({"hatchery_release": 4e5}, {})
    )
    expected = lc.compare(trial, benchmark, "adults[year=12]", cost=2.5e6)
    for tile, name in {
        "trial": "trial",
        "benchmark": "benchmark",
        "change": "change",
        "cost": "cost_per_fish",
    }.items():
        assert number(page, f"#{tile}-value") == pytest.approx(float(expected[name]), rel=1e-9)
    assert page.locator("#main-chart path").count() == 2 and page.locator("#cost-chart path").count() == 1

    page.click("#tab-worksheet")
    page.select_option("#sheet-shows", "benchmark")
    cell = "tr[data-quantity=ocean][data-cell='4'] td.number >> nth=7"
    assert number(page, cell) == pytest.approx(
        float(benchmark.ocean.sel(year=7, origin="hatchery", age=3)), rel=1e-9
    )
    page.click("#tab-survival")
    survival = trial.smolts / trial.fry
    departure = number(page, "#factors tr:has-text('fry → smolts') td >> nth=4")
    assert departure == pytest.approx(100 * float(survival[3] / survival.mean() - 1), rel=1e-9)

    page.click("#defaults")
    assert page.input_value("[data-parameter=exports]") == "7500"
    assert_page_matches(page, lc.load("winter_run"), run("winter_run"))
    page.select_option("#scenario", label="brandes")
    assert_page_matches(page, lc.load("winter_run"), run("winter_run", scenario="brandes"))
    page.click("#defaults")
    page.reload()
    assert "Benchmark: exports 3,000 cfs." in page.text_content("#benchmark-note")
    assert page.text_content("#cost-value").endswith("no gain")


def test_warnings_flags_and_an_empty_field(opened):
    page = opened("snake_river")
    assert not page.text_content("#notices")
    enter(page, "prespawn_survival", 1.2)
    assert "Prespawn survival is 1.2, outside its range of 0 to 1." in page.text_content(".notice.warning")
    assert "escapement_to_spawners is 1.2, which is outside 0..1 (age 3)." in page.text_content(
        ".notice.flag"
    )
    enter(page, "prespawn_survival", "")
    assert "Enter a number" in page.text_content(".parameter[data-name=prespawn_survival]")
    page.click("#defaults")
    assert not page.text_content("#notices")


@pytest.mark.slow
def test_trials_are_kept_renamed_and_exported(opened, tmp_path):
    page = opened("snake_river", scenario="reconciled")
    page.evaluate("""async () => {
      const box = document.querySelector("[data-parameter=harvest_reduction]");
      document.getElementById("tab-published").click(); // which has nothing to draw again
      for (let i = 1; i <= 101; i++) {
        box.value = i / 200;
        box.dispatchEvent(new Event("input"));
        await document.getElementById("save-trial").onclick();
      }
    }""")
    page.click("#tab-results")
    enter(page, "ocean_survival", 0.75, cell=2)
    page.fill("#trial-name", "Trial 1")
    page.press("#trial-name", "Enter")
    page.click("#tab-trials")
    assert page.input_value("#trial-list input >> nth=0") == "Trial 1 (2)"
    page.fill("#trial-list input >> nth=0", '=1+1, "b": #')
    page.press("#trial-list input >> nth=0", "Enter")
    page.reload()
    page.click("#tab-trials")
    assert page.locator("#trial-list tbody tr").count() == 102

    rows = rows_of(downloaded(page, "#export-csv", tmp_path))
    assert [row["trial"] for row in rows[:2]] == ['\'=1+1, "b": #', "Trial 101"]
    inputs = {"harvest_reduction": 0.505, "ocean_survival[age=3]": 0.75}
    expected = run("snake_river", inputs, scenario="reconciled").spawners
    assert float(rows[0]["value"]) == pytest.approx(float(expected[-1]), rel=1e-9)
    assert {key: float(rows[0][key]) for key in inputs} == inputs

    scenarios, out = downloaded(page, "#export-scenarios", tmp_path), tmp_path / "out.nc"
    assert (
        main(["run", "snake_river", "--scenarios", str(scenarios), "--keep", "spawners", "--out", str(out)])
        == 0
    )
    result = xr.load_dataset(out, engine="h5netcdf").spawners
    assert result.sizes["scenario"] == 102
    np.testing.assert_allclose(result.sel(scenario='=1+1, "b": #'), expected, rtol=1e-12)

    page.click("#trial-list button:text('Load') >> nth=101")
    assert page.input_value("[data-parameter=harvest_reduction]") == "0.005"
    page.click("#clear-benchmark")
    assert page.text_content("#tab-trials") == "Trials" and page.locator("#main-chart path").count() == 1


@pytest.mark.slow
def test_series_and_choices_are_exported_for_a_longer_run(opened, tmp_path):
    page = opened("winter_run", time={"last": 30})
    page.fill("[data-shifts=initial_spawners]", "1.1")
    page.click(".parameter[data-name=initial_spawners] summary")
    enter(page, "initial_spawners", 800, cell=28)
    enter(page, "initial_spawners", "", cell=3)
    page.fill("#find-input", "coefficients")
    page.select_option("[data-parameter='delta.coefficients']", label="memo")
    page.click("#save-trial")
    page.click("#tab-trials")
    scenarios, out = downloaded(page, "#export-scenarios", tmp_path), tmp_path / "out.nc"
    assert main(["run", "winter_run", "--scenarios", str(scenarios), "--last", "30", "--out", str(out)]) == 0
    result = xr.load_dataset(out, engine="h5netcdf")
    assert (result.adults[0], result.adults[28]) == (1650, 800)
    assert_page_matches(page, lc.load("winter_run"), result)


def test_text_stays_text(opened, tmp_path):
    page = opened(awkward.TEXT)
    assert page.title() == page.text_content("h1") == awkward.TEXTS[0]
    assert page.text_content("#question") == awkward.TEXTS[4]
    assert page.locator("script").count() == 3 and not page.locator("b:text-is('x')").count()
    for cell in (2, 3):
        enter(page, "rate", 0.9, cell)
        page.click("#save-trial")
    page.click("#tab-worksheet")
    assert page.locator("#sheet .label th").all_text_contents() == awkward.TEXTS[:4]
    assert rows_of(downloaded(page, "#export-worksheet", tmp_path))[3]["quantity"] == "young[kind='a\"b']"
    page.click("#tab-trials")
    assert rows_of(downloaded(page, "#export-csv", tmp_path))[0]["rule"] == "'=1+1"
    graph = tmp_path / "both.yaml"
    graph.write_text(
        lc.load(awkward.TEXT).to_yaml() + downloaded(page, "#export-scenarios", tmp_path).read_text()
    )
    young = run(graph, scenario=["Trial 1", "Trial 2"]).young.sel(year=2001)
    np.testing.assert_allclose(young.transpose("scenario", "kind"), [[10, 20, 90, 40], [10, 20, 90, 90]])


@pytest.mark.slow
def test_keyboard_diagram_assumptions_comparisons_and_print(opened):
    page = opened("snake_river", studies=True)
    page.focus(".parameter[data-name=harvest_reduction] [type=range]")
    page.keyboard.press("ArrowRight")
    assert page.input_value("[data-parameter=harvest_reduction]") == "0.01"
    page.focus("#tab-results")
    for key in ("End", "ArrowLeft"):
        page.keyboard.press(key)
    assert "Printed" in page.inner_text("#assumptions") and "Methods, ageing" in page.inner_text(
        "#assumptions"
    )
    page.keyboard.press("ArrowRight")
    assert "44 of 44 figures within" in page.inner_text("#published")
    assert "known shortfall" in page.inner_text("#published")

    page.click("#tab-diagram")
    page.press("#cycle-edge-spawners_to_eggs", "Enter")
    for words in ("female_share * eggs_per_female", "4,300 egg/fish", "Methods, production"):
        assert words in page.inner_text("#entry")
    page.click("#cycle-stage-smolts")
    expected = run("snake_river", {"harvest_reduction": 0.01}).smolts[-1]
    assert number(page, "#entry [data-quantity=smolts]") == pytest.approx(float(expected), rel=1e-9)
    unnamed = "[...document.querySelectorAll('input, select')].filter((e) => !e.labels.length && !e.ariaLabel).length"
    assert page.evaluate(unnamed) == 0

    page.set_viewport_size({"width": 690, "height": 900})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert all(page.is_visible(part) for part in ("#main-chart svg", "#sheet", "#assumptions", "#published"))
    assert not page.is_visible("nav") and page.evaluate("document.documentElement.scrollWidth") == 690


def test_draws_and_a_model_of_formulas_alone(opened):
    page = opened(
        {"time": "2000..2000", "parameters": {"usual": 3}, "formulas": {"luck": "lognormal(usual, 0.5)"}}
    )
    assert "gives its mean" in page.text_content("#notices")
    assert number(page, "#trial-value") == pytest.approx(3)


def test_inputs_that_cannot_change_the_output_come_last_and_say_so(opened, tmp_path):
    page = opened(
        {
            "time": "1..3",
            "parameters": {
                "price": 2,
                "first": "9 fish",
                "late": 0.5,
                "kind": {"choices": ["wet", "dry"], "value": "wet"},
            },
            "stages": {"young": {"initial": "first"}, "old": {"initial": 0}},
            "edges": {"young -> old": {"survival": "late", "delay": "1 year"}},
            "formulas": {"cost": "price * 2", "weather": "kind"},
        }
    )
    idle = page.locator(".parameter:has(.idle:not(:empty)) b").all_text_contents
    assert page.locator(".parameter b").all_text_contents() == ["First", "Late", "Price", "Kind"]
    assert idle() == ["Price", "Kind"] and "Does not affect old." in page.text_content("#inputs")
    enter(page, "price", 3)
    assert page.text_content("#change-value small") == "no effect on this output"
    enter(page, "late", 0.6)
    assert page.text_content("#change-value small") == "only in other steps"
    page.select_option("#output", "cost")
    assert idle() == ["First", "Late", "Kind"]

    page.select_option("[data-parameter=kind]", label="dry")
    page.click("#tab-worksheet")
    page.select_option("#sheet-shows", "change")
    rows = {
        row["quantity"]: row["whole run"] for row in rows_of(downloaded(page, "#export-worksheet", tmp_path))
    }
    assert (rows["cost"], rows["weather"]) == ("2", "")
