"""CVPIA's fall-run model against our runs of its R code, which are check calculations and not published figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifecycle as lc

SHARED = Path(__file__).parents[3] / "shared" / "fall_run"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not SHARED.is_dir(), reason="The fall run was NOT tested: its data are not in ../shared."
    ),
]


@pytest.fixture(scope="module")
def model():
    return lc.load(Path(__file__).with_name("fall_run.yaml"))


def reference(name):
    return pd.read_csv(SHARED / "reference" / f"{name}.csv")


def test_every_plans_total(model):
    totals = reference("totals")
    result = lc.run(model, lc.grid(chosen_plan=list(totals.plan)), keep="mean_spawners", strict=True)
    np.testing.assert_allclose(20 * result.mean_spawners, totals.expected, rtol=1e-8)


def test_each_year_and_month(model):
    result = lc.run(model)
    december, september = (result.sel(date=result.date.dt.month == month) for month in (12, 9))
    ours = {"spawners": result.yearly_spawners, "biomass": result.biomass, "ocean": september.ocean}
    ours |= {"natural_share": december.natural_share, "fry": december.fry}
    yearly = reference("yearly").query("phase != 'seed'")
    assert set(yearly.variable) == set(ours)
    for name, rows in yearly.groupby("variable"):
        expected = rows.pivot(index="year", columns="watershed", values="expected")[result.watershed.values]
        np.testing.assert_allclose(
            ours[name].transpose(..., "watershed"), expected, rtol=1e-8, atol=1e-8, err_msg=name
        )

    ours = {"delta_entry": result.arriving.sel(place="south_delta"), "golden_gate": result.golden_gate}
    ours |= {place: result.residents.sel(place=place) for place in result.place.values}
    for (name, year), rows in reference("monthly").groupby(["variable", "year"]):
        cells = ours[name.removesuffix("_delta") if name != "delta_entry" else name]
        found = cells.sel(date=str(year)).assign_coords(date=range(1, 13)).to_series()
        expected = rows.set_index(["month", "watershed", "size"]).expected.reindex(found.index, fill_value=0)
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8, err_msg=name)


def test_its_ledger_closes(model):
    ledger = lc.ledger(model)
    assert abs(ledger.imbalance_by_stage).max() < 1e-12 * ledger.born.max()


def test_viability_takes_its_yearly_spawners(model):
    risk = lc.viability(model, "yearly_spawners", 100, replicates=4, seed=1, demographic=True).probability
    fallen = risk.sel(water_year=1999)
    assert risk.dims == ("water_year", "watershed")
    assert (fallen.sel(watershed="Upper Sacramento River"), fallen.sel(watershed="Yolo Bypass")) == (0, 1)
