import json

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc


def test_every_cell_of_tables_4_to_7():
    found = lc.study("central_valley", "tables_4_to_7")
    tables = json.loads(found.comparisons)
    assert [(table["cells"], table["misses"]) for table in tables] == [
        (320, 0),
        (80, 0),
        (4, 0),
        (4, 0),
        (70, 0),
    ]
    np.testing.assert_allclose(found.mean_harvest, [428_277, 458_574, 476_754, 554_405], rtol=2e-4)
    np.testing.assert_allclose(found.river, 200_000)
    assert not found.flagged.any()


def test_the_printed_survival_raises_the_harvest_by_seven_in_ten_thousand():
    trial = lc.run("central_valley", {"yearly_survival": 0.95**12})
    assert 0.06 < lc.compare(trial, lc.run("central_valley"), "mean_harvest").percent_change < 0.08


@pytest.mark.parametrize("critical", [[], [1, 7, 8], range(1, 11)])
def test_flow_critical_acts_in_the_years_that_are_critical(critical):
    years = np.isin(np.arange(1, 11), critical)
    types = {"year_type": xr.DataArray(np.where(years, "critical", "above_normal"), dims="year")}
    by_hand = {
        "extra_flow": xr.DataArray(3000 * years, dims="year"),
        "gate": xr.DataArray(3 * years, dims="year"),
    }
    found = lc.run("central_valley", types, scenario="flow_critical", backend="numpy")
    expected = lc.run("central_valley", types | by_hand, backend="numpy")
    np.testing.assert_array_equal(found.harvest, expected.harvest)
    np.testing.assert_allclose(found.natural_smolts, np.where(years, 9_285_621, 11_944_827), rtol=2e-4)


def test_every_stage_and_edge_is_explained():
    model = lc.load("central_valley")
    assert [name for name, part in (*model.stages.items(), *model.edges.items()) if not part.doc] == []
