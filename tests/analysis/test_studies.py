import json
import textwrap

import pytest

import lifecycle as lc
from lifecycle.analysis.studies.running import check_studies

GRAPH = """\
time: {first: 2001, last: 2003}
dimensions: {origin: [natural, hatchery]}
parameters:
  stock: {dims: [origin], unit: fish, value: [1000, 100]}
  rate: {value: 0.5, range: [0, 1]}
  flow: 100 cfs
formulas:
  catch: rate * stock * (year - 2000)
  landed: total(catch)
  unknown: if(year == 2002, missing, 1)
scenarios:
  usual:
  low: {rate: 0.1}
studies:
  it:
"""
TABLE = "published: {file: table.csv, tolerance: 0.5}"


@pytest.fixture
def graph(tmp_path):
    def write(study, table="year,landed\n2001,550\n"):
        (tmp_path / "table.csv").write_text(table)
        (tmp_path / "graph.yaml").write_text(GRAPH + textwrap.indent(study, "    "))
        return lc.load(tmp_path / "graph.yaml")

    return write


def compared(model, **keywords):
    check_studies(model)
    return [
        (c["cells"], c["blank"], c["misses"])
        for c in json.loads(lc.study(model, "it", **keywords).comparisons)
    ]


def test_rows_find_their_cells_by_label_and_unit(graph):
    table = "Origin,year,rate [%],flow (m3/s),catch [thousand fish]\n"
    table += "hatchery,2003,20,2,0.06\nnatural,2001,10,1,0.1\n"
    study = "grid: {rate: 0.1..0.2 by 0.1, flow: 1..2 m^3/s}\nkeep: landed\n"
    study += "published: {file: table.csv, tolerance: 1e-9}"
    assert compared(graph(study, table + "natural,2002,10,1,\n")) == [(2, 1, 0)]


def test_a_long_table(graph):
    table = "what,when,value,unit,rounding\n"
    table += "landed,2002,1100,fish,0.5\nwild,2001,501,fish,1\nrate,,50,%,0\nother,1,1,,1\n"
    study = """published:
  file: table.csv
  name_column: what
  value_column: value
  unit_column: unit
  labels: {when: year}
  where: {what: [landed, wild, rate]}
  columns: {wild: "catch[origin=natural]"}
  tolerance: rounding"""
    assert compared(graph(study, table)) == [(3, 0, 0)]


def test_figures_in_prose_may_span_scenarios(graph):
    study = """scenario: [usual, low]
reference:
  - values: {"landed[year=2001, scenario=low] / landed[year=2001, scenario=usual]": 20%}
    tolerance: as_printed
  - {values: {"highest(landed, year) < 400 fish": true}, at: {scenario: low}}
  - {values: {"landed[year=2001]": 112}, at: {scenario: low}, side: at_least, relative_tolerance: 3%}
  - {values: {"landed[year=2001]": 50}, at: {scenario: low}, side: at_least, tolerance: 0}"""
    assert compared(graph(study)) == [(1, 0, 0)] * 4


@pytest.mark.parametrize(
    "study",
    [
        'solve: {unknown: rate, goal: "landed[year=2001] == 220 fish"}',
        "optimize: {vary: [rate], maximize: rate, subject_to: landed <= 660 fish, evaluations: 1e4, seed: 1}",
    ],
)
def test_the_models_names_are_read_at_the_answer(graph, study):
    assert compared(graph(f"{study}\n{TABLE}", "year,landed,rate\n2002,440,0.2\n")) == [(2, 0, 0)]


def test_a_comparison_of_two_runs(graph):
    study = (
        "compare: {trial: {inputs: {rate: 60%}}, benchmark: {scenario: low}, of: landed, cost: 1100 USD}\n"
    )
    assert compared(graph(study + TABLE, "year,change,cost_per_fish\n2001,550,2\n")) == [(2, 0, 0)]


def test_a_miss_warns_unless_it_is_a_known_shortfall(graph):
    with pytest.warns(lc.LifecycleWarning, match=r"(?s)W700.*landed at year=2001: 110 against 550"):
        assert compared(graph(TABLE), inputs={"rate": 0.1}) == [(1, 0, 1)]
    assert compared(graph(TABLE.replace("}", ", shortfall: A misprint.}")), scenario="low") == [(1, 0, 1)]


def test_a_missing_result_fails_even_as_a_shortfall(graph):
    with pytest.warns(lc.LifecycleWarning, match="W700"):
        lc.study(graph(TABLE.replace("}", ", shortfall: A misprint.}"), "year,unknown\n2002,1\n"), "it")


@pytest.mark.parametrize(
    ("study", "table", "code", "place"),
    [
        ("solv: {}", "", "E111", "graph.yaml:16"),
        ("scenario: lo", "", "E504", "graph.yaml:16:15"),
        ("doc: a\ngrid: {rat: [1]}", "", "E", "graph.yaml:17"),
        ("solve: {unknown: rate}", "", "E701", "graph.yaml:16"),
        ("solve:\n  unknown: rate\n  goal: landd == 1", "", "E301", "graph.yaml:18:13"),
        ("solve: {}\noptimize: {}", "", "E701", "graph.yaml:17"),
        ("long: perhaps", "", "E701", "graph.yaml:16"),
        ("published: {file: table.csv}", "", "E702", "graph.yaml:16"),
        ("published: {file: absent.csv, tolerance: 1}", "", "E600", "graph.yaml:16"),
        ("published: {values: {landd + 1: 3}, tolerance: 1}", "", "E301", "graph.yaml:16"),
        (TABLE, "year,other\n2001,1\n", "E703", "graph.yaml:16"),
        (TABLE, "year,landed\n2001,550\n2009,1\n", "E704", "table.csv:3"),
        (TABLE, "year,catch\n2001,550\n", "E704", "table.csv:2"),
        (TABLE, "year,landed [cfs]\n2001,550\n", "E705", "table.csv:2"),
    ],
)
def test_faults_are_found_with_their_place(graph, study, table, code, place):
    model = graph(study, table)
    for attempt in (check_studies, lambda model: lc.study(model, "it")):
        with pytest.raises(lc.LifecycleError, match=f"{place}.* {code}"):
            attempt(model)


def test_a_misspelt_study(graph):
    with pytest.raises(lc.LifecycleError, match=r"(?s)E700.*Did you mean `it`"):
        lc.study(graph(TABLE), "its")


def test_runs_of_different_lengths_are_each_summed_whole(graph):
    study = "compare: {trial: {time: {last: 2004}}, of: 'sum(landed, year)'}"
    assert lc.study(graph(study), "it").change.item() == 4 * 550


def test_a_table_of_scenarios(graph, tmp_path):
    (tmp_path / "plans.csv").write_text("scenario,rate\nhalf,50%\ntenth,0.1\n")
    table = "scenario,year,landed\ntenth,2001,110\nhalf,2002,1100\n"
    assert compared(graph(f"scenarios: {{file: plans.csv}}\n{TABLE}", table)) == [(2, 0, 0)]


def test_a_dated_model(tmp_path):
    (tmp_path / "days.csv").write_text("Date,twice\n2/29/2020,120\n3/1/2020,122\n")
    study = {"file": str(tmp_path / "days.csv"), "columns": {"twice": "2 * today"}, "tolerance": 0}
    time = {"first": "2020-02-27", "last": "2020-03-02", "step": "1 day"}
    model = lc.load(
        {"time": time, "formulas": {"today": "day_of_year"}, "studies": {"it": {"reference": study}}}
    )
    assert compared(model) == [(2, 0, 0)]
    assert lc.compare(lc.run(model), lc.run(model), "today[date=2020-02-29]").trial.item() == 60


@pytest.mark.parametrize(
    "study",
    [
        "solve: {unknown: rate, goal: 'x[year=2001] == 1 fish'}",
        "optimize: {vary: rate, maximize: 'x[year=2001]'}",
        "compare: {trial: {scenario: low}, of: x}",
        "sensitivity: {of: x}",
        "viability: {of: x, below: 5}",
        "fit: {vary: rate, observed: {x: {2001: 5, 2002: 9}}}",
        "validate: {vary: rate, observed: {x: {2001: 5, 2002: 9, 2003: 16}}, min_train: 2}",
        "matrix: {vary: [rate]}\ninputs: {x: 1}",
        "equilibrium: {}\nkeep: x",
    ],
)
def test_a_check_takes_its_analysis_defaults_and_reaches_the_fault(graph, study):
    with pytest.raises(lc.LifecycleError, match="`x`"):
        check_studies(graph(study))


@pytest.mark.parametrize(
    ("study", "asked", "scenarios", "inputs"),
    [
        ({}, {}, [], []),
        ({"scenario": "high", "inputs": {"y": 3}, "grid": {"x": [2]}}, {}, ["high"], ["y = 3", "x over 2"]),
        ({"run": {"inputs": {"y": 3}}}, {"scenario": "high"}, ["high"], ["y = 3"]),
        ({"time": {"last": 3}}, {"inputs": {"y": 4}}, [], ["last 3", "y = 4 (as asked)"]),
        (
            {"compare": {"trial": {"scenario": "high", "inputs": {"y": 3}}, "benchmark": {}, "of": "z"}},
            {},
            [],
            ["trial: scenario high, y = 3", "benchmark: the graph's own values"],
        ),
    ],
)
def test_a_comparison_records_what_it_was_run_with(study, asked, scenarios, inputs):
    graph = {
        "time": {"first": 1, "last": 2},
        "parameters": {"x": 1, "y": 1},
        "formulas": {"z": "x * y"},
        "scenarios": {"high": {"x": 2}},
        "studies": {"s": study | {"published": {"values": {"1 < 2": True}, "calibrated": "x was fitted."}}},
    }
    (found,) = json.loads(lc.study(graph, "s", backend="numpy", **asked).comparisons)
    assert (found["scenarios"], found["inputs"], found["calibrated"]) == (scenarios, inputs, "x was fitted.")
