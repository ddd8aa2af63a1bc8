"""Labels, networks and parameters from a spreadsheet of reaches."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.tables.table import Table

REACHES = """id,name,flows_to,basin,capacity,passage,bypass
30,Mainstem,,main,20000,1,
11,Upper Alder,12.0,alder,4000,1,30.0
12,Lower Alder,30.0,alder,6000,0.5,
21,Birch Creek,30.0,birch,3000,0.8,
"""
GRAPH = """
time: {first: 2025, last: 2027}
dimensions:
  reach: {file: reaches.csv, column: id, names: name, downstream: flows_to}
  basin: {file: reaches.csv}
tables:
  reaches:
    file: reaches.csv
    dims: [reach]
    index: {reach: id}
    status: assumed
    columns:
      passage:
      capacity: parr
      basin_of: {column: basin, label_of: basin}
      bypass: {label_of: reach}
formulas:
  by_basin: sum(capacity, reach, into=basin_of)
  bypassed: capacity[reach=bypass]
  bypass_id: bypass
"""


@pytest.fixture
def load(tmp_path):
    def load(graph=GRAPH, **files):
        for name, text in ({"reaches": REACHES} | files).items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "base.yaml").write_text(GRAPH)
        (tmp_path / "graph.yaml").write_text(graph)
        return lc.load(tmp_path / "graph.yaml")

    return load


def test_a_spreadsheet_gives_labels_names_a_network_and_parameters(load, run):
    model = load()
    assert model.dimensions["reach"].downstream == (1, 3, 3, -1)
    assert (str(model.parameters["capacity"].unit), model.parameters["passage"].status) == ("parr", "assumed")
    result = run(model)
    assert result.reach.values.tolist() == [11, 12, 21, 30]
    assert result.reach_name.sel(reach=21) == "Birch Creek"
    assert result.by_basin.to_series().to_dict() == {"main": 20000, "alder": 10000, "birch": 3000}
    np.testing.assert_array_equal(result.bypassed, [20000, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(result.bypass_id, [30, np.nan, np.nan, np.nan])
    assert run(model, {"bypass[reach=12]": 21}).bypassed.sel(reach=12) == 3000


def test_the_file_is_read_once_and_not_again_for_other_years(load, tmp_path, monkeypatch):
    passes, body = [], Table._body
    monkeypatch.setattr(Table, "_body", lambda *given: passes.append(1) or body(*given))
    model = load()
    assert lc.load(lc.load(model.spec).spec) == model
    passes.clear()
    model = load()
    (tmp_path / "reaches.csv").unlink()
    assert lc.run(model, time={"last": 2026}).by_basin.sum() == 33000
    assert len(passes) == 1


@pytest.mark.parametrize(
    ("old", "new", "code", "words", "line"),
    [
        ("30,Mainstem,,", "30,Mainstem,11,", "E207", "11 (line 3) -> 12 (line 4) -> 30 (line 2) -> 11", 2),
        ("Creek,30.0", "Creek,31", "E207", "`21` drains to `31` (line 5)", 5),
        ("21,Birch", "12,Birch", "E630", "at line 4 and at line 5", 5),
        ("21,Birch Creek", "12,Lower Alder", "E630", "at line 4 and at line 5", 5),
        ("21,Birch", ",Birch", "E631", "line 5", 5),
        ("1,30.0", "1,99", "E621", "line 3", 3),
    ],
)
def test_a_bad_row_is_named(load, old, new, code, words, line):
    with pytest.raises(lc.LifecycleError) as caught:
        load(reaches=REACHES.replace(old, new))
    fault = caught.value.faults[0]
    assert (fault.code, fault.line) == (code, line) and words in fault.message
    assert fault.file.endswith("reaches.csv")


@pytest.mark.parametrize("slip", ["Alder", "alder."])
def test_a_group_that_is_misspelt_in_one_row_is_reported(load, slip):
    with pytest.warns(lc.LifecycleWarning, match=rf"(?s)reaches.csv:4.*W631 `alder` \(line 3\) and `{slip}`"):
        load(reaches=REACHES.replace("alder,6000", f"{slip},6000"))


def test_a_network_may_be_written_out():
    def load(downstream):
        place = {"labels": ["a", "b", "c"], "downstream": downstream, "names": {"a": "Alder"}}
        return lc.load({"time": "2000..2000", "dimensions": {"place": place}}).dimensions["place"]

    assert (load({"a": "c"}).downstream, load({"a": "c"}).names) == ((2, -1, -1), ("Alder", "b", "c"))
    for wrong, words in (({"a": "b", "b": "a"}, "a -> b -> a"), ({"a": "d"}, "`d` is no label")):
        with pytest.raises(lc.LifecycleError, match=words):
            load(wrong)


WORK = "extends: base.yaml\ntables: {work: {file: work.csv, dims: [year, reach], else: 0, columns: {added: parr}}}"


def test_else_fills_cells_that_have_no_row_but_not_blank_ones(load):
    added = load(WORK, work="year,reach,added\n2025,12,5\n2027,30,7\n").parameters["added"].values
    assert added.tolist() == [[0, 5, 0, 0], [0, 0, 0, 0], [0, 0, 0, 7]]
    with pytest.raises(lc.LifecycleError, match="no value for 2027"):
        load(WORK + "\nformulas: {used: added}", work="year,reach,added\n2025,12,5\n2027,30,\n")
    with pytest.raises(
        lc.LifecycleError, match=r"13, beyond the labels of `reach`\. It is at line 3"
    ) as caught:
        load(WORK, work="year,reach,added\n2025,12,5\n2027,13,7\n")
    assert caught.value.file.endswith("work.csv")


@pytest.mark.parametrize(
    ("step", "more", "expected"), [("day", "", [0, 5, 0]), ("month", ", summary: sum", [12, 0, 0])]
)
def test_else_fills_days_before_they_are_summed(load, step, more, expected):
    graph = f"""
time: {{first: 2025-01-01, last: 2025-03-01, step: 1 {step}}}
parameters: {{released: {{dims: [date], value: {{file: work.csv, else: 0{more}}}}}}}
"""
    values = load(graph, work="date,fish\n2025-01-02,5\n2025-01-20,7\n").parameters["released"].values
    assert values[:3].tolist() == expected


def test_extends_changes_a_table_column_by_column(load):
    def capacity(change):
        return load(f"extends: base.yaml\n{change}", other=REACHES.replace("4000", "1")).parameters[
            "capacity"
        ]

    assert capacity("tables: {reaches: {file: other.csv, columns: {capacity: }}}").values[0] == 1
    assert str(capacity("tables: {reaches: {columns: {capacity: {range: [0, 1e6]}}}}").unit) == "parr"
    assert capacity("parameters: {capacity: 7 parr}").values.tolist() == [7] * 4
    assert capacity("parameters: {capacity: {unit: thousand parr}}").values[0] == 4
    assert "passage" not in load("extends: base.yaml\nremove: [passage]").parameters
    with pytest.raises(lc.LifecycleError, match="already a parameter"):
        load(GRAPH + "parameters: {passage: 1}")
