import json

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli import main


@pytest.mark.parametrize(("name", "base"), [("table_1", 0.1603), ("table_2", 1)])
def test_every_cell_of_the_tables(name, base):
    with pytest.warns(lc.LifecycleWarning, match=r"W502.*1\.034"):
        found = lc.study("snake_river", name).transpose("harvest_reduction", "prespawn_survival")
    printed = pd.read_csv(bundled.DATA / "snake_river" / f"{name}.csv").iloc[:, -1].to_numpy().reshape(11, 4)
    np.testing.assert_allclose(found.downstream_survival / base, printed, atol=0.001, rtol=0)
    assert np.argwhere(found.flagged.values).tolist() == [[0, 0]]


def test_the_printed_parameters_fall_short():
    found = lc.study("snake_river", "printed_parameters")
    assert found.downstream_survival.max().item() == pytest.approx(0.896, abs=0.0005)
    assert [table["misses"] for table in json.loads(found.comparisons)] == [44, 37]


def test_the_base_case_dwindles():
    spawners = lc.study("snake_river", "base_case").spawners
    np.testing.assert_allclose(spawners.sel(year=1994), [354.5, 309.5], atol=0.05)
    assert (spawners.sel(year=2017) < 1).all()


def test_reproduce_names_the_calibration_and_tallies_checks_apart(capsys):
    assert main(["reproduce", "snake_river"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "table_1: Run with the scenario reconciled; harvest_reduction over 0..1 by 0.1" in shown
    assert "Table 1: Calibrated: Three rates were fitted" in shown
    assert shown.endswith(
        "Published figures: 2 of 4 comparisons hold (2 after calibration to the same figures), "
        "with 2 known shortfalls. Reference checks: 1 of 1 comparison holds."
    )
