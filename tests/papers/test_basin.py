"""The `basin` template, on its own workbook and on a user's."""

import numpy as np
import pytest
import xlsxwriter

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli import main

OWN = {
    "reaches": [
        ["id", "name", "flows_to", "stream", "length (km)", "rearing_area (m2)", "spawning_area (m2)"],
        ["top", "Headwater", "low", "Ash", 1, 1000, 600],
        ["low", "Lowland", None, "Ash", 2, 500000, 6],
    ],
    "barriers": [["barrier", "name", "reach", "passage"], ["weir", "The weir", "top", 0.5]],
    "stressors": [["id", "mud"], ["top", 5], ["low", 0]],
    "curves": [
        ["stressor", "acts_on", "point", "level", "survival"],
        ["mud", "eggs", 1, 0, 1],
        ["mud", "eggs", 2, 10, 0],
    ],
    "projects": [
        ["project", "name", "cost (USD)", "barrier", "reach", "added_area (m2)", "stressor", "change"],
        ["ladder", "A ladder", 10, "weir"],
    ],
}


@pytest.mark.slow
def test_projects_add_spawners_and_the_ledger_closes():
    model = lc.load(bundled.TEMPLATES / "basin.yaml")
    assert (len(model.labels("reach")), len(model.labels("project"))) == (40, 24)
    result = lc.run(model, lc.grid(fund=["no", "yes"]), strict=True)
    assert result.final_spawners[1] > 1.5 * result.final_spawners[0] and result.total_cost[1] == 7_930_000
    assert (result.settled <= result.room * (1 + 1e-12)).all() and (result.passing > result.room).any()
    assert abs(lc.ledger(model).imbalance).max() < 1e-6


def test_another_river_needs_only_other_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "river", "--from", "basin"]) == 0
    with xlsxwriter.Workbook(next(tmp_path.rglob("basin.xlsx"))) as book:
        for name, rows in OWN.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    result = lc.run("river.yaml", lc.grid(fund=["no", "yes"]), strict=True).sel(year=2064)
    np.testing.assert_array_equal(result.access.sel(reach="top"), [0.5, 1])
    top, low = (result.sel(reach=name, fund="yes") for name in ("top", "low"))
    assert top.passing == pytest.approx(float(top.eggs) * 0.35 * 0.5) and top.settled == 900
    assert low.passing == pytest.approx(float(low.eggs) * 0.35 + (float(top.passing) - 900) * 0.9)
