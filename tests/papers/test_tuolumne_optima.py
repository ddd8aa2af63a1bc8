"""The schedules that the long studies found, and the verdicts of docs/models/tuolumne.md that rest on them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.bundled import DATA

FOLDER = DATA / "tuolumne"
TARGETS = pd.read_csv(FOLDER / "reference_targets.csv", index_col="regime")
MOST, WIDEST = (list(TARGETS.index[TARGETS.objective == aim]) for aim in ("MR", "MV"))
OBJECTIVES = {"total_recruits": "recruits [fish]", "spawning_day_sd": "recruit SD of spawning day [day]"}
FALL, WINTER, SPRING, PULSE = slice(1, 4), slice(6, 11), slice(12, 20), slice(16, 20)
HM3_FOR_A_FORTNIGHT = 1.2096


def schedules(file):
    table = pd.read_csv(FOLDER / file, index_col="period").rename(columns=lambda name: name.split()[0])
    return table[TARGETS.index]


FLOWS = schedules("found_flows.csv")


@pytest.fixture(scope="module")
def results():
    flows = pd.concat({"found": FLOWS, "reference": schedules("reference_flows.csv")}, axis=1)
    flows["steady", "flat_489"] = 19.78
    keep = [
        *OBJECTIVES, "water_used", "late_fall_recruits", "last_successful_spawning",
        "egg_to_fry_mortality", "fry_to_smolt_mortality",
    ]  # fmt: skip
    inputs = {"flow": xr.DataArray(flows.values, {"period": flows.index}, ("period", "case"))}
    result = lc.run("tuolumne", inputs, keep=keep)
    assert not result.flagged.any()
    return pd.DataFrame({name: result[name].values for name in keep}, flows.columns)


@pytest.fixture(scope="module")
def found(results):
    return results.loc["found"]


@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_targets_are_what_the_reference_schedules_yield(results, name):
    np.testing.assert_allclose(results.loc["reference"][name], TARGETS[OBJECTIVES[name]], rtol=1e-4)


@pytest.mark.parametrize(
    ("regimes", "file", "objective"),
    [(MOST, "caps.csv", "total_recruits"), (WIDEST, "caps_and_floors.csv", "spawning_day_sd")],
)
def test_optima_keep_their_limits_and_reach_97_per_cent(results, found, regimes, file, objective):
    limits = pd.read_csv(FOLDER / file, index_col="scenario").loc[TARGETS.scenario[regimes]]
    limits.index, ours = regimes, found.loc[regimes]
    assert FLOWS[regimes].stack().between(1.42, 150).all()
    assert (ours.water_used <= limits["water_cap [hm^3]"]).all()
    assert (ours.total_recruits >= limits.get("recruit_floor [fish]", 0)).all()
    assert (ours[objective] >= 0.97 * results.loc["reference"][objective][regimes]).all()


def test_findings_1_to_4_and_13_on_when_water_is_released():
    most = FLOWS[MOST]
    assert most.MR_122.loc[WINTER].sum() * HM3_FOR_A_FORTNIGHT == pytest.approx(62, abs=0.5)
    assert most.MR_122.loc[SPRING].max() < 3
    assert list(most.loc[PULSE].sum() * HM3_FOR_A_FORTNIGHT) == pytest.approx(
        [10, 100, 269, 342, 761], abs=0.6
    )
    assert list(most.loc[WINTER].mean().round()) == [9, 10, 20, 72, 122]
    assert list(most.loc[FALL].mean().round()) == [4, 6, 5, 12, 92]
    assert list(FLOWS.MV_floor_uncapped.loc[9:11].round()) == [69, 85, 106]


def test_findings_5_6_and_14_on_what_water_buys(results, found):
    recruits, water = found.total_recruits[MOST], found.water_used[MOST]
    assert list(recruits) == pytest.approx([852_922, 1_342_264, 1_949_146, 2_634_461, 3_274_924], rel=1e-5)
    assert list((np.diff(recruits) / np.diff(water)).round(-2)) == [4000, 2500, 1400, 500]
    assert round(recruits.MR_489 / recruits.MR_uncapped, 2) == 0.60
    assert round(recruits.MR_489 / results.total_recruits["steady", "flat_489"], 1) == 2.6


def test_findings_7_to_10_on_who_survives(found):
    most = found.loc[MOST]
    assert list(most.late_fall_recruits.round(-2)) == [0, 0, 0, 0, 26_700]
    days = pd.Timestamp("1986-10-01") + pd.to_timedelta(most.last_successful_spawning.round(), "D")
    assert list(days.dt.strftime("%m-%d")) == ["10-18", "10-25", "12-06", "12-18", "02-21"]
    assert list(most.fry_to_smolt_mortality.round(2)) == [0.70, 0.75, 0.47, 0.37, 0.32]
    assert list(most.egg_to_fry_mortality.round(2)) == [0.70, 0.43, 0.61, 0.56, 0.49]


def test_findings_11_and_12_on_the_price_of_spread(found):
    pairs = found.loc[["MR_489", "MV_floor_489", "MR_uncapped", "MV_floor_uncapped"]]
    assert list(pairs.spawning_day_sd.round(1)) == [9.1, 30.3, 16.6, 28.2]
    assert list(pairs.total_recruits.round(-4)) == [1_950_000, 670_000, 3_270_000, 1_370_000]
    assert list(pairs.late_fall_recruits.round(-2)) == [0, 26_200, 26_700, 62_600]
