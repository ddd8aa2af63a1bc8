"""The page must not mislead: what is typed, kept, shown and printed is what the numbers came from."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.cli import main
from tests.review.report.reader import downloaded, enter, number, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")

HERE = Path(__file__).parent
POND = HERE.parents[1] / "formats/1/pond.yaml"
RIVER = {
    "name": "鮭の川",
    "time": "1..20",
    "dimensions": {"origin": ["wild", "reared"]},
    "parameters": {
        "flow": 35000,
        "stocked": {"dims": ["year"], "unit": "fish", "value": list(range(10, 210, 10))},
        "kept": {"value": 0.8, "status": "printed", "source": "Equation 7"},
        "fitness": {"dims": ["origin"], "value": [1, 0.5]},
    },
    "stages": {"young": {"dims": ["origin"]}, "old": {"dims": ["origin"], "initial": 0}},
    "edges": {
        "outside -> young": {"release": "each(stocked * flow / 35000, origin)"},
        "young -> old": {"survival": "kept * fitness", "delay": "1 year"},
    },
    "studies": {
        "paper": {
            "inputs": {"kept": 0.5},
            "published": {"values": {"total(old)[year=2]": "7.5 fish"}, "tolerance": 0.01},
            "reference": {"values": {"total(old)[year=3]": "99 fish"}, "tolerance": 0.01},
        }
    },
}
SEASON = {
    "time": {"first": "2001-01-01", "last": "2001-01-30", "step": "1 day"},
    "dimensions": {"period": "1..3"},
    "parameters": {"rate": {"dims": ["period"], "unit": "fish", "value": [1, 2, 3]}, "length": "10 day"},
    "stages": {"pool": {"initial": 0}, "passed": {}},
    "edges": {
        "outside -> pool": {"release": "1 fish"},
        "pool -> pool": {"delay": "1 day"},
        "outside -> passed": {"release": "daily"},
    },
    "formulas": {"daily": "if(elapsed < 25 day, rate[period=min(floor(elapsed / length) + 1, 3)], 0)"},
}
SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll(".picture:not([hidden]) text")].map(
  (text) => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a))"""
FLOW = "[data-parameter=flow]"


def shared(browser, folder, model, **keywords):
    page, faults = browser.new_page(offline=True, viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: dialog.accept())
    with warnings.catch_warnings(action="ignore"):
        page.goto(lc.report(model, folder.mktemp("page") / "report.html", **keywords).as_uri())
    page.wait_for_selector("body[data-busy=false]")
    yield page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def river(browser, tmp_path_factory):
    yield from shared(browser, tmp_path_factory, RIVER)


@pytest.fixture(scope="module")
def tuolumne(browser, tmp_path_factory):
    yield from shared(browser, tmp_path_factory, "tuolumne", studies=False)


@pytest.fixture
def page(river):
    river.evaluate("localStorage.clear(), sessionStorage.clear()")
    river.reload()
    return river


def values(page, name):
    return page.evaluate("async (name) => (await lifecycle.result(name)).values", name)


def retype(page, selector, text):
    page.focus(selector)
    page.keyboard.press("Control+a")
    page.keyboard.type(text)
    page.keyboard.press("Tab")


@pytest.mark.slow
def test_controls_and_results_agree_after_back_and_reload(page):
    enter(page, "flow", 70000)
    page.fill("#cost", "3")
    page.select_option("#output", "young")
    for leave in (lambda: (page.goto("about:blank"), page.go_back()), page.reload):
        leave()
        assert [page.input_value(box) for box in (FLOW, "#cost", "#output")] == ["70000", "3", "young"]
        assert (number(page, "#trial-value"), number(page, "#cost-value")) == (800, 3e6 / 400)


def test_typed_commas_and_what_is_no_number(page):
    retype(page, "#cost", "2,5")
    for text, flow in {"70,000": 70000, "3,5": 3.5, "３５００": 3500, "12x": 3500, "1,2,3": 3500}.items():
        retype(page, FLOW, text)
        assert float(page.input_value(FLOW)) == flow
        assert values(page, "young")[0] == pytest.approx(flow / 3500)
        assert text == "３５００" or "“" in page.text_content(".parameter[data-name=flow] .problem")
    retype(page, "#cost", "-4")
    assert page.input_value("#cost") == "2.5" and "-4" in page.text_content("#cost-problem")


@pytest.mark.parametrize(
    ("box", "earlier"), [(FLOW, "35000"), ("[data-shifts=stocked]", "1.25"), ("#cost", "125")]
)
def test_an_emptied_box_gets_its_earlier_value(page, box, earlier):
    retype(page, box, earlier)
    before = values(page, "old")
    page.focus(box)
    for key in ["End", *["Backspace"] * len(earlier), "Tab"]:
        page.keyboard.press(key)
    assert page.input_value(box) == earlier and values(page, "old") == before


def test_times_scales_typed_cells(page):
    page.click(".parameter[data-name=stocked] summary")
    enter(page, "stocked", 1000, cell=0)
    enter(page, "stocked", 2000, cell=1)
    retype(page, "[data-shifts=stocked]", "1.1")
    assert values(page, "young")[:6:2] == pytest.approx([1100, 2200, 33])
    retype(page, "[data-shifts=stocked]", "1")
    assert values(page, "young")[:6:2] == pytest.approx([1000, 2000, 30])


@pytest.mark.parametrize(
    ("tab", "menu"), [("results", "step"), ("worksheet", "sheet-first"), ("survival", "survival-last")]
)
def test_a_year_can_be_typed_in_a_menu(page, tab, menu):
    page.click(f"#tab-{tab}")
    page.focus(f"#{menu}")
    page.keyboard.type("15")
    assert page.text_content(f"#{menu} option:checked") == "15"
    page.click("#tab-results")
    assert page.text_content("#step option:checked") == ("20" if menu == "sheet-first" else "15")


def test_a_trial_is_saved_once_and_names_its_benchmark(page, tmp_path):
    enter(page, "kept", 0.4)
    page.click("#freeze")
    enter(page, "kept", 0.6)
    page.fill("#trial-name", "mine")
    page.dblclick("#save-trial")
    saved = number(page, "#change-value")
    enter(page, "kept", 0.5)
    page.click("#freeze")
    page.click("#save-trial")
    page.click("#tab-trials")
    assert page.locator("#trial-list tbody tr").count() == 2
    assert "Benchmark: kept 0.4" in page.inner_text("#trial-list tbody tr >> nth=1")
    assert downloaded(page, "#export-csv", tmp_path).name == "鮭の川_trials.csv"
    page.click("[data-key='load 1']")
    assert "Its benchmark was kept 0.4" in page.inner_text("#loaded-note")
    page.click("text=Use that benchmark")
    assert number(page, "#change-value") == saved and not page.inner_text("#loaded-note")
    page.click("#tab-trials")
    page.press("[data-key='delete 1']", "Enter")
    assert page.evaluate("document.activeElement.dataset.key") == "delete 0"
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "trial-count"


def test_the_worksheet_exports_what_it_shows(page, tmp_path):
    page.click("#tab-worksheet")
    page.fill("#find-quantity", "old")
    page.select_option("#sheet-first", label="19")
    rows = rows_of(downloaded(page, "#export-worksheet", tmp_path))
    cells = page.eval_on_selector_all("#sheet td.number", "(all) => all.map((cell) => cell.dataset.value)")
    assert [row[year] for row in rows for year in list(row)[4:]] == cells
    assert [rows[0][key] for key in ("quantity", "note", "19")] == ["old", "total over origin", "216"]
    everything = rows_of(downloaded(page, "#export-everything", tmp_path))
    assert (everything[0]["quantity"], everything[0]["1"]) == ("young", "20")


def test_an_edge_shows_its_rate_its_labels_its_delay_and_what_was_changed(page):
    enter(page, "kept", 0.35)
    page.click("#tab-diagram")
    page.select_option("#diagram-entry", "young_to_old")
    assert number(page, "[data-rate=survival]") == pytest.approx(0.35 * 0.75)
    said = page.inner_text("#entry")
    for words in (
        "Changed; the graph has 0.8",
        "wild: 1; reared: 0.5",
        "reared: 0.175",
        "taken 1 year earlier",
    ):
        assert words in said
    assert "0.35 printed" not in said


def test_published_figures_are_tallied_apart_and_name_their_inputs(page):
    page.click("#tab-published")
    said = page.inner_text("#published")
    for words in ("Published figures: 1 of 1", "Reference checks: 0 of 1", "kept = 0.5"):
        assert words in said


def test_a_calibration_is_told(opened):
    paper = RIVER["studies"]["paper"]
    published = paper["published"] | {"calibrated": "The survival was fitted to this figure."}
    page = opened(RIVER | {"studies": {"paper": paper | {"published": published}}}, studies=True)
    said = page.text_content("#published")
    assert "Calibrated: The survival was fitted" in said and "1 after calibration" in said


def test_a_season_opens_on_its_total_and_dates_its_periods(opened):
    page = opened(SEASON)
    dates = page.locator(".parameter[data-name=rate] .dates").all_text_contents
    assert dates() == ["1 Jan to 10 Jan 2001", "11 Jan to 20 Jan 2001", "21 Jan to 25 Jan 2001"]
    assert number(page, "#trial-value") == 10 + 20 + 15
    page.click("#save-trial")
    page.select_option("#output", "pool")  # the same fish, day after day
    assert number(page, "#trial-value") == 15.5 and "mean of 1 Jan to 30 Jan" in page.inner_text("#tiles")
    page.select_option("#step", label="2001-01-03")
    assert number(page, "#trial-value") == 3
    enter(page, "length", 5)
    assert dates()[1] == "6 Jan to 10 Jan 2001"
    page.click("#tab-trials")
    assert number(page, "#trial-list td.number >> nth=0") == 45


@pytest.mark.slow
def test_a_slow_trial_holds_the_inputs_of_its_click_and_the_headline_is_the_graphs(tuolumne):
    page = tuolumne
    assert page.text_content(".dates[data-of=flow][data-at='15']") == "29 Apr to 12 May 1987"
    page.evaluate("""async () => {
      const box = document.querySelector("[data-parameter=flow][data-cell='15']");
      const type = (value) => ((box.value = value), box.dispatchEvent(new Event("input")));
      type(80);
      const saved = document.getElementById("save-trial").onclick();
      type(40);
      await saved;
    }""")
    values(page, "water_used")
    assert page.locator("#headline .link").all_text_contents() == ["Total recruits", "Water used"]
    water = number(page, "#headline [data-quantity=water_used] .number >> nth=2")
    assert water == pytest.approx((40 - 19.78) * 14 * 86400 / 1e6)
    assert not page.is_visible("[data-parameter=predators]")
    page.fill("#find-input", "predators")
    assert page.is_visible("[data-parameter=predators]")
    page.click("#tab-trials")
    assert "12 May 1987) 80 " in page.inner_text("#trial-list")
    assert number(page, "#trial-list td.number >> nth=0") > number(page, "#trial-value")


def test_the_diagram_is_readable_and_all_of_it_can_be_reached(tuolumne):
    page = tuolumne
    page.click("#tab-diagram")
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        for view in ("inputs", "cycle"):
            page.select_option("#diagram-view", view)
            assert page.evaluate(SMALLEST_TEXT) >= 10
            assert page.evaluate("""() => {
              const frame = document.querySelector(".picture:not([hidden])");
              const left = frame.getBoundingClientRect().left - frame.scrollLeft;
              return [...frame.querySelectorAll("text")].map((text) => text.getBoundingClientRect())
                .every((box) => box.left >= left && box.right <= left + frame.scrollWidth + 1);
            }""")


def test_printed_tables_are_readable_and_say_what_is_left_out(tuolumne):
    page = tuolumne
    page.set_viewport_size({"width": 690, "height": 900})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    widths = page.eval_on_selector_all(
        ".sheet thead th:first-child", "(all) => all.map((e) => e.offsetWidth)"
    )
    said, whole = page.inner_text("#sheet"), page.evaluate("document.documentElement.scrollWidth")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.emulate_media(media="screen")
    assert min(widths) > 150 and whole == 690
    for words in ("flows along edges are left out", "52 rows left out", "Only 7 of 280 steps"):
        assert words in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "offered"),
    [({}, False), ({"doc": "Another note."}, False), ({"stages": {"adults": {"initial": "7 fish"}}}, True)],
    ids=["the same graph", "another note", "other numbers"],
)
def test_trials_that_version_0_1_stored_open(opened, edit, offered):
    page = opened(lc.load(POND).spec | edit)
    kept = json.loads((HERE / "stored_by_0_1.json").read_text(encoding="utf-8"))
    page.evaluate("(kept) => Object.assign(localStorage, kept)", kept)
    page.reload()
    page.click("#tab-trials")
    assert page.is_visible("text=Bring them in") == offered
    if offered:
        page.click("text=Bring them in")
    cells = page.eval_on_selector_all(
        "#trial-list td.number", "(all) => all.map((cell) => +cell.dataset.value)"
    )
    np.testing.assert_allclose(cells, [810, 360, 450, 2e6 / 450])
    assert "Benchmark: survival 0.6" in page.inner_text("#trial-list")
    page.click("text=Load")
    assert ("It gave 810" in page.inner_text("#loaded-note")) == offered
    assert offered or number(page, "#change-value") == pytest.approx(450)


def test_trials_that_version_0_1_exported_run(capsys):
    assert main(["run", str(POND), "--scenarios", str(HERE / "exported_by_0_1.yaml")]) == 0
    assert "810" in capsys.readouterr().out
