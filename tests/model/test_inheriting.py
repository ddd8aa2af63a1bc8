"""What comes through `extends` or from a part keeps its labels and its unit, or is refused."""

import pytest
import xarray as xr

from lifecycle.errors import LifecycleError
from tests.model.graphs import read, read_text

BASE = """
time: {first: 2000, last: 2002}
dimensions: {site: [a, b, c], age: 2..3}
parameters:
  size: {dims: [site], value: [1, 2, 3]}
  zones: {dims: [site], value: {a..b: 1, else: 2}}
  stray: {dims: [site, to_site], value: {a: [1, 2, 3], b: [4, 5, 6], c: [7, 8, 9]}}
  both: {dims: [age, year], value: [[1, 2, 3], [4, 5, 6]]}
  flow: {value: 1000 cfs, range: 0..5000}
  series: {dims: [year], unit: cfs, value: {2000: 1/2, 2002: 7}, gaps: 9}
  T: {value: 15 degC, range: [0, 30]}
  share: {value: 20, unit: percent}
  rate: 0.2
stages:
  n: {dims: [site], initial: [10, 20, 30]}
  m: {like: n, given: [[1, 2, 3], [4, 5, 6], [7, 8, 9]]}
  pool: {given: [1, 2, 3]}
edges:
  n -> m: {delay: 2 year, in_transit: [3, 4, 5]}
scenarios:
  s:
    size: [4, 5, 6]
    flow: 2000
    T: 0
    share: 50
    rate: 0.4
    series: {value: [1, 2, 3]}
    both: {2000: [1, 2], 2001: [3, 4], 2002: [5, 6]}
    stray[site=a]: [3, 2, 1]
    stray[year=2001..2002]: {dims: [year, to_site], value: [[1, 2, 3], [4, 5, 6]]}
"""
PART = """
parameters:
  x: {dims: [site], unit: cfs, value: [1, 2, 3], range: [0, 10]}
  y: {dims: [year], value: [5, 6, 7], gaps: hold}
  z: {dims: [site], value: 0}
"""
WHOLE = """
time: 2000..2002
dimensions: {site: [a, b, c]}
include: {p: {file: part.yaml, bind: {z: [7, 8, 9]}}}
scenarios: {s: {p.x: [4, 5, 6]}}
"""
BACKWARDS = "dimensions: {site: [c, b, a]}"


def contents(model):
    """Every value that a model holds, by label and in root units."""

    def array(holder, unit, picks=()):
        labels = {dim: model.labels(dim) for dim in holder.dims}
        labels |= {dim: labels[dim][list(picks[dim])] for dim in labels if dim in picks}
        return xr.DataArray(rooted(holder.values, unit), labels, holder.dims)

    def rooted(values, unit):
        return values * unit.scale + (unit.powers[0][0].zero if unit.is_absolute else 0)

    found = {}
    for name, parameter in model.parameters.items():
        found[name] = array(parameter, parameter.unit)
        if parameter.range:
            found[name, "range"] = rooted(xr.DataArray(list(parameter.range)), parameter.unit)
    for name, scenario in model.scenarios.items():
        for setting in scenario.settings:
            unit = model.parameters[setting.part.parameter].unit
            found[name, setting.part.key] = array(setting, unit, setting.part.picks)
    tables = {
        (name, key): getattr(s, key) for name, s in model.stages.items() for key in ("initial", "given")
    }
    tables |= {name: edge.in_transit for name, edge in model.edges.items()}
    return found | {name: array(table, table.unit) for name, table in tables.items() if table}


def assert_means_the_same(child, base):
    got, right = contents(child), contents(base)
    assert got.keys() == right.keys()
    for name in right:
        a, b = xr.broadcast(*xr.align(got[name], right[name]))
        assert a.size and abs(a - b).max(skipna=False) < 1e-9 * (1 + abs(b).max()), name


def child_of(folder, base, *changes):
    (folder / "part.yaml").write_text(PART)
    model = first = read_text(folder, base, "0.yaml")
    for level, change in enumerate(changes):
        model = read_text(folder, f"extends: {level}.yaml\n{change}", f"{level + 1}.yaml")
    return model, first


@pytest.mark.parametrize(
    "changes",
    [
        [BACKWARDS],
        ["dimensions: {age: [3, 2]}\ntime: {first: 2001}"],
        ["parameters: {stray: {dims: [to_site, site]}, both: {dims: [year, age]}}"],
        ["parameters: {size: {dims: [age, site]}, both: {dims: [site, age, year]}}"],
        ["parameters: {flow: {unit: cms}, series: {unit: kcfs}, T: 59 degF}"],
        ["parameters: {flow: 28.316846592 cms, share: {unit: }, rate: {unit: percent}}"],
        ["remove: [share]\nparameters: {share: 0.2, series: {unit: }}"],
        ["stages: {n: {unit: thousand fish}}"],
        [
            "parameters: {stray: {dims: [to_site, site]}, series: {unit: cms}}",
            BACKWARDS,
            "dimensions: {site: [b, a, c]}\nparameters: {series: {unit: kcfs}}\ntime: {first: 2001}",
        ],
    ],
)
def test_inherited_values_mean_what_they_did(tmp_path, changes):
    child, base = child_of(tmp_path, BASE, *changes)
    assert_means_the_same(child, base)
    assert read_text(tmp_path, child.to_yaml(), "copy.yaml") == read(child.graph) == child


@pytest.mark.parametrize(
    "changes",
    [
        [BACKWARDS],
        ["time: {first: 2001}"],
        ["parameters: {p.x: {unit: cms}}"],
        ["parameters: {p.x: {unit: cms}}", BACKWARDS + "\nparameters: {p.x: {unit: kcfs}}"],
    ],
)
def test_a_parts_values_mean_what_they_did(tmp_path, changes):
    child, base = child_of(tmp_path, WHOLE, *changes)
    assert_means_the_same(child, base)
    assert read_text(tmp_path, child.to_yaml(), "copy.yaml") == read(child.graph) == child


def test_a_model_over_other_years_is_saved_with_its_parts_years(tmp_path):
    base, _ = child_of(tmp_path, WHOLE)
    assert read(base.with_time({"first": 2001}).spec).parameters["p.y"].values.tolist() == [6, 7]


def test_a_childs_own_lists_follow_its_own_labels_and_unit(tmp_path):
    change = "\nparameters: {size: [1, 2, 3], flow: 30 cms}\nscenarios: {s: {flow: 40}}"
    found = contents(child_of(tmp_path, BASE, BACKWARDS + change)[0])
    assert (found["size"].sel(site="c"), found["s", "size"].sel(site="c"), found["s", "flow"]) == (1, 6, 40)


@pytest.mark.parametrize("header", ["flow", "flow (cfs)"])
def test_files_keep_their_unit(tmp_path, header):
    (tmp_path / "q.csv").write_text(f"year,{header}\n2000,10\n2001,20\n")
    (tmp_path / "stated.csv").write_text("year,flow (cfs)\n2000,10\n2001,20\n")
    base = """
time: 2000..2001
parameters:
  q: {dims: [year], unit: cfs, value: {file: q.csv}}
  r: {dims: [year], value: {file: stated.csv}, range: [0, 50]}
scenarios: {s: {q: {file: q.csv}, r: 30}}
"""
    assert_means_the_same(*child_of(tmp_path, base, "parameters: {q: {unit: cms}, r: {unit: cms}}"))


def test_a_list_over_months_keeps_its_dates(tmp_path):
    base = "time: {first: 2000-01-01, last: 2000-06-01, step: 1 month}\nparameters: {x: {dims: [date], value: 0}}\n"
    child, _ = child_of(
        tmp_path, base + "scenarios:\n  s:\n    x[month=2..3]: [1, 2]", "time: {first: 2000-03-01}"
    )
    assert child.scenarios["s"].settings[0].values.tolist() == [2]


SMALL = "time: 2000..2002\ndimensions: {site: [a, b, c], k: 1..3}\nparameters: {x: {dims: [site], value: [1, 2, 3]}}\n"
MONTHLY = "time: {first: 2000-01-01, last: 2000-03-01, step: 1 month}\nparameters:\n"


@pytest.mark.parametrize(
    ("base", "change", "code"),
    [
        (SMALL, "dimensions: {site: [a, b, d]}", "E213"),
        (SMALL, "dimensions: {site: [a, b]}", "E213"),
        (SMALL, "dimensions: {site: [a, b, c, d]}", "E213"),
        (SMALL, "parameters: {x: {dims: [k]}}", "E142"),
        (SMALL + "scenarios: {s: {x: 2}}", "parameters: {x: 3 cfs}", "E142"),
        (SMALL + "scenarios: {s: {'x[site=a..b]': 2}}", "dimensions: {site: [a, c, b]}", "E142"),
        (SMALL + "stages: {n: {dims: [site], initial: [1, 2, 3]}}", "stages: {n: {unit: egg}}", "E142"),
        (SMALL + "stages: {n: {given: [1, 2, 3]}}", "stages: {n: {dims: [site]}}", "E213"),
        (SMALL + "stages: {n: {dims: [site]}}\nedges: {n -> n: {advance: site}}", BACKWARDS, "E142"),
        (SMALL + "formulas:\n  y: cumulative(x, site)", BACKWARDS, "E142"),
        (SMALL + "formulas:\n  y: if(site < b, 1, 0)", BACKWARDS, "E142"),
        (SMALL + "formulas:\n  y: sum(x[site=a..b], site)", "dimensions: {site: [a, c, b]}", "E142"),
        (SMALL + "formulas:\n  y: choice([1, 2, 3], x)", BACKWARDS, "E142"),
        (
            SMALL + "stages: {n: {given: [1, 2]}}",
            "time: {first: 2000-01-01, last: 2000-01-03, step: 1 day}",
            "E213",
        ),
        (SMALL + "functions:\n  f(v, d): cumulative(v, d)\nformulas:\n  y: f(x, site)", BACKWARDS, "E142"),
        (MONTHLY + "  x: {dims: [date], value: [1, 2, 3], gaps: 0}", "time: {step: 1 day}", "E142"),
        (MONTHLY + "  x: 1\nscenarios: {s: {'x[date=2000-02-01]': 2}}", "time: {step: 1 day}", "E142"),
    ],
)
def test_what_cannot_keep_its_meaning_is_refused_where_it_was_written(tmp_path, base, change, code):
    read_text(tmp_path, base)
    with pytest.raises(LifecycleError) as caught:
        child_of(tmp_path, base, change)
    assert (caught.value.code, caught.value.at.file[-6:]) == (code, "0.yaml")


def test_a_rule_that_is_written_again_follows_the_new_order(tmp_path):
    rule = "\nedges: {n -> n: {advance: site}}"
    child, _ = child_of(tmp_path, SMALL + "stages: {n: {dims: [site]}}" + rule, BACKWARDS + rule)
    assert child.parameters["x"].values.tolist() == [3, 2, 1]
