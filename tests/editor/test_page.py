"""The editor in Chromium, worked as a user would."""

import random
import re

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.copying import origins
from lifecycle.editor.folder import EMPTY
from tests.fuzzing import examples

pytestmark = pytest.mark.slow

DRAWN = """\
time: {first: 2025, last: 2032}

dimensions:
  age: 2..4

parameters:
  maturation_rate: {dims: [age], value: [0.11, 0.44, 1], range: [0, 1]}
  ocean_survival: {value: 0.8, range: [0, 1]}
  harvest_rate: {value: 0.3, range: [0, 1]}
  eggs_per_spawner: 2000 egg/fish
  smolt_productivity: 0.1 smolt/egg
  smolt_capacity: 150000 smolt
  smolt_survival: {value: 0.04, range: [0, 1]}
  flow:
    dims: [year]
    unit: cfs
    value: {2025: 900, 2026: 400, 2027: 1200, 2028: 1000, 2029: 650, 2030: 800, 2031: 1100, 2032: 950}
  good_flow: 1000 cfs

stages:
  ocean: {dims: [age], initial: {2: 1000, else: 0}}
  returns:
  catch:
  spawners:
  eggs: {unit: egg}
  smolts: {unit: smolt}

edges:
  ocean -> returns:
    maturation: maturation_rate
  ocean -> ocean:
    survival: ocean_survival
    advance: age
    delay: 1 year
  returns -> catch:
    harvest: harvest_rate
  returns -> spawners:
  spawners -> eggs:
    fecundity: eggs_per_spawner
  eggs -> smolts:
    survivors: beverton_holt(taken, smolt_productivity, smolt_capacity)
  smolts -> ocean:
    survival: smolt_survival * flow / good_flow
    into: {age: 2}
    delay: 2 years
    in_transit: {2: 1000, else: 0}

scenarios:
  restored:
    smolt_capacity: 300000 smolt
"""


def test_a_life_cycle_is_drawn_from_nothing_without_typing_yaml(server, folder, new_tab, tmp_path):
    user = new_tab(server.address())
    user.page.get_by_text("empty graph").click()
    user.enter("Name of your graph", "my river").page.click("dialog .primary")
    user.page.wait_for_selector("#desk")
    user.wait().enter("To", "2032").add_stage("ocean", "One count for each age")
    assert user.page.get_attribute("#results [data-result=ocean]", "data-value") == "0"
    for name in ("returns", "catch", "spawners", "eggs", "smolts"):
        user.add_stage(name)
    user.drag("ocean", "returns").press("Connect")
    assert "closes a cycle" in user.drag("ocean", "ocean").said("dialog")
    user.press("Connect").drag("returns", "catch").press("Connect")
    user.drag("returns", "spawners").choose("How", "all").press("Connect")
    user.drag("spawners", "eggs").press("Connect")
    user.drag("eggs", "smolts").choose("How", "beverton_holt").page.fill("[name='c value']", "150000")
    user.press("Connect").drag("smolts", "ocean").enter("Delay", "2").page.fill("[name='s value']", "0.04")
    assert user.press("Connect").said("#verdict") == "No faults"

    user.enter("Expression for survival", "smolt_survival * flow / good_flow").press("Make flow a parameter")
    user.paste("Value", "Flow (cfs)\n900\n400\n1200\n1000\n650\n800\n1100\n950\n")
    assert "8 values, in cfs" in user.said(".preview")
    user.press("Use these values").press("Make good_flow a parameter").enter("Value", "1000 km")
    assert user.page.locator("[data-name=smolts_to_ocean] .flag.fault").count() == 1
    assert user.page.locator(".underline.fault").count() and "Stale" in user.said("#freshness")
    assert user.press("Put good_flow in cfs").said("#verdict") == "No faults"

    user.press("‹ Model").press("+ Add scenario").enter("Name", "restored").press("Add scenario")
    user.choose("Change a parameter", "smolt_capacity").enter("smolt_capacity", "300000 smolt")
    restored, written = user.press("Compare with the graph as written").column("spawners")
    user.export("Report", tmp_path / "report.html").keys("Control+s")

    assert [path.name for path in folder.iterdir()] == ["my_river.yaml"]
    assert (folder / "my_river.yaml").read_text() == DRAWN
    for scenario, shown in ([], written), (["--scenario", "restored"], restored):
        assert (
            main(["run", str(folder / "my_river.yaml"), *scenario, "--out", str(tmp_path / "run.csv")]) == 0
        )
        table = pd.read_csv(tmp_path / "run.csv", dtype=str)
        assert table[table.variable == "spawners"].value.map(float).tolist() == shown
    assert restored[-1] > written[-1] > 0
    assert "smolt_capacity" in (tmp_path / "report.html").read_text("utf-8")


def test_the_tutorials_steps_give_the_file_that_it_goes_on_with(user, folder):
    start = user.text
    user.enter("To", "2032").enter("capacity", "90000 smlot").press("Change to smolt").press("Save")
    saved = start.replace("last: 2049", "last: 2032").replace("150000 smolt", "90000 smolt")
    assert (folder / "river.yaml").read_text("utf-8") == saved
    user.add_stage("sport_catch").drag("returns", "sport_catch").press("Connect")
    now, before = user.column("spawners")
    assert (now[0], before[0]) == pytest.approx((520, 910))
    assert user.press("Undo").press("Undo").said("#saved") == "Saved"


def test_one_selection_and_one_history(user):
    start = user.text
    user.click_stage("eggs")
    assert user.control("Name").input_value() == "eggs"
    assert user.page.evaluate(
        "ace.edit('text').session.getLine(ace.edit('text').getCursorPosition().row)"
    ).startswith("  eggs:")
    renamed = user.enter("Name", "roe").text
    assert (
        "productivity * roe / (1 + productivity * roe / capacity)" in renamed and "cannot cap eggs" in renamed
    )
    typed = user.type_over("fecundity: eggs_per_spawner", "fecundity: 2 * eggs_per_spawner").wait().text
    assert user.said(".route") == "spawners → roe"
    assert user.page.get_attribute("#diagram .chosen", "data-name") == "spawners_to_roe"
    assert "eggs_per_spawner: 900 egg/fish" in user.enter("eggs_per_spawner", "900").text
    for text in (typed, renamed, start):
        user.keys("Control+z")
        assert user.text == text
    assert user.said("#saved") == "Saved" and user.page.is_disabled("#undo")
    assert user.press("Redo").text == renamed


def test_a_slider_moves_the_results_against_how_they_were(user, folder):
    start, (before,) = user.text, user.column("catch")
    box = user.control("Slider for harvest_rate").bounding_box()
    user.page.mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2)
    user.page.mouse.down()
    user.page.mouse.move(box["x"] + box["width"] * 0.6, box["y"] + box["height"] / 2, steps=4)
    value = user.wait().control("Slider for harvest_rate").input_value()
    expected = lc.run(folder / "river.yaml", {"harvest_rate": float(value)}).catch.values.tolist()
    assert float(value) > 0.5 and user.text == start and user.column("catch") == [expected, before]
    user.page.mouse.up()
    assert user.wait().text == start.replace("value: 0.3", f"value: {value}")
    assert user.column("catch") == [expected, before]


def test_it_works_by_keyboard_and_completes_names(user):
    keyboard = user.page.keyboard
    user.page.focus("#add-stage")
    user.keys("Enter"), keyboard.type("fry"), user.keys("Enter", "Alt+1")
    assert user.page.evaluate("document.activeElement.dataset.name") == "fry"
    user.keys("c", "Tab"), keyboard.type("smolts"), user.wait()
    user.page.focus("dialog .primary")
    user.keys("Enter", "Alt+1", "Enter", *["Tab"] * 3, "End"), keyboard.type(" * harv")
    assert user.said("#completions").split()[:2] == ["harvest_rate", "parameter"]
    user.keys("Enter", "Enter")
    assert "  fry -> smolts:\n    survival: fry_survival * harvest_rate\n" in user.text
    user.keys("Alt+1", "Delete")
    assert "fry ->" not in user.text
    user.type_over("mean(catch, year)", "2 * "), keyboard.type("capa")
    user.page.wait_for_selector(".ace_autocomplete >> text=smolt · parameter")
    user.keys("Enter", "Escape", "Tab", "Control+s")
    assert "mean_catch: 2 * capacity\n" in user.text and user.said("#saved") == "Saved"


def test_broken_yaml_keeps_the_last_good_diagram_and_results(user):
    (before,) = user.column("catch")
    user.type_over("{unit: egg}", "{unit: egg").wait()
    assert "not valid YAML" in user.said("#problems") and "Stale" in user.said("#freshness")
    assert user.column("catch") == [before] and user.stage("eggs").count() == 1
    assert user.press("Undo").said("#freshness") == ""


def test_a_data_file_is_picked_and_shown_as_it_was_read(user, folder, tmp_path):
    rows = "".join(f"{year},{year - 2020},ok\n" for year in range(2025, 2030))
    (tmp_path / "tags.csv").write_text(f"Tag returns\nYear,Survival (%),Notes\n{rows}")
    user.select("smolt_survival").press("Use a data file").control("Or copy").set_input_files(
        tmp_path / "tags.csv"
    )
    assert "2030" in user.wait().said(".preview .fault")
    assert re.search(
        r"2029\s+0.09\s+2030\s+0.09", user.choose("Steps with no value", "hold").said(".preview")
    )
    user.press("Use this file").keys("Control+s")
    (before, *_) = user.column("ocean")
    np.testing.assert_allclose(before, lc.run(folder / "river.yaml").ocean.sum("age"), rtol=1e-14)
    (folder / "tags.csv").write_text("Year,Survival (%)\n2025,1\n")
    user.page.wait_for_function(
        "(old) => document.querySelector('[data-result=ocean]').dataset.value < old / 2", arg=before[-1]
    )


SLOW = """\
time: {first: 1, last: 900000}
dimensions: {cell: 1..200000}
formulas:
  total: sum(sin(cell * year), cell)
  easy: 1
"""


def test_typing_never_waits_for_a_run_and_an_endless_one_is_given_up(server, folder, new_tab):
    (folder / "slow.yaml").write_text(EMPTY)
    user = new_tab(server.address(file="slow.yaml")).type_over(EMPTY.strip(), SLOW)
    user.page.wait_for_selector("#freshness >> text=Stop")
    user.type_over("easy: 1", "easy: nonsense").page.wait_for_selector(".underline.fault")
    user.type_over("nonsense", "2").type_over("900000", "3").wait()
    assert user.column("easy") == [[2]]


def test_a_study_runs_and_can_be_stopped_and_exports_download(user, tmp_path):
    user.press("Studies").press("Add a sweep").enter("Name", "rates").enter("Values", "4").press("Add study")
    assert "harvest_rate: [0, 0.3, 0.6, 0.9]" in user.text
    assert (
        "802.9" in user.press("Run this study").said("dialog pre") and user.page.locator("dialog img").count()
    )
    user.press("Close").type_over(
        "  rates:", "  rates:\n    keep: mean_catch\n    backend: numpy\n    replicates: 2000000"
    ).wait()
    user.page.get_by_text("Run this study").click()
    user.page.wait_for_selector("dialog >> text=of 8,000,000")
    user.press("Stop").export("Workbook", tmp_path / "a.xlsx").export("as SVG", tmp_path / "a.svg")
    user.export("Results", tmp_path / "a.csv")
    assert "Model" in pd.read_excel(tmp_path / "a.xlsx", None, engine="calamine")
    assert 'data-name="smolts"' in (tmp_path / "a.svg").read_text("utf-8")
    assert "spawners" in set(pd.read_csv(tmp_path / "a.csv").variable)


def test_names_and_docs_stay_text(server, folder, new_tab):
    words = "<img src=x onerror=alert(1)><b>"
    text = f"""title: {words}
time: 1..2
dimensions: {{kind: ["{words}", b]}}
parameters: {{p: {{value: 1, doc: "{words}"}}}}
stages: {{a: {{dims: [kind], initial: [1, 2], doc: "{words}"}}, constructor: {{like: a}}}}
edges: {{a -> constructor: {{where: 'kind == "{words}"'}}}}
scenarios: {{"{words}": {{p: 2}}}}
"""
    (folder / "odd.yaml").write_text(text)
    user = new_tab(server.address(file="odd.yaml")).select("a")
    assert user.control("Note").input_value() == words and words in user.page.inner_text("#cell")
    user.type_over("constructor: {like", f"{words}: {{like").wait()
    assert words in user.said("#problems")
    assert user.page.locator("#desk img, #desk b").count() == 0


@pytest.mark.hypothesis
def test_undo_restores_the_bytes_after_random_form_edits(server, folder, new_tab):
    file, chance = folder / server.folder.create("river", "snake_river"), random.Random(1)
    file.write_bytes(original := file.read_bytes().replace(b"\n", b"\r\n"))
    user, texts = new_tab(server.address(file="river.yaml")), []
    for _ in range(examples(5)):
        texts.append(user.text)
        links = user.page.locator("#form .entries .link")
        links.nth(chance.randrange(links.count())).click()
        action = chance.choice([("Name", f"name_{len(texts)}"), ("Note", "it's: #1"), None])
        user.wait().enter(*action).keys("Escape") if action else user.wait().press("Remove")
    user.keys("Control+s")
    assert file.read_bytes() != original and b"\n" not in file.read_bytes().replace(b"\r\n", b"")
    for text in reversed(texts):
        assert user.press("Undo").text == text
    user.keys("Control+s")
    assert file.read_bytes() == original


# `make fuzz` tries them all. test_operations.py opens each, without a browser.
@pytest.mark.hypothesis
@pytest.mark.parametrize("name", origins() if examples(1) > 1 else ["rogue_umpqua", "harvest_rules"])
def test_a_bundled_graph_opens_and_shows_the_numbers_of_a_run(server, folder, new_tab, name):
    user = new_tab(server.address(file=server.folder.create("copy", name)))
    assert "fault" not in user.said("#verdict").replace("No faults", "") and user.said("#freshness") == ""
    result = user.page.input_value("#result")
    expected = lc.run(folder / "copy.yaml", keep=result)[result]
    others = [dim for dim in expected.dims if dim not in ("year", "date")]
    pooled = (
        expected.sum(others, skipna=False)
        if "summed" in user.said("#results")
        else expected.mean(others, skipna=False)
    )
    np.testing.assert_allclose(user.column(result)[0], np.ravel(pooled if others else expected), rtol=1e-12)
    for section in user.page.locator("#form section:has(.entries .name) h3").all_inner_texts():
        user.page.locator(
            "#form section", has=user.page.locator("h3", has_text=section.split("\n")[0])
        ).locator(".entries .link").last.click()
        assert user.control("Name").input_value()
        user.page.keyboard.press("Escape")
