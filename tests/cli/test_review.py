from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc


def test_ledger(command):
    status, out, _ = command("ledger snake_river --plot sankey.svg --backend numpy")
    assert status == 0 and Path("sankey.svg").exists()
    assert all(words in out for words in ("By step", "By stage", "incubation", "Every fish is accounted for"))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "nc"])
def test_each_result_can_be_written(command, suffix):
    lines = (
        "ledger snake_river",
        "explain snake_river final_spawners",
        "diff snake_river --scenario reconciled",
    )
    for place, line in enumerate((*lines, lines[2] + " --of spawners")):
        assert command(f"{line} --backend numpy --out {place}.{suffix}").status == 0
    if suffix == "nc":
        xr.testing.assert_allclose(
            xr.load_dataset("0.nc").died, lc.ledger("snake_river", backend="numpy").died
        )
    if suffix == "csv":
        assert "prespawn_survival" in set(pd.read_csv("1.csv")["name"])


def test_explain(command):
    status, out, _ = command(
        'explain snake_river "spawners[year=2003]" --set prespawn_survival=0.7 --depth 1'
    )
    assert status == 0 and "prespawn_survival = 0.7" in out and "SET BY an input, in place of 0.603" in out
    status, _, err = command("explain snake_river spawners")
    assert status == 2 and "`spawners[year=2017]`" in err


def test_explain_prints_the_levels_that_fit_unless_given_a_depth(command):
    line = 'explain winter_run "recruits_per_spawner[year=25]" --backend numpy'
    *tree, last = command(line).out.splitlines()
    assert last == "This is --depth 3." and len(tree) < 40
    assert command(f"{line} --depth 3").out.splitlines() == tree
    assert len(command(f"{line} --depth 5").out.splitlines()) > 60


def test_diff(command):
    line = "diff snake_river --scenario printed,reconciled --of final_spawners --plot shares.png --diagram marks.svg"
    status, out, _ = command(line)
    assert status == 0 and "age=3: 0.278 → 0.37" in out and "100.0 %" in out
    assert Path("shares.png").exists() and "reads something that changed" in Path("marks.svg").read_text(
        "utf-8"
    )
