import re

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.cli import main
from tests.graphs import SWEPT
from tests.review import awkward
from tests.review.graphs import HATCHERY
from tests.review.workbook.office import Book, recalculated
from tests.rivers import River

pytestmark = pytest.mark.filterwarnings("ignore::lifecycle.errors.LifecycleWarning")

DELAYED = HATCHERY | {
    "parameters": HATCHERY["parameters"] | {"wait": 2},
    "formulas": HATCHERY["formulas"] | {"earlier": "previous(biomass, 0, steps=wait)"},
}
CLOSED_LOOP = {
    "time": {"first": "2017-06-01", "last": "2017-06-12", "step": "1 day"},
    "dimensions": {"stock": "1..3"},
    "parameters": {"peak": "2017-06-05", "a": 3},
    "stages": {"n": {"dims": ["stock"]}},
    "edges": {"outside -> n": {"release": "stock * a * 1 fish + if(date > peak, n[date=date - 2 day], 0)"}},
    "formulas": {
        "q": "quantile(n, 0.7, date, stock)",
        "trend": "running_slope(n, date, 3)",
        "low": "ricker_sgen(a, 0.01)",
    },
}


def as_inputs(model, changes):
    steps = lc.load(model).timeline.labels
    keys = [
        f"{key[0]}[year={steps[key[1]]}]".replace("][", ", ") if type(key) is tuple else key
        for key in changes
    ]
    return dict(zip(keys, changes.values(), strict=True))


@pytest.mark.slow
def test_recalculated_after_a_changed_input_it_matches_a_run(tmp_path):
    cases = [
        ("snake_river", {"harvest_reduction": 0.3, "maturation_rate[age=2]": 0.05}),
        ("snake_river", {"prespawn_survival": 1.2}),
        ("central_valley", {"extra_flow": 1500, "gate": 2, ("year_type", 1): "wet"}),
        ("winter_run", {"freeport_flow": 20000, "delta.coefficients": "memo", ("initial_spawners", 6): 900}),
        ("winter_run", {"august_temperature": 61, "capacity_multiplier": 0}),
        ("rogue_umpqua", {("troll_catch", 12): 123456, ("flow[river=Rogue]", 10): 1500}),
        (awkward.ARITHMETIC, {"k": 1, "x[i=8]": 4.5}),
        (awkward.TEXT, {"A1": 4, "rule": "AB"}),
        (DELAYED, {"growth": 0.2, "speed": 1.3, "gate": "open"}),
        (
            River.generated(14).graph(
                up="upstream_sum(settled, reach)", down="downstream_product(passage, reach)"
            ),
            {"passage[reach=r3]": 0.1},
        ),
        (CLOSED_LOOP, {"a": 5}),
        *((awkward.generated(seed), {SWEPT: 0.8}) for seed in range(3)),
    ]
    books = [Book(lc.workbook(model, tmp_path / "made.xlsx")) for model, _ in cases]
    paths = [book.edited(tmp_path / f"{i}.xlsx", cases[i][1]) for i, book in enumerate(books)]
    slips = books[0].edited(tmp_path / "slips.xlsx", {"egg_survival": None, "harvest_reduction": -0.01})
    *edited, slipped = recalculated([*paths, slips], tmp_path)
    for number, ((model, changes), book, after) in enumerate(zip(cases, books, edited, strict=True)):
        before, expected = (
            lc.run(model, inputs, backend="numpy") for inputs in ({}, as_inputs(model, changes))
        )
        assert number > 9 or not before.equals(expected)
        book.assert_matches(before)
        after.assert_matches(expected)
    assert (slipped.cells["About"][5, 1], slipped.cells["About"][6, 1]) == (1, 1)


def test_formulas_name_the_rows_and_inputs_that_they_read(tmp_path):
    book = Book(lc.workbook("snake_river", tmp_path / "a.xlsx"))
    row = book.rows("Model")
    assert book.formulas["Model"][row["eggs"], 9] == "spawners*(female_share*eggs_per_female)"
    assert book.cells["Model"][row["spawners → eggs"], 1] == "fecundity: female_share * eggs_per_female"
    assert book.cells["Model"][row["eggs"], 2] == "egg"
    assert book.names["female_share"] == f"Inputs!$B${book.rows('Inputs')['female_share'] + 1}"
    assert max(map(len, book.formulas["Model"].values())) < 250


def test_it_starts_from_a_scenario_inputs_and_time(tmp_path):
    keywords = {
        "inputs": {"harvest_reduction[year=2000..2005]": 0.5},
        "scenario": "reconciled",
        "time": {"last": 2020},
    }
    book = Book(lc.workbook("snake_river", tmp_path / "a.xlsx", **keywords))
    book.assert_matches(lc.run("snake_river", backend="numpy", **keywords))


@pytest.mark.parametrize(("ends", "beyond"), [([2, "inf"], '"<"&2.0'), (["-inf", 0], '">"&0.0')])
def test_a_range_with_one_end_is_checked(tmp_path, ends, beyond):
    graph = {"time": "1..2", "parameters": {"k": {"value": 1, "range": ends}}}
    book = Book(lc.workbook(graph, tmp_path / "a.xlsx"))
    assert book.cells["About"][6, 1] == 1
    assert f"COUNTIF(Inputs!$B$2:$B$2,{beyond})" in book.formulas["Checks"].values()


def test_text_stays_text(tmp_path):
    book = Book(lc.workbook(awkward.TEXT, tmp_path / "a.xlsx"))
    assert book.cells["About"][0, 0] == "</script><b>x"
    assert (book.cells["About"][3, 1], book.cells["Inputs"][book.rows("Inputs")["rule"], 1]) == (
        "=1+1",
        "=1+1",
    )
    assert 'young[kind=a"b]' in book.rows("Model")
    assert not any(
        re.search(r"\b1\+1\b", formula) for sheet in book.formulas.values() for formula in sheet.values()
    )
    assert all(re.fullmatch(r"[\w.]+", name) for name in book.names)


def test_draws_give_their_means_and_it_says_so(tmp_path):
    graph = {"time": "2000..2001", "parameters": {"usual": 3}, "formulas": {"luck": "lognormal(usual, 0.5)"}}
    book = Book(lc.workbook(graph, tmp_path / "a.xlsx"))
    np.testing.assert_allclose(book.array(lc.run(graph, backend="numpy").luck, "year"), 3)
    assert any("gives its mean" in str(text) for text in book.cells["About"].values())


@pytest.mark.parametrize(
    ("model", "name", "keywords", "code", "words"),
    [
        ("snake_river", "a.xls", {}, "E850", ".xlsx"),
        ("snake_river", "a.xlsx", {"scenario": ["printed", "reconciled"]}, "E851", "scenario"),
        ("tuolumne", "a.xlsx", {}, "E860", "500,000 cells"),
        ({"time": "1..20000", "formulas": {"x": "year"}}, "a.xlsx", {}, "E860", "20,000 steps"),
        (
            {
                "time": "1..2",
                "parameters": {"k": 2},
                "formulas": {"x": "root(z, z^2 - k, 0, 5)", "y": "x + 1"},
            },
            *("a.xlsx", {}, "E861", "`x` uses `root`"),
        ),
    ],
)
def test_refusals_give_the_reason_and_write_nothing(tmp_path, model, name, keywords, code, words):
    with pytest.raises(lc.LifecycleError) as raised:
        lc.workbook(model, tmp_path / name, **keywords)
    assert raised.value.code == code and words in str(raised.value)
    assert not list(tmp_path.iterdir())


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["workbook", "snake_river", "--set", "harvest_reduction=30%"]) == 0
    book = Book(tmp_path / "snake_river.xlsx")
    assert book.cells["Inputs"][book.rows("Inputs")["harvest_reduction"], 1] == pytest.approx(0.3)


def test_the_default_name_replaces_only_an_earlier_workbook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "coho.yaml").write_text("time: {first: 1, last: 2}\nformulas: {run: 3 fish}")
    assert [main(["workbook", "coho.yaml"]) for _ in range(2)] == [0, 0]
    assert main(["run", "coho.yaml", "--out", "coho.xlsx"]) == 0
    records = (tmp_path / "coho.xlsx").read_bytes()
    assert main(["workbook", "coho.yaml"]) == 2
    assert "E651" in capsys.readouterr().err and (tmp_path / "coho.xlsx").read_bytes() == records
    assert main(["workbook", "coho.yaml", "--out", "coho.xlsx"]) == 0
