import json

import numpy as np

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
