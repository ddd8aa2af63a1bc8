"""Other ways in which modellers write the same thing."""

import pandas as pd
import pytest

import lifecycle as lc

TIME = {"first": 2000, "last": 2001}


def run(**graph):
    return lc.run(lc.load({"time": TIME, **graph}), backend="numpy")


def test_a_lone_fecundity_needs_no_brackets():
    stages = {"adults": {"initial": "2 fish"}, "eggs": {"unit": "egg"}}
    result = run(stages=stages, edges={"adults -> eggs": {"fecundity": "4.3e3 egg/fish"}})
    assert result.eggs.values.tolist() == [8600, 0]


def test_true_and_false_are_known_in_expressions():
    assert run(parameters={"on": "true"}, formulas={"x": "if(on == true and not false, 5, 7)"}).x == 5


def test_kelvins_measure_a_difference_or_a_temperature():
    result = run(
        parameters={"T": "57.2 degF"},
        formulas={
            "excess": {"value": "T - 12 degC", "unit": "K"},
            "plain": "magnitude(T - 12 degC, K)",
            "reading": {"value": "T", "unit": "K"},
        },
    )
    assert [result.excess, result.plain, result.reading] == pytest.approx([2, 2, 287.15])


@pytest.mark.parametrize("names", [["catch"], ["catch", "adults_to_catch"], ["adults -> catch", "catch"]])
def test_a_removed_stage_takes_its_edges_along(tmp_path, names):
    base = tmp_path / "base.yaml"
    base.write_text(
        "time: {first: 2000, last: 2001}\n"
        "stages: {adults: {initial: 10 fish}, catch: {}, spawners: {}}\n"
        "edges: {adults -> catch: {harvest: 0.3}, adults -> spawners: {}}\n"
    )
    assert run(extends=str(base), remove=names).spawners[0] == 10


def test_a_plain_run_may_be_written_like_an_analysis():
    studies = {"more": {"run": {"inputs": {"k": 3}}, "backend": "numpy"}}
    model = lc.load({"time": TIME, "parameters": {"k": 1}, "formulas": {"x": "2 * k"}, "studies": studies})
    assert lc.study(model, "more").x == 6


@pytest.mark.parametrize(
    "text",
    [
        "Brood Year,River,Run\n2000,Rogue,1\n2000,Umpqua,2\n2001,Umpqua,4\n2001,Rogue,3\n",
        "year,Rogue,Umpqua\n2000,1,2\n2001,3,4\n",
    ],
)
def test_a_file_is_laid_out_by_the_parameters_dimensions(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text)
    result = run(
        dimensions={"river": ["Umpqua", "Rogue"]},
        parameters={"p": {"dims": ["year", "river"], "value": {"file": str(tmp_path / "runs.csv")}}},
        formulas={"x": "p"},
    )
    assert result.x.transpose("year", "river").values.tolist() == [[2, 1], [4, 3]]


def test_a_part_wins_over_its_whole_in_any_order():
    both = {"v[age=1]": 0, "v": 2}
    model = lc.load(
        {
            "time": TIME,
            "dimensions": {"age": "1..3"},
            "parameters": {"v": {"dims": ["age"], "value": 1}},
            "formulas": {"x": "total(v)"},
            "scenarios": {"both": both},
        }
    )
    for given in ({"scenario": "both"}, {"scenario": ["both"]}, {"inputs": pd.DataFrame([both])}):
        assert lc.run(model, backend="numpy", **given).x.item() == 4


def test_into_takes_a_label_that_is_also_a_stage():
    result = run(
        dimensions={"origin": ["natural", "hatchery"]},
        stages={"hatchery": {"initial": "5 fish"}, "ocean": {"dims": ["origin"]}},
        edges={"hatchery -> ocean": {"into": {"origin": "hatchery"}}},
    )
    assert result.ocean.sel(year=2000).values.tolist() == [0, 5]


def test_acre_feet_may_have_their_hyphen():
    result = run(parameters={"v": "2 acre-feet"}, formulas={"x": {"value": "v + 1 TAF", "unit": "acre-ft"}})
    assert result.x == pytest.approx(1002)


def test_degrees_may_be_spelt_out():
    result = run(parameters={"T": "59 degrees F"}, formulas={"x": "magnitude(T - 12 degrees C, delta_degC)"})
    assert result.x == pytest.approx(3)


@pytest.mark.parametrize(("value", "number"), [("10^6", 1e6), ("10 ** -3", 1e-3), ("2^(1/2)", 2**0.5)])
def test_a_value_may_be_a_power(value, number):
    assert run(parameters={"k": value}, formulas={"x": "k"}).x == number


def test_a_trait_that_names_a_parameter_is_sent_to_the_edge():
    with pytest.raises(lc.LifecycleError, match="on the edge that brings the fish"):
        run(parameters={"w": "1 g"}, stages={"fry": {"traits": {"weight": "w"}}})


@pytest.mark.parametrize(
    ("corner", "options", "expected"),
    [("pop", {}, 0.1), ("to_pop", {}, 0.3), ("from", {"index": {"pop": "from"}}, 0.1)],
)
def test_a_matrix_in_a_file_is_read_the_way_its_corner_says(tmp_path, corner, options, expected):
    (tmp_path / "strays.csv").write_text(f"{corner},A,B\nA,0.9,0.1\nB,0.3,0.7\n")
    value = {"file": str(tmp_path / "strays.csv"), **options}
    result = run(
        dimensions={"pop": ["B", "A"]},
        parameters={"p": {"dims": ["pop", "to_pop"], "value": value}},
        formulas={"x": "p[pop=A, to_pop=B]"},
    )
    assert result.x == expected


LAKE = "time: 2005..2006\ndimensions: {age: 1..3}\nstages: {lake: {dims: [age]}}\n"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("time: 2005-2023", "Write `2005..2023`."),
        (LAKE + "formulas: {x: age < 2 OR age > 2}", "`or` in lower case"),
        (LAKE + "formulas: {x: 1 < age AND 3 > age}", "`and` in lower case"),
        (LAKE + "formulas: {x: AVERAGE(lake)}", "`mean(x, dimension)`"),
        (LAKE + "formulas: {x: LN(2)}", "`log(x)`"),
        (LAKE + "formulas: {x: mean(lake)}", "`mean(x, year)` or `mean(x, age)`"),
        (LAKE + "parameters: {x: {value: 3, unit: %}}", '`unit: "%"`'),
        (LAKE + "edges: {outside -> lake: {release: 5 fish}}", "`into: {age: 1}`"),
        (LAKE + "edges: {hatchery -> lake: {release: 5 fish}}", "Start the edge at `outside`"),
    ],
)
def test_a_newcomers_slip_gets_the_remedy_that_mends_it(tmp_path, text, remedy):
    (tmp_path / "lake.yaml").write_text(text)
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(tmp_path / "lake.yaml")
    assert remedy in caught.value.remedy
