"""What the forms do to a graph."""

import difflib
import random
import re

import numpy as np
import pytest

import lifecycle as lc
from lifecycle import bundled
from lifecycle.copying import origins
from lifecycle.editor import tasks
from lifecycle.editor.checking import Draft, check
from lifecycle.editor.curves import curves_of
from lifecycle.editor.folder import EMPTY, bytes_of, text_of
from lifecycle.editor.splicing import data_in
from tests.fuzzing import examples

STARTER = (bundled.TEMPLATES / "starter.yaml").read_text(encoding="utf-8")
# Each takes seconds, so `make test` tries one that has anchors.
EVERY = [pytest.param(name, marks=[] if name == "snake_river" else [pytest.mark.slow]) for name in origins()]


class Graph:
    def __init__(self, path, text=None):
        self.path, self.text = path, path.read_text(encoding="utf-8") if text is None else text

    @property
    def draft(self):
        return Draft(self.path, self.text)

    def do(self, do, **arguments):
        self.text = tasks.edit(self.draft, {"do": do, **arguments})["text"]
        return self

    def set(self, id, *path, to):
        return self.do("set", id=id, changes=[(list(path), to)])

    @property
    def entries(self):
        return {entry["id"]: entry for entry in tasks.outline(self.draft)["entries"]}

    def run(self, **keywords):
        return lc.run(check(self.draft).model, backend="numpy", **keywords)

    def fixes(self):
        problems = tasks.faults(self.draft)["problems"]
        found = [
            *(fix for problem in problems for fix in problem["fixes"]),
            *tasks.review(self.draft)["fixes"],
        ]
        return {fix["title"]: fix["edit"] for fix in found}


@pytest.fixture
def graph(tmp_path):
    return lambda text=STARTER: Graph(tmp_path / "river.yaml", text)


def changed_lines(before, after):
    lines = difflib.unified_diff(before.split("\n"), after.split("\n"), n=0, lineterm="")
    return [line for line in list(lines)[2:] if line[0] != "@"]


@pytest.mark.parametrize("name", EVERY)
def test_every_bundled_graph_opens_and_one_value_is_one_line(name):
    graph = Graph(origins()[name])
    before, outline = graph.text, tasks.outline(graph.draft)
    model = check(graph.draft).model
    assert model == lc.load(graph.path)
    assert {f"stages/{stage}" for stage in model.stages} <= {entry["id"] for entry in outline["entries"]}
    assert all(f'data-name="{stage}"' in outline["diagram"] for stage in model.stages)
    own = [e for e in outline["entries"] if e["section"] == "parameters" and "value" in e["own"]]
    if entry := next((e for e in own if e.get("slider")), None):
        graph.set(entry["id"], "value", to=f"0.0625{entry['slider']['suffix']}")
    else:
        entry = next(e for e in own if "file" not in str(e["keys"]["value"]))
        path, cell = ["value"], entry["keys"]["value"]
        while not isinstance(cell, str):
            path.append(0 if isinstance(cell, list) else next(iter(cell)))
            cell = cell[path[-1]]
        graph.set(entry["id"], *path, to="0.0625")
    old, new = changed_lines(before, graph.text)
    assert new[1:] in {
        old[1 : m.start()] + "0.0625" + old[m.end() :] for m in re.finditer(r"-?[\d.]+(e[-+]?\d+)?", old)
    }


@pytest.mark.hypothesis
@pytest.mark.parametrize("name", EVERY)
def test_random_edits_change_only_what_was_meant(name):
    chance, path = random.Random(name), origins()[name]
    original = path.read_bytes().replace(b"\n", b"\r\n")
    graph = Graph(path, text_of(original))
    start, entries = graph.text, graph.entries
    own = [entry for entry in entries.values() if entry["own"] and entry["base"] is None]
    lines = start.split("\n")
    anchored = [e for e in own if re.search(r" [&*]\w", "\n".join(lines[e["span"][0] - 1 : e["span"][2]]))]
    for turn in range(examples(4)):
        entry = chance.choice(anchored if anchored and turn % 2 else own)
        key = chance.choice([key for key in [*entry["own"], "doc"] if key not in ("name", "file")])
        value = chance.choice([None, "0.25", "min(a, b)", 'It\'s "so": #1', ["1", "2"], {"a": "1"}])
        if value is None and entry["own"] == [key]:
            continue
        graph.text = start
        graph.set(entry["id"], key, to=value)
        before, after = data_in(start), data_in(graph.text)
        section, written = entry["section"], entry["key"]
        assert after | {section: None} == before | {section: None}
        assert after[section] | {written: None} == before[section] | {written: None}
        if not isinstance(now := after[section][written], list) or section != "edges":
            keys = {k: v for k, v in (entry["keys"] | {key: value}).items() if v is not None or k != key}
            assert now == keys or [now] == list(keys.values())
        first, _, last, _ = entry["span"]
        outside = [*lines[: first - 1], *lines[last:]]
        kept = iter(graph.text.split("\n"))
        assert all(line in kept for line in outside if not re.search(r"\*\w", line))
        saved = bytes_of(graph.text, original)
        assert saved.count(b"\n") == saved.count(b"\r\n")
        assert bytes_of(start, saved) == original


@pytest.mark.parametrize("name", [each for each in EVERY if not each.values[0].startswith("tuolumne")])
def test_a_rename_changes_no_number(name):
    graph, chance = Graph(origins()[name]), random.Random(name)
    entries, before = graph.entries.values(), check(graph.draft).model
    names = {}
    for section in ("stages", "parameters", "formulas") * examples(1):
        own = [e for e in entries if e["section"] == section and e["base"] is None and e["name"] not in names]
        for entry in chance.sample(own, min(len(own), 1)):
            names[entry["name"]] = f"{entry['name']}_renamed"
            graph.do("rename", id=entry["id"], name=names[entry["name"]])
    after = check(graph.draft).model
    assert set(names.values()) <= {*after.stages, *after.parameters, *after.formulas}
    old, new = (curves_of(model, None, {})["curves"] for model in (before, after))
    for result in (*before.stages, *before.formulas):
        assert new[names.get(result, result)]["values"] == old[result]["values"]


def test_a_rename_tells_a_name_from_a_key_a_unit_a_label_and_prose(graph):
    text = """\
time: 1..3
dimensions: {age: 1..2}
parameters:
  m: {value: 2 m, doc: m is a length}  # m
  survival: 0.5
functions:
  f(m, k=1): m * k
formulas:
  a: "f(m, k=survival) + 3 m"
  b: sum(fry[age=1], year) + sum(fry_to_sea.died.survival, year)
stages: {fry: {dims: [age], initial: [1, 2]}, sea: {like: fry}}
edges:
  fry -> sea: {survival: {survival: survival}, advance: age}
scenarios:
  low: {"survival[age=2]": 0.1}
studies:
  s: {scenario: low, grid: {survival: [0.1, 0.2]}, keep: [fry, a]}
"""
    renamed = graph(text)
    for id in (
        "parameters/m",
        "parameters/survival",
        "stages/fry",
        "dimensions/age",
        "scenarios/low",
        "functions/f",
    ):
        renamed.do("rename", id=id, name=id.partition("/")[2].upper() + "1")
    assert renamed.text == """\
time: 1..3
dimensions: {AGE1: 1..2}
parameters:
  M1: {value: 2 m, doc: m is a length}  # m
  SURVIVAL1: 0.5
functions:
  F1(m, k=1): m * k
formulas:
  a: "F1(M1, k=SURVIVAL1) + 3 m"
  b: sum(FRY1[AGE1=1], year) + sum(FRY1_to_sea.died.survival, year)
stages: {FRY1: {dims: [AGE1], initial: [1, 2]}, sea: {like: FRY1}}
edges:
  FRY1 -> sea: {survival: {survival: SURVIVAL1}, advance: AGE1}
scenarios:
  LOW1: {"SURVIVAL1[AGE1=2]": 0.1}
studies:
  s: {scenario: LOW1, grid: {SURVIVAL1: [0.1, 0.2]}, keep: [FRY1, a]}
"""  # fmt: skip
    assert tasks.review(renamed.draft)["problems"] == []


def test_a_rename_reaches_sections_that_have_no_form(graph, tmp_path):
    (tmp_path / "t.csv").write_text("id,length\n1,5\n2,6\n")
    text = """\
time: 1..2
dimensions: {site: 1..2}
tables:
  t: {file: t.csv, dims: [site], index: {site: id}, columns: {length: km}}
parameters: {seen: {dims: [year], value: [1, 2]}, km: 1}
observations:
  seen: normal(km, 1)
"""
    river = (
        graph(text)
        .do("rename", id="parameters/seen", name="count")
        .do("rename", id="parameters/km", name="k")
    )
    river.do("rename", id="dimensions/site", name="pool")
    assert river.text == text.replace("seen", "count").replace("site", "pool").replace("km: ", "k: ").replace(
        "(km", "(k"
    )
    assert tasks.faults(river.draft)["ok"]


@pytest.mark.parametrize(
    ("name", "words"), [("eggs", "already has"), ("year", "of its own"), ("a b", "cannot be a name")]
)
def test_a_bad_new_name_is_refused(graph, name, words):
    with pytest.raises(lc.LifecycleError, match=words):
        graph().do("rename", id="parameters/capacity", name=name)


@pytest.mark.parametrize(("source", "target"), [("ocean", "fry"), ("fry", "adults"), ("outside", "ocean")])
def test_every_kind_of_edge_runs_as_it_is_offered(graph, source, target):
    start = graph(EMPTY).do("add_stage", name="ocean", ages="1..3").do("add_stage", name="fry", unit="fry")
    start.do("add_stage", name="adults", dims=["age"]).set("stages/fry", "initial", to="800 fry")
    for recipe in tasks.proposal(start.draft, source, target)["recipes"]:
        drawn = graph(start.text).do(
            "connect", source=source, target=target, kind=recipe["kind"], curve=recipe["curve"]
        )
        assert drawn.run(strict=True)[target].isel(year=0).sum() > 0, recipe


def test_a_cycle_needs_its_delay_and_a_second_edge_gets_a_name(graph):
    river = graph()
    assert tasks.proposal(river.draft, "spawners", "returns")["closes"]
    assert not tasks.proposal(river.draft, "smolts", "catch")["closes"]
    with pytest.raises(lc.LifecycleError, match="needs a delay"):
        river.do("connect", source="spawners", target="returns", kind="survival")
    river.do(
        "connect",
        source="returns",
        target="catch",
        kind="harvest",
        inputs={"h": {"name": "sport", "value": "0.1"}},
    )
    assert river.run().catch[0] == pytest.approx(1300 * 0.4)
    assert "# `catch` has no ages" in river.text
    assert river.do("remove", id="edges/returns_to_catch_harvest").run().catch[0] == pytest.approx(390)


def test_a_stage_still_runs_with_a_new_dimension_or_unit_and_goes_with_its_edges(graph):
    river = graph().do("set_dims", id="stages/smolts", dims=["age"]).do("remove", id="stages/catch")
    river.do("remove", id="formulas/mean_catch")
    assert "-> catch" not in river.text
    assert river.run().smolts.dims == ("year", "age")
    pond = graph(EMPTY).do("add_stage", name="pond").do("set_unit", id="stages/pond", unit="fry")
    assert pond.text.endswith("stages:\n  pond: {unit: fry, initial: 1000 fry}\n")


def test_a_change_to_an_inherited_entry_is_an_override(graph):
    river = graph(start := "extends: snake_river\n")
    assert river.entries["parameters/maturation_rate"]["origin"] == "snake_river"
    river.set("parameters/maturation_rate", "value", 1, to="0.1").set(
        "parameters/egg_survival", "value", to="0.3"
    )
    river.set("edges/escapement_to_spawners", "where", to=None).do("remove", id="scenarios/printed")
    assert river.text == (
        "extends: snake_river\nremove: [printed]\n\n"
        "parameters:\n  maturation_rate: [0, 0.1, 0.21, 0.65, 1]\n  egg_survival: 0.3\n\n"
        "edges:\n  escapement -> spawners:\n    where:\n"
    )
    model = check(river.draft).model
    assert model.edges["escapement_to_spawners"].where is None
    assert model.parameters["egg_survival"].status == "printed"
    with pytest.raises(lc.LifecycleError, match="cannot be renamed here"):
        river.do("rename", id="parameters/egg_survival", name="other")
    for id in ("parameters/maturation_rate", "parameters/egg_survival", "edges/escapement_to_spawners"):
        river.do("revert", id=id)
    assert river.text == start + "remove: [printed]\n"


def test_only_a_parts_parameters_can_be_changed(graph, tmp_path):
    (tmp_path / "part.yaml").write_text("parameters: {a: 2, b: 3}\nformulas: {c: a * b}\n")
    river = graph("time: 1..2\ninclude: {p: {file: part.yaml, bind: {b: 5}}}\n")
    assert river.entries["parameters/p.b"]["bound"]
    assert river.set("parameters/p.a", "value", to="4").run()["p.c"] == 20
    assert river.text.endswith("parameters:\n  p.a: 4\n")
    with pytest.raises(lc.LifecycleError, match="belongs to the part `p`"):
        river.set("formulas/p.c", "value", to="1")


@pytest.mark.parametrize(
    ("right", "wrong", "title"),
    [
        ("150000 smolt", "150000 smlot", "Change to `smolt`"),
        ("150000 smolt", "150000 cfs", "Put `capacity` in smolt"),
        ("2000 egg/fish", "2000 smolt/fish", "Put `eggs_per_spawner` in egg/fish"),
        ("value: 0.3", "value: 0.3 cfs", "Make `harvest_rate` a pure number"),
        ("harvest: harvest_rate", "harvest: harvest_rat", "Change to `harvest_rate`"),
        ("    fecundity:", "    fecundty:", "Change to `fecundity`"),
    ],
)
def test_a_slip_is_mended_from_its_message(graph, right, wrong, title):
    river = graph(STARTER.replace(right, wrong))
    assert river.do(**river.fixes()[title]).text == STARTER


def test_an_unknown_name_becomes_a_parameter_in_the_unit_that_it_needs(graph):
    river = graph().set("edges/spawners_to_eggs", "fecundity", to="clutch")
    assert "  clutch: 1 egg/fish\n" in river.do(**river.fixes()["Make `clutch` a parameter"]).text
    assert tasks.faults(river.draft)["ok"]


PASTED = "time: 2020..2022\ndimensions: {age: 2..3}\nparameters:\n  x: 1\n  flow: 5 cfs\n"


@pytest.mark.parametrize(
    ("name", "cells", "dims", "values", "unit"),
    [
        ("x", "1\r\n2.5\r\n3\r\n", ["year"], [1, 2.5, 3], "1"),
        ("x", "1\t2\t3", ["year"], [1, 2, 3], "1"),
        ("x", "1\n\n3", ["year"], [1, np.nan, 3], "1"),
        ("x", "10%\n20%", ["age"], [0.1, 0.2], "1"),
        ("x", "Flow (cfs)\n1,200.5\n900\n800", ["year"], [1200.5, 900, 800], "cfs"),
        (
            "flow",
            "Year\tFlow (kcfs)\n2022\t3\n2019\t9\n2020\t1\n2021\t2",
            ["year"],
            [1000, 2000, 3000],
            "cfs",
        ),
        ("x", "1\t2\n3\t4\n5\t6", ["year", "age"], [[1, 2], [3, 4], [5, 6]], "1"),
        (
            "x",
            "year\t3\t2\n2020\t2\t1\n2021\t4\t3\n2022\t6\t5",
            ["year", "age"],
            [[1, 2], [3, 4], [5, 6]],
            "1",
        ),
    ],
)
def test_pasted_cells_become_the_parameters_values(graph, name, cells, dims, values, unit):
    parameter = check(
        graph(PASTED).do("paste", id=f"parameters/{name}", cells=cells, dims=dims).draft
    ).model.parameters[name]
    np.testing.assert_allclose(parameter.values, values)
    assert (str(parameter.unit) if parameter.unit.powers else "1") == unit


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("1\nclosed\n3", "Row 2"),
        ("1\n2\n3\n4", "4 values"),
        ("1\t2\t3\n" * 3, "3 columns"),
        ("1.234\n2,345\n3", "decimal mark"),
    ],
)
def test_cells_that_could_be_misread_are_refused(graph, cells, words):
    with pytest.raises(lc.LifecycleError, match=words):
        graph(PASTED).do("paste", id="parameters/x", cells=cells, dims=["year"])


def test_a_long_series_gets_a_line_for_each_key_and_is_wrapped(graph):
    river = graph(f"{EMPTY}parameters:\n  x: 1  # gauged\n")
    river.do("paste", id="parameters/x", cells="Flow (cfs)\n" + "1000\n" * 25, dims=["year"])
    assert (
        "  x:  # gauged\n    dims: [year]\n    unit: cfs\n    value: {2025: 1000, 2026: 1000," in river.text
    )
    assert max(map(len, river.text.split("\n"))) <= 110


def test_the_forms_know_every_key_of_the_schema(graph):
    keys = tasks.language(graph().draft)["keys"]
    assert {"survival", "delay"} <= keys["edges"].keys() and all(keys["stages"].values())


def test_a_slider_compiles_nothing_and_yields_to_a_scenario(graph, monkeypatch):
    draft = graph().draft
    tasks.run(draft, [None, "no_fishing"], {})
    for name in ("compiler.program.compile_model", "backends.llvm.kernel.compile_plan"):
        monkeypatch.setattr(f"lifecycle.{name}", lambda *_: pytest.fail("It compiled again."))
    moved, closed = tasks.run(draft, [None, "no_fishing"], {"harvest_rate": "0.5"})["runs"]
    assert (moved["curves"]["catch"]["values"][0], closed["curves"]["catch"]["values"][0]) == (650, 0)


def test_a_slider_is_in_the_unit_that_the_value_is_written_in(graph):
    text = "time: 1..2\nparameters:\n  h: {value: 30 %, range: [0, 0.9]}\n"
    text += "  t: {value: 50 degF, unit: degC, range: [0, 20]}\n"
    sliders = [entry["slider"] for entry in graph(text).entries.values()]
    assert [(s["low"], s["value"], s["high"], s["suffix"]) for s in sliders] == [
        (0, 30, 90, " %"),
        (32, 50, 68, " degF"),
    ]
