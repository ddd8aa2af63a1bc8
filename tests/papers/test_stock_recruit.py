import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import lambertw

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli import main

MODEL = lc.load(bundled.TEMPLATES / "stock_recruit.yaml")
SHEET = pd.read_csv(bundled.TEMPLATES / "stock_recruit_example.csv", comment="#", index_col=0)
SHARES = SHEET.filter(like="age ").set_axis(range(3, 7), axis=1)
RETURNS = SHARES.mul((SHEET.escapement + SHEET.catch) / SHARES.sum(axis=1), axis=0)
RECRUITS = sum(RETURNS[age].shift(-age) for age in RETURNS).dropna()


def test_the_brood_table_holds_only_complete_broods():
    recruits = lc.study(MODEL, "brood_table").recruits.dropna("year")
    assert_allclose(recruits.sel(year=RECRUITS.index.values), RECRUITS)
    assert recruits.year[-1] == 2019


def test_the_ricker_fit_is_the_usual_regression_with_exact_reference_points():
    spawners = SHEET.escapement[RECRUITS.index]
    theirs = sm.OLS(np.log(RECRUITS / spawners).values, sm.add_constant(-spawners.values)).fit()
    log_alpha, beta = theirs.params
    w = lambertw(np.exp(1 - log_alpha)).real
    ours = lc.study(MODEL, "ricker")
    assert_allclose(
        [ours.alpha, ours.beta, ours.U_MSY, ours.S_MSY], [np.exp(log_alpha), beta, 1 - w, (1 - w) / beta]
    )
    for name, slopes in (("U_MSY", [w / (1 + w), 0]), ("S_MSY", [w / (1 + w) / beta, (w - 1) / beta**2])):
        half = theirs.t_test(np.array(slopes)).conf_int()[0] @ [-0.5, 0.5]
        assert_allclose(ours[f"{name}_upper"] - ours[name], half, rtol=1e-6)


def test_the_sibling_forecast_is_a_regression_on_last_years_younger_fish():
    theirs = sm.OLS(RETURNS[5].values[1:], sm.add_constant(RETURNS[4].values[:-1])).fit()
    expected = theirs.get_prediction([1, RETURNS[4].iloc[-1]]).conf_int(obs=True)[0]
    ours = lc.study(MODEL, "siblings").sel(older_age=5, year=2026)
    assert_allclose([ours.sibling_forecast_lower, ours.sibling_forecast_upper], expected, rtol=1e-7)


def test_a_new_copy_runs_every_study_on_a_users_workbook(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "mine", "--from", "stock_recruit"]) == 0
    mine = SHEET.set_axis(SHEET.index - 30)
    mine[mine.columns[2:]] *= 100
    mine.to_excel("runs.xlsx")
    graph = tmp_path / "mine.yaml"
    graph.write_text(graph.read_text().replace("mine_files/templates/stock_recruit_example.csv", "runs.xlsx"))
    assert [main(["study", "mine.yaml", name]) for name in MODEL.studies] == [0] * 5
    assert "Outside 1960..1995, all is missing." in capsys.readouterr().out
    assert_allclose(lc.study("mine.yaml", "ricker").S_MSY, lc.study(MODEL, "ricker").S_MSY)
