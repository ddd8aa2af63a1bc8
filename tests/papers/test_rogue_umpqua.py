import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import lifecycle as lc
from lifecycle.cli import main

MODEL = lc.load("rogue_umpqua")
ROGUE_TOTAL = {"river": "Rogue", "stock": "total", "lead": "3 years"}


@pytest.mark.parametrize("name", [name for name in MODEL.studies if name != "refit"])
def test_each_study_holds(name):
    comparisons = json.loads(lc.study(MODEL, name).attrs["comparisons"])
    assert comparisons
    assert all(not one["misses"] or one["shortfall"] for one in comparisons)


@pytest.mark.parametrize(
    ("study", "flow", "wild", "total"),
    [("jackknife_reconstructed", 174, [17, 2], 13), ("jackknife_ols", 163, [17, 1], 1)],
)
def test_the_papers_15_negative_release_slopes_are_one_or_two(study, flow, wild, total):
    found = lc.study(MODEL, study)
    errors = {one["title"]: one["error"] for one in json.loads(found.comparisons)}
    assert errors["Rogue wild, 3 years, negative slopes"] == 15 - wild[1]
    long = found.sel(lead=["4 years", "3 years"])
    negative = (long.other_slope < 0).sum("fold").sel(river="Rogue")
    assert (long.flow_slope > 0).sum() == flow
    assert negative.sel(stock="wild").values.tolist() == wild
    assert negative.sel(stock="total", lead="4 years") == total
    if study == "jackknife_reconstructed":
        ranges = [
            one
            for one in json.loads(found.comparisons)
            if one["title"].startswith(("Table 2, low", "Table 2, high"))
        ]
        assert [one["cells"] - one["misses"] for one in ranges] == [11, 11, 10, 11, 12, 17]


def test_a_forecast_is_missing_where_a_predictor_is():
    forecast = lc.run(MODEL).forecast
    assert forecast.units == "fish"
    assert_allclose(forecast.sel(**ROGUE_TOTAL, year=1992), 19.72 * 1340 + 0.06913 * 159_200 + 5328)
    spans = {
        (river, lead): forecast.sel(river=river, stock="wild", lead=lead)
        .dropna("year")
        .year.values[[0, -1]]
        .tolist()
        for river in ("Rogue", "Umpqua")
        for lead in ("4 years", "3 years", "3 months")
    }
    assert list(spans.values()) == [
        [1976, 1993],
        [1975, 1992],
        [1975, 1992],
        [1982, 1993],
        [1981, 1992],
        [1975, 1992],
    ]


def test_the_rogue_beats_the_baselines_and_the_umpqua_at_long_leads_does_not():
    skill = lc.study(MODEL, "skill")
    scores = skill[["rmse", "last_known_rmse", "running_mean_rmse"]].sel(ROGUE_TOTAL).to_dataarray()
    assert (scores / 1000).round(1).values.tolist() == [21.9, 50.2, 37.1]
    long = skill.sel(river="Umpqua", lead=["4 years", "3 years"])
    assert (long.last_known_skill < 0).all() and (long.running_mean_skill < 0).all()


def test_a_year_added_to_the_records_gives_new_forecasts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["new", "mine", "--from", "rogue_umpqua"])
    (path,) = Path().rglob("records.csv")
    path.write_text(path.read_text() + "1993,9,14,23,170,1500,4,3,7,400,1100,90\n")
    assert main(["study", "mine.yaml", "refit"]) == 0
    assert "1997" in capsys.readouterr().out
    records = pd.read_csv(path, index_col=0).reindex(range(1972, 1998))
    design = sm.add_constant(records.filter(regex="Rogue (flow|releases)").shift(3))
    theirs = sm.OLS(1000 * records.filter(like="Rogue total"), design, missing="drop").fit()
    expected = theirs.get_prediction(design.loc[[1996]]).conf_int(obs=True)
    ours = lc.study("mine.yaml", "refit").sel(**ROGUE_TOTAL, year=1996)
    assert_allclose([ours.forecast_lower, ours.forecast_upper], np.ravel(expected), rtol=1e-7)


def test_a_run_shows_each_equation_and_not_their_sum(capsys):
    assert main(["run", "rogue_umpqua"]) == 0
    shown = capsys.readouterr().out
    assert "42,758" in shown and "sum over" not in shown
