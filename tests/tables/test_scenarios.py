import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import LifecycleError
from lifecycle.tables.scenarios import read_scenarios


def rows(frame):
    return {name: row.dropna().to_dict() for name, row in frame.iterrows()}


def test_names_selections_units_and_blanks(saved):
    text = (
        "Options for 2030\n\nScenario,flow (cfs),maturation[age=2],cut,year_type,rate[age=3] [%],notes\n"
        '010,"35,000",0.07,30%,wet,5,a remark\nNO,2 kcfs,,0.1,none,,\nbaseline,,,,,,\n'
    )
    frame = read_scenarios(saved(text))
    assert frame.index.name == "scenario"
    assert rows(frame) == {
        "010": {
            "flow": "35000 cfs",
            "maturation[age=2]": 0.07,
            "cut": "30%",
            "year_type": "wet",
            "rate[age=3]": "5%",
        },
        "NO": {"flow": "2 kcfs", "cut": 0.1, "year_type": "none"},
        "baseline": {},
    }


def test_unnamed_rows_are_numbered(saved):
    assert rows(read_scenarios(saved("cut;flow_cfs\n0,5;1\n0,25;2\n"))) == {
        1: {"cut": 0.5, "flow_cfs": 1},
        2: {"cut": 0.25, "flow_cfs": 2},
    }
    assert rows(read_scenarios(saved("cut\n0.5\n0.25\n"))) == {1: {"cut": 0.5}, 2: {"cut": 0.25}}


def test_known_parameters_and_choices_match_in_any_case(saved):
    known = {"year_type": ["above_normal"], "rate": [], "K": []}
    frame = read_scenarios(saved("Name,Year Type,RATE[AGE=2],K\na,Above Normal,1,2\n"), known=known)
    assert rows(frame) == {"a": {"year_type": "above_normal", "rate[age=2]": 1, "K": 2}}


def test_a_totals_row_is_no_scenario(saved):
    assert list(read_scenarios(saved("name,x\na,1\nb,2\nTotal,3\n")).index) == ["a", "b"]
    assert list(read_scenarios(saved("name,x (cfs)\na,1\nb,2\nTotal,3\n")).index) == ["a", "b"]
    assert list(read_scenarios(saved("name,x\na,1\nb,2\nTotal,9\n")).index) == ["a", "b", "Total"]


@pytest.mark.parametrize(
    "text, code",
    [
        ("name,x\na,1\na,2\n", "E632"),
        ("name,x,x\na,1,2\n", "E632"),
        ("name,x\na,1\n,2\n", "E631"),
        ("name,x\n", "E610"),
    ],
)
def test_faults(saved, text, code):
    with pytest.raises(LifecycleError, match=code):
        read_scenarios(saved(text))


def test_na_keeps_the_default_unless_it_is_a_choice(saved):
    text = '"name","cut","region","kind"\n"a",NA,"NA",NA\n"b",0.5,"EU","wet"\n"c",#N/A,,<NA>\n'
    frame = read_scenarios(saved(text), known={"cut": (), "region": ("NA", "EU"), "kind": ("wet", "dry")})
    assert rows(frame) == {"a": {"region": "NA"}, "b": {"cut": 0.5, "region": "EU", "kind": "wet"}, "c": {}}


GRAPH = {
    "time": "1..1",
    "parameters": {
        "flow": {"value": "5 cfs", "range": [0, 10]},
        "kind": {"choices": ["wet", "dry"], "value": "wet"},
    },
    "formulas": {"x": "flow"},
}
BAD_CELLS = [
    *(
        ("flow", "1", cell)
        for cell in ("#DIV/0!", "#####", "lots", "3 kg", "3 blips", "1..2", "11", "-1", "1e999")
    ),
    ("kind", "dry", "damp"),
    ("kind", "dry", "7"),
]


@pytest.mark.parametrize("key, good, bad", BAD_CELLS)
def test_a_bad_cell_names_its_file_line_and_scenario(saved, key, good, bad):
    path = saved(f"# plans\nname,{key}\nas usual,\ntoday,{good}\nsmall cut,{bad}\nlast,{good}\n")
    with pytest.raises((LifecycleError, lc.LifecycleWarning), match="scenario `small cut`") as caught:
        lc.run(GRAPH, inputs=read_scenarios(path), backend="numpy")
    assert (caught.value.file, caught.value.line) == (str(path), 5)


@pytest.mark.parametrize("bad", ["lots", 11])
def test_a_bad_cell_in_a_dataframe_names_its_scenario(bad):
    frame = pd.DataFrame({"scenario": ["today", "small cut"], "flow": [1, bad]})
    with pytest.raises((LifecycleError, lc.LifecycleWarning), match="scenario `small cut`"):
        lc.run(GRAPH, inputs=frame, backend="numpy")


def test_an_unknown_parameter_is_laid_at_the_header(saved):
    with pytest.raises(LifecycleError, match="flwo") as caught:
        lc.run(GRAPH, inputs=read_scenarios(saved("# plans\nname,flwo\na,1\n")), backend="numpy")
    assert caught.value.line == 2
