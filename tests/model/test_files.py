import hashlib
import pickle

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.model.settings import setting_of
from lifecycle.tables import sources
from lifecycle.tables.layout import Survey
from tests.model.graphs import HEAD, fault_of, read, read_text

SERIES = "Year,Flow (cfs)\n1999,9\n2000,1\n2001,2\n2002,\n2003,4\n"
LONG = "Age,Origin,rate\n2,ho,1\n3,ho,2\n4,ho,3\n2, No,4\n3, No,5\n4, No,6\n"
AUGUST = "date,flow (cfs)\n" + "".join(
    f"{y}-08-{d:02},{y - 2000 + d}\n" for y in range(2000, 2005) for d in range(1, 32)
)


def graph(folder, table, entry):
    (folder / "t.csv").write_text(table)
    return f"{HEAD}parameters:\n  p: {entry}"


@pytest.mark.parametrize(
    ("table", "entry", "values", "uncovered"),
    [
        (SERIES, "{file: t.csv}", [1, 2, np.nan, 4, np.nan], (2, 4)),
        (SERIES, "{dims: [year], value: {file: t.csv, gaps: interpolate}}", [1, 2, 3, 4, 4], ()),
        (
            SERIES,
            "{unit: kcfs, gaps: 0, value: {file: t.csv, shift: 1 year}}",
            [0.009, 0.001, 0.002, 0, 0.004],
            (),
        ),
        (
            SERIES,
            "{dims: [origin, year], value: {NO: {file: t.csv, gaps: hold}, HO: 0}}",
            [[1, 2, 2, 4, 4], [0] * 5],
            (),
        ),
        (LONG, "{dims: [origin, age], value: {file: t.csv, column: rate}}", [[4, 5, 6], [1, 2, 3]], ()),
        (
            "age,no,ho\n2,1,4\n3,2,5\n4,3,6\n",
            "{dims: [origin, age], value: {file: t.csv, column: [ho, no]}}",
            [[1, 2, 3], [4, 5, 6]],
            (),
        ),
        (
            "year,type\n2000,Wet\n2001,dry\n",
            "{choices: [dry, wet], value: {file: t.csv, column: type, gaps: repeat}}",
            [1, 0, 1, 0, 1],
            (),
        ),
        pytest.param(
            AUGUST,
            "{value: {file: t.csv, window: Aug 1..Aug 31, summary: mean}}",
            [16, 17, 18, 19, 20],
            (),
            id="mean",
        ),
        pytest.param(
            AUGUST,
            "{unit: AF, value: {file: t.csv, window: Aug 1..Aug 2, summary: sum}}",
            np.array([3, 5, 7, 9, 11]) * 86400 / 43560,
            (),
            id="rate summed",
        ),
    ],
)
def test_file_values(tmp_path, table, entry, values, uncovered):
    parameter = read_text(tmp_path, graph(tmp_path, table, entry)).parameters["p"]
    np.testing.assert_allclose(parameter.values, values, rtol=1e-12)
    assert parameter.uncovered == uncovered


@pytest.mark.parametrize(
    ("table", "dims", "code", "message"),
    [
        (
            "age,r\n3,1\n4,1\n5,1\n",
            "age",
            "E213",
            "t.csv has no value for age 2, and has values for 5, beyond the labels of `age`. It is at line 4.",
        ),
        ("age,r\n2,1\n3,NA\n4,1\n", "age", "E215", "t.csv has no value for [age=3]."),
        (SERIES, "", "E217", "t.csv runs over time, but `p` does not."),
    ],
)
def test_faults(tmp_path, table, dims, code, message):
    fault = fault_of(tmp_path, graph(tmp_path, table, f"{{dims: [{dims}], value: {{file: t.csv}}}}"))
    assert (fault.code, fault.message, fault.line) == (code, message, 4)


def test_a_model_carries_its_data(tmp_path):
    model = read_text(tmp_path, graph(tmp_path, SERIES, "{file: t.csv, gaps: hold}"))
    file = tmp_path / "t.csv"
    assert model.data_files == {str(file): hashlib.sha256(file.read_bytes()).hexdigest()}
    assert read(model.spec) == model
    assert setting_of(model, "p[year=2002..2003]", {"file": file}).values.tolist() == [2, 4]
    file.unlink()
    moved = pickle.loads(pickle.dumps(model)).with_time({"first": 1999, "last": 2000})
    assert moved.parameters["p"].values.tolist() == [9, 1]


def by_age(folder, rows, heading="rate", ages="1..14"):
    (folder / "t.csv").write_text(f"Age (yr),{heading}\n{rows}")
    entry = {"dims": ["age"], "value": {"file": str(folder / "t.csv")}}
    return {"time": {"first": 1, "last": 2}, "dimensions": {"age": ages}, "parameters": {"p": entry}}


@pytest.mark.parametrize(
    "classes", [("1-4", "5", "6-14"), ("1 – 4", "5", "6+"), ("age 1 to 4", "age 5", "6..14")]
)
def test_a_class_gives_its_rate_to_each_of_its_labels(tmp_path, classes):
    rows = "".join(f"{label},{rate}\n" for label, rate in zip(classes, (0.5, 0.7, 0.9), strict=True))
    values = lc.load(by_age(tmp_path, rows)).parameters["p"].values
    assert np.ravel(values).tolist() == [0.5] * 4 + [0.7] + [0.9] * 9


@pytest.mark.parametrize(
    ("rows", "heading", "ages", "said"),
    [
        ("13,0.5\n1-4,0.7\n", "rate", "13..14", "no value for age 14"),
        ("-1,0.5\n2,0.7\n", "rate", "1..2", "no value for age 1"),
        ("1-5,0.5\n5-14,0.7\n", "rate", "1..14", "1-5 and for 5-14, which overlap"),
        ("1-4,500\n5+,70\n", "stock (fish)", "1..14", "one count for 1-4"),
    ],
)
def test_a_label_is_not_taken_for_another(tmp_path, rows, heading, ages, said):
    with pytest.raises(lc.LifecycleError, match=said):
        lc.load(by_age(tmp_path, rows, heading, ages))


def test_a_file_is_looked_over_once_in_a_load_and_afresh_in_the_next(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(sources, "Survey", lambda *given: opened.append(given) or Survey(*given))
    file = tmp_path / "t.csv"
    parameters = {name: {"value": {"file": str(file), "column": name}} for name in "ab"}
    for loads, (header, values) in enumerate([("a,b", [1, 2]), ("b,a", [2, 1])], 1):
        file.write_text(f"year,{header}\n2000,1,2\n2001,1,2\n")
        model = lc.load({"time": {"first": 2000, "last": 2001}, "parameters": parameters})
        assert [model.parameters[name].values[0] for name in "ab"] == values
        assert len(opened) == loads


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("brood_year", ""),
        ("Brood Year", ", index: Brood Year"),
        ("brood_year", ", index: [brood_year]"),
        ("year", ", index: {brood_year: year}"),
    ],
)
def test_an_index_that_is_a_declared_dimension_is_not_time(tmp_path, header, keys):
    (tmp_path / "b.csv").write_text(f"{header},x\n2001,2\n2000,1\n")
    text = "time: 2000..2001\ndimensions: {brood_year: 2000..2001}\nparameters:\n  x: "
    x = read_text(tmp_path, f"{text}{{dims: [brood_year], value: {{file: b.csv{keys}}}}}").parameters["x"]
    assert (x.dims, x.values.tolist()) == (("brood_year",), [1, 2])


@pytest.mark.parametrize(("time", "keys"), [("year", ""), ("Run year", ", index: [brood_year, Run year]")])
def test_a_declared_dimension_of_years_beside_time(tmp_path, time, keys):
    (tmp_path / "b.csv").write_text(
        f"brood_year,{time},x\n2000,2000,1\n2000,2001,2\n2001,2000,3\n2001,2001,4\n"
    )
    text = "time: 2000..2001\ndimensions: {brood_year: 2000..2001}\nparameters:\n  x: "
    model = read_text(tmp_path, f"{text}{{dims: [brood_year, year], value: {{file: b.csv{keys}}}}}")
    assert model.parameters["x"].values.tolist() == [[1, 2], [3, 4]]
