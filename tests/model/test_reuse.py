import pytest

from lifecycle.errors import LifecycleError
from tests.model.graphs import HEAD, fault_of, read, read_text

BASE = (
    HEAD
    + """
parameters:
  rate: {value: 0.2, range: [0, 1]}
  flow: {dims: [year], value: [1, 2, 3, 4, 5]}
  old: 1
stages: {a: {dims: [age]}, b: }
edges:
  a -> b: {harvest: rate, survival: 0.5}
  a -> a: [{name: stay, share: 0.1}, {name: stray, share: 0.2}]
studies: {table: }
"""
)
PART = """
dimensions: {route: [north, south]}
parameters:
  flow: {value: 20000 cfs, range: [10000 cfs, 60000 cfs]}
  slope: {dims: [route], value: [1, 2]}
  fit: {choices: [old, new], value: old}
functions:
  line(flow): slope * flow
formulas:
  survival: line(flow) * entry_to_exit.taken
stages: {entry: , exit: {like: entry}}
edges:
  entry -> exit: {survival: survival}
"""


def test_extends_lays_keys_over_the_base(tmp_path):
    (tmp_path / "base.yaml").write_text(BASE)
    model = read_text(
        tmp_path,
        "extends: base.yaml\nremove: [old, stray]\ntime: {first: 2002}\nparameters: {rate: 0.4}\n"
        "edges: {a->b: {harvest: , take: 0}, a -> a: {name: stay, share: 0.3}}",
    )
    assert (model.name, list(model.parameters), dict(model.studies)) == ("m", ["rate", "flow"], {})
    assert (model.parameters["rate"].values, model.parameters["rate"].range) == (0.4, (0, 1))
    assert model.parameters["flow"].values.tolist() == [3, 4, 5]
    assert [(edge.name, edge.kind, edge.amount.text) for edge in model.edges.values()] == [
        ("a_to_b", "take", "0"),
        ("stay", "share", "0.3"),
    ]
    assert model.edges["a_to_b"].survival[0][1].text == "0.5"
    assert read(model.spec) == model
    assert fault_of(tmp_path, "extends: base.yaml\nremove: [olde]").remedy == "Did you mean `old`?"


def test_include_renames_and_binds(tmp_path):
    (tmp_path / "part.yaml").write_text(PART)
    model = read_text(
        tmp_path,
        HEAD
        + "include: {delta: {file: part.yaml, bind: {flow: 2 * flow, fit: new}}}\nparameters: {flow: 1 cfs}\n"
        "stages: {smolts: }\nedges: {smolts -> delta.entry: }\nscenarios: {steep: {delta.slope: [3, 4]}}",
    )
    bound, formula = model.formulas["delta.flow"], model.formulas["delta.survival"].value
    assert (bound.value.operands[1].name, str(bound.unit), bound.range) == ("flow", "cfs", (10000, 60000))
    assert (formula.operands[0].function, formula.operands[0].arguments[0].name) == (
        "delta.line",
        "delta.flow",
    )
    assert formula.operands[1].name == "delta.entry_to_exit.taken"
    assert [term.name for term in model.functions["delta.line"].body.operands] == ["delta.slope", "flow"]
    assert model.edges["delta.entry_to_exit"].target == "delta.exit"
    assert (model.parameters["delta.fit"].values, model.parameters["delta.slope"].dims) == (1, ("route",))
    assert read(model.graph) == read(model.spec) == model
    assert fault_of(tmp_path, HEAD + "include: {d: {file: part.yaml, bind: {flwo: 1}}}").code == "E220"


def test_twenty_levels_of_reuse(tmp_path):
    (tmp_path / "0.yaml").write_text(HEAD)
    for level in range(1, 22):
        (tmp_path / f"{level}.yaml").write_text(f"extends: {level - 1}.yaml")
    assert read(tmp_path / "20.yaml").name == "20"
    with pytest.raises(LifecycleError, match="E102"):
        read(tmp_path / "21.yaml")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "part.yaml").write_text(PART)
    (tmp_path / "base.yaml").write_text(HEAD + "include: {delta: {file: part.yaml, bind: {fit: new}}}")
    return tmp_path


def test_a_parts_parameter_is_changed_key_by_key(folder):
    model = read_text(folder, "extends: base.yaml\nparameters: {delta.flow: 15000 cfs, delta.slope: [3, 4]}")
    flow, slope, fit = (model.parameters[f"delta.{name}"] for name in ("flow", "slope", "fit"))
    assert (flow.values, flow.range, flow.at.line, flow.at.file) == (
        15000,
        (10000, 60000),
        2,
        str(model.path),
    )
    assert (slope.values.tolist(), slope.dims, fit.values) == ([3, 4], ("route",), 1)
    assert read_text(folder, model.to_yaml(), "copy.yaml") == read(model.graph) == model
    assert (
        read_text(folder, "extends: m.yaml\nremove: [delta.flow]", "n.yaml").parameters["delta.flow"].values
        == 20000
    )
    assert not read_text(folder, "extends: m.yaml\nremove: [delta]", "n.yaml").parameters


def test_the_outermost_change_wins(folder):
    inner = "include: {delta: part.yaml}\nparameters: {delta.flow: {value: 11000 cfs, doc: Inner.}}"
    (folder / "middle.yaml").write_text(inner)
    model = read_text(folder, HEAD + "include: {bay: middle.yaml}\nparameters: {bay.delta.flow: 12000 cfs}")
    flow = model.parameters["bay.delta.flow"]
    assert (flow.values, flow.doc) == (12000, "Inner.")


@pytest.mark.parametrize(
    ("entry", "code", "words"),
    [
        ("parameters: {delta.flwo: 1}", "E220", "Did you mean `flow`?"),
        ("parameters: {delta.survival: 1}", "E220", "has no parameter `survival`"),
        ("parameters: {delta.bay.flow: 1}", "E220", "`delta.bay` is not a part"),
        ("parameters: {delta.fit: old}", "E220", "gets its value from `bind`"),
        ("parameters: {detla.flow: 1}", "E204", "included part"),
        ("formulas: {delta.survival: 1}", "E204", "Only its parameters"),
        ("parameters: {delta.flow: 1}\ninclude: {delta: {file: lost.yaml}}", "E101", "lost.yaml"),
    ],
)
def test_a_change_that_reaches_no_parameter_is_one_fault(folder, entry, code, words):
    [fault] = fault_of(folder, f"extends: base.yaml\n{entry}").faults
    assert (fault.code, words in str(fault)) == (code, True)


@pytest.mark.parametrize(
    "entries",
    [
        "include: {p: {file: series.yaml, bind: {x: [5, 6, 7, 8, 9]}}}",
        "include: {p: series.yaml}\nparameters: {p.x: [5, 6, 7, 8, 9]}",
    ],
)
def test_lists_for_a_part_keep_their_years_when_time_moves(tmp_path, entries):
    (tmp_path / "series.yaml").write_text("parameters: {x: {dims: [year], value: 0}}")
    model = read_text(tmp_path, f"{HEAD}{entries}\nscenarios: {{s: {{p.x: [1, 2, 3, 4, 5]}}}}")
    later = {"first": 2001, "last": 2005}
    for moved in (model.with_time(later), read({"extends": tmp_path / "m.yaml", "time": later})):
        assert moved.parameters["p.x"].values[:4].tolist() == [6, 7, 8, 9]
        assert moved.scenarios["s"].settings[0].values[:4].tolist() == [2, 3, 4, 5]


def test_a_parts_own_list_keeps_its_years_in_a_run_over_other_years(tmp_path):
    (tmp_path / "series.yaml").write_text("parameters: {x: {dims: [year], value: [5, 6], gaps: hold}}")
    model = read_text(tmp_path, HEAD + "include: {p: series.yaml}")
    assert model.with_time({"first": 1999, "last": 2001}).parameters["p.x"].values.tolist() == [5, 5, 6]
