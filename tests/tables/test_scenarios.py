import pytest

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
