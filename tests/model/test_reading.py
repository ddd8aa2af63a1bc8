import datetime
import pickle
from contextlib import suppress

import networkx as nx
import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifecycle.errors import Faults, LifecycleError
from lifecycle.model.library import library
from lifecycle.model.model import Model
from lifecycle.model.reading import read_model
from lifecycle.model.selections import part_of
from lifecycle.model.settings import setting_of
from lifecycle.model.terms import selection_text
from lifecycle.model.values import magnitude_of
from tests.fuzzing import examples
from tests.model.graphs import HEAD, fault_of, read, read_text, underlined

nan = np.nan
WHOLE = (
    HEAD
    + """
parameters:
  rate: {value: 0.2, range: [0, 1], status: printed, prior: "beta(2, 8)"}
  flow: {dims: [year], unit: cfs, value: [1, 2, 3, 4, 5], gaps: hold}
  mature: {dims: [origin, age], value: {NO: [0, 0.5, 1], HO: {2: 0, else: 1}}}
  kind: {choices: [dry, wet], value: wet}
functions:
  f(a, b=1): a * b
formulas:
  twice: {value: 2 * flow, unit: cms}
stages:
  sea: {dims: [age], initial: [30, 20 fish, 0], traits: {weight: 1 g}}
  left: {like: sea}
  catch:
edges:
  left -> sea: {advance: age, delay: 1 year}
  sea -> catch: [{name: troll, harvest: rate}, {name: net, harvest: 0.1}]
  outside -> sea: {release: 5 fish, into: {age: 2}}
  sea -> left: {survival: {seals: 0.9, other: 0.8}}
scenarios:
  plain:
  late:
    flow[year=2003..2004]: [8, 9]
    rate[year=2000]: 0
studies:
  table: {published: {file: table.csv}}
"""
)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return read_text(tmp_path_factory.mktemp("graph"), WHOLE)


@pytest.mark.parametrize(
    ("entry", "values", "unit"),
    [
        ("3/7", 3 / 7, "1"),
        ("21 %", 0.21, "1"),
        ("{value: 21 %, unit: percent}", 21, "percent"),
        ("4300 egg/fish", 4300, "egg/fish"),
        ("0.026 /degC/day", 0.026, "1/day/delta_degC"),
        ("-6e-6 (day/km)/(m^3/s)", -6e-6, "day s/km/m^3"),
        ("0.5 (1/day)/cfs", 0.5, "1/cfs/day"),
        ("2 * 3 cfs + 1 kcfs", 1006, "cfs"),
        ("-2 degC", -2, "degC"),
        ("{value: 62.6 degF, unit: degC}", 17, "degC"),
        ("{value: 0, range: [0 cfs, 9 cfs]}", 0, "cfs"),
        ("missing", nan, "1"),
        ("{dims: [age], value: [0, 1 km, 500 m]}", [0, 1, 0.5], "km"),
        ("{dims: [age], value: {3..4: 1, else: 10%}}", [0.1, 1, 1], "1"),
        ("{dims: [origin], value: {HO: 0.1, NO: 0.5}}", [0.5, 0.1], "1"),
        ("{dims: [origin, age], value: {NO: 1, HO: [1, 2, 3]}}", [[1, 1, 1], [1, 2, 3]], "1"),
        ("{dims: [origin], choices: [dry, wet], value: [wet, dry]}", [1, 0], "1"),
        ("{dims: [year], value: {1998: 0, 2008: 10}, gaps: interpolate}", [2, 3, 4, 5, 6], "1"),
        ("{dims: [year], value: [1, 2], gaps: repeat}", [1, 2, 1, 2, 1], "1"),
        ("{dims: [year], value: {2001: 2 cfs}, gaps: 1 kcfs}", [1000, 2, 1000, 1000, 1000], "cfs"),
    ],
)
def test_values(tmp_path, entry, values, unit):
    parameter = read_text(tmp_path, f"{HEAD}parameters:\n  p: {entry}").parameters["p"]
    np.testing.assert_array_equal(parameter.values, np.array(values, dtype=float), strict=True)
    assert (str(parameter.unit), parameter.uncovered) == (unit, ())


def test_a_short_series_leaves_steps_uncovered(tmp_path):
    model = read_text(tmp_path, HEAD + "parameters: {s: {dims: [year], value: {2000..2002: 0.5}}}")
    assert model.parameters["s"].uncovered == (3, 4)


@pytest.mark.parametrize(
    ("text", "code", "term"),
    [
        ("stagse:", "E111", "stagse"),
        ("format: 2", "E113", "2"),
        ("stages: [a]", "E110", "[a]"),
        ("parameters: {p: {NO: 1, HO: 2}}", "E111", "{NO: 1, HO: 2}"),
        ("parameters: {p: 5 fsh}", "E010", "fsh"),
        ("parameters: {p: {unit: fry, value: 5 smolt}}", "E011", "5 smolt"),
        ("parameters: {p: {dims: [aeg], value: 1}}", "E203", "aeg"),
        ("parameters: {step: 1}", "E204", "step"),
        ("parameters: {my rate: 1}", "E204", "my rate"),
        ("functions: {f(1): 2}", "E205", "1"),
        ("parameters: {age: 1}", "E206", "age"),
        ("parameters: {p: high}", "E210", "high"),
        ("parameters: {p: 1/0}", "E210", "1/0"),
        ("parameters: {a: 1, p: 2/a}", "E211", "a"),
        ("parameters: {p: {dims: [origin], value: [1 cfs, 2]}}", "E212", "2"),
        ("parameters: {p: {dims: [age], value: [1, 2]}}", "E213", "[1, 2]"),
        ("parameters: {p: [1, 2]}", "E213", "[1, 2]"),
        ("stages: {a: {dims: [origin, age], initial: [5, 0]}}", "E213", "[5, 0]"),
        ("parameters: {p: {choices: [dry], value: wet}}", "E214", "wet"),
        ("parameters: {p: {value: 1, gaps: hodl}}", "E215", "hodl"),
        ("parameters: {p: {value: 1, range: [2, 1]}}", "E216", "[2, 1]"),
        ("formulas: {f: 1}\nscenarios: {s: {f: 2}}", "E220", "f"),
        ("parameters: {p: 1}\nscenarios:\n  s:\n    p[age=9]: 2", "E221", "9"),
        ("formulas: {f: 2 * 4300 egg/fish}", "E121", "4300 egg/fish"),
        ("stages: {a: }\nedges: {a -> bb: }", "E230", "bb"),
        ("stages: {a: {like: a}}", "E230", "a"),
        ("stages: {a: }\nedges: {a -> a: {harvest: 1, take: 0}}", "E231", "take"),
        (
            "stages: {a: {dims: origin}}\nedges: {a -> a: {survival: {NO: 1, HO: 0}}}",
            "E232",
            "{NO: 1, HO: 0}",
        ),
        ("stages: {a: }\nedges: {a -> a: [{share: 0}, {share: 1}]}", "E233", "{share: 1}"),
        ("extends: m.yaml", "E140", "m.yaml"),
        ("extends: nowhere.yaml", "E101", "nowhere.yaml"),
        ("remove: [a]", "E141", "remove"),
    ],
)
def test_each_fault_is_reported_once_at_its_term(tmp_path, text, code, term):
    assert [(fault.code, underlined(fault)) for fault in fault_of(tmp_path, HEAD + text).faults] == [
        (code, term)
    ]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "E201"),
        ("time: {first: 2001, last: 2000}", "E201"),
        ("time: {first: 2001-02-30, last: 2002-01-01, step: 1 day}", "E201"),
        ("time: {first: 2001-02-02, last: 2002-01-01, step: 1 month}", "E201"),
        ("time: {first: 0, last: 1000000}", "E102"),
        ("time: 1..2\ndimensions: {a: [x, x]}", "E202"),
        ("time: 1..2\ndimensions: {a: 1..4000, b: 1..4000}\nstages: {s: {dims: [a, b]}}", "E102"),
    ],
)
def test_faults_of_time_and_size(tmp_path, text, code):
    assert fault_of(tmp_path, text).code == code


def test_mismatched_labels_are_named(tmp_path):
    fault = fault_of(tmp_path, HEAD + "parameters: {p: {dims: [age], value: {3: 0, 4: 1, 5: 1}}}")
    assert fault.message == "`p` has no value for age 2, and has a value for 5, beyond the labels of `age`."
    assert fault.remedy == "The labels of `age` are 2, 3 and 4."


def test_faulty_entries_are_left_out_without_echoes():
    graph = {"time": "1..2", "dimensions": {"age": 5}, "parameters": {"p": "x", "q": 1}}
    graph |= {
        "stages": {"a": {"dims": ["age"]}, "b": None},
        "edges": {"a -> b": None},
        "scenarios": {"s": {"p": 1}},
    }
    faults = Faults()
    model = read_model(graph, faults, [])
    assert (set(model.parameters), model.faulty) == ({"q"}, {"age", "p", "a", "b", "a_to_b"})
    with pytest.raises(LifecycleError) as caught:
        faults.raise_all()
    assert [fault.file for fault in caught.value.faults] == [
        "<mapping> dimensions.age",
        "<mapping> parameters.p",
    ]


def test_a_value_outside_its_range_warns():
    warnings = []
    read({"time": "1..2", "parameters": {"p": {"value": "9 cfs", "range": [1, 5]}}}, warnings)
    assert [(w.code, w.message) for w in warnings] == [
        ("W201", "`p` is 9 cfs, outside its range of 1 to 5 cfs.")
    ]


@pytest.mark.parametrize(
    ("step", "count", "last"), [("1 day", 61, "04-01"), ("1 week", 9, "03-28"), ("month", 3, "04-01")]
)
def test_dated_steps(step, count, last):
    model = read({"time": {"first": datetime.date(2020, 2, 1), "last": "2020-04-01", "step": step}})
    assert (len(model.timeline), str(model.timeline.labels[-1])) == (count, f"2020-{last}")


def test_dated_selections():
    model = read(
        {"time": {"first": "2020-01-01", "last": "2021-03-01", "step": "month"}, "parameters": {"p": 1}}
    )
    assert part_of(model, "p[date=2020-02-01..2020-03-31]").picks == {"date": (1, 2)}
    assert part_of(model, "p[month=2]").picks == {"date": (1, 13)}


def test_python_values():
    flow = {"dims": ["site"], "value": pint.UnitRegistry().Quantity(np.array([1.5, nan]), "m^3/s")}
    model = read(
        {
            "time": {"first": np.int64(1), "last": 2},
            "dimensions": {"site": ["010", "7"]},
            "parameters": {"flow": flow},
        }
    )
    np.testing.assert_array_equal(model.parameters["flow"].values, [1.5, nan])
    assert (str(model.parameters["flow"].unit), model.dimensions["site"].labels) == ("m^3/s", ("010", "7"))


def test_a_users_own_graph():
    graph = nx.DiGraph(time={"first": 1, "last": 3})
    graph.add_node("a", initial="5 fish")
    graph.add_edge("a", "b", harvest=0.5)
    assert read(graph).edges["a_to_b"].amount.value == 0.5


def test_round_trips(model, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    copies = [
        read_text(tmp_path / "elsewhere", model.to_yaml(), "other.yaml"),
        read(model.graph),
        read(model.spec),
    ]
    for other in [*copies, pickle.loads(pickle.dumps(model))]:
        assert (other, hash(other), list(other.edges)) == (model, hash(model), list(model.edges))
        assert (
            other.studies["table"].options["published"]["file"]
            == (model.path.parent / "table.csv").as_posix()
        )
        assert not other.parameters["flow"].values.flags.writeable
    assert nx.is_frozen(model.graph)
    assert (
        repr(model)
        == "<Model m: 2000..2004 by year, 3 stages, 5 edges, 4 parameters, 1 formula, 2 scenarios>"
    )
    with pytest.raises(TypeError):
        model.parameters["rate"] = None


def test_the_digest_follows_content(model, tmp_path):
    (tmp_path / "b").mkdir()
    assert read_text(tmp_path / "b", "# a comment\n" + WHOLE.replace("2 * flow", "2*flow")) == model
    for old, new in (("0.2", "0.3"), ("2 * flow", "2 / flow"), ("[30,", "[31,"), ("[8, 9]", "[8, 7]")):
        assert read_text(tmp_path, WHOLE.replace(old, new)) != model


def test_moving_time(model):
    moved = model.with_time({"first": 2002, "last": 2006})
    assert moved.timeline.moved and moved.parameters["flow"].values.tolist() == [3, 4, 5, 5, 5]
    [setting] = model.with_time({"first": 2001, "last": 2003}).scenarios["late"].settings
    assert (setting.part.picks, setting.values.tolist()) == ({"year": (2,)}, [8])


@pytest.mark.parametrize(
    ("key", "value", "dims", "values"),
    [
        ("rate", "30%", (), 0.3),
        ("flow", "2 kcfs", (), 2000),
        ("flow", {2000: 1, 2002: 7}, ("year",), [1, 1, 7, 7, 7]),
        ("kind", "dry", (), 0),
        ("rate", {"HO": 1, "NO": 0}, ("origin",), [0, 1]),
        ("rate", {2: 0, 3: 1, 4: 1}, ("age",), [0, 1, 1]),
        ("mature[origin=HO]", [0, 0, 1], ("age",), [0, 0, 1]),
        ("mature[age=3..4]", {3: 0.2, 4: 1}, ("age",), [0.2, 1]),
        ("flow", {"value": 3, "unit": "kcfs"}, (), 3000),
    ],
)
def test_settings(model, key, value, dims, values):
    setting = setting_of(model, key, value)
    assert (setting.dims, setting.values.tolist()) == (dims, values)


def test_given_counts_keep_their_years_when_time_moves():
    model = read({"time": "1..3", "stages": {"a": {"given": [5, 6, 7]}}}).with_time({"first": 2, "last": 4})
    np.testing.assert_array_equal(model.stages["a"].given.values, [6, 7, nan])


def test_one_value_and_a_misspelt_name(model):
    assert magnitude_of("1 kcfs", model.parameters["flow"], model.counts) == 1000
    with pytest.raises(LifecycleError, match="Did you mean `flow`"):
        part_of(model, "flwo[year=2000]")


def test_every_library_function_parses():
    assert [function.name for function in library().values()] == list(library())


ODD = [
    None,
    "",
    "x",
    "a -> b",
    "1..3",
    -1,
    1e308,
    "5 fish",
    "age",
    [],
    [None],
    [[1]],
    {},
    {"file": "."},
    {"else": 1},
    {"a": []},
]


@pytest.mark.slow
@settings(max_examples=examples(200), derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_any_edit_gives_a_model_or_an_error(model, data):
    holder = spec = model.spec
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.integers(0, 3)) == 3:
            break
        holder = holder[key]
    holder[key] = data.draw(st.sampled_from(ODD))
    with suppress(LifecycleError):
        assert isinstance(read(spec).with_time({"last": 2005}), Model)


def test_slips_of_punctuation_are_reported_with_the_other_faults(tmp_path):
    text = "parameters: {p: {dims: [age], value: [1,000, 2, 3]}, q: 1 fsh}\nformulas: {x: min(p[age=2], 1), y: x +}"
    faults = fault_of(tmp_path, HEAD + text).faults
    assert [(fault.code, underlined(fault)) for fault in faults] == [
        ("E105", "1,000"),
        ("E010", "fsh"),
        ("E104", "["),
        ("E120", "+"),
    ]


def test_an_indent_of_no_break_spaces_is_named(tmp_path):
    assert "no-break spaces" in fault_of(tmp_path, HEAD + "parameters:\n\xa0\xa0k: 1").remedy


def test_a_step_of_17_days_is_not_a_week(tmp_path):
    assert fault_of(tmp_path, "time: {first: 2000-01-01, last: 2000-03-01, step: 17 days}").code == "E201"


@pytest.mark.parametrize(
    ("own", "gaps", "other", "values"),
    [
        ("cfs", "1e3", "kcfs", [2000, 1000]),
        ("cfs", "1/2", "kcfs", [2000, 0.5]),
        ("1", "0.5", "%", [0.02, 0.5]),
    ],
)
def test_a_value_for_gaps_stays_in_the_parameters_unit(own, gaps, other, values):
    model = read(
        {"time": "1..2", "parameters": {"p": {"dims": "year", "unit": own, "value": 0, "gaps": gaps}}}
    )
    assert setting_of(model, "p", {"value": {1: 2}, "unit": other}).values.tolist() == values


@pytest.mark.parametrize("label", ['6" mesh', "Hell's Gate", "north\\south", "by"])
def test_a_written_selection_reads_back(label):
    model = read({"time": "1..2", "dimensions": {"gear": ["troll", label]}, "parameters": {"p": 1}})
    assert part_of(model, selection_text("p", {"gear": label})).picks == {"gear": 1}


def test_every_unreadable_section_is_reported(tmp_path):
    assert [fault.line for fault in fault_of(tmp_path, HEAD + "parameters: 1\nstages: 2").faults] == [3, 4]
