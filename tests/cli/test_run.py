from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lifecycle as lc


def row(text, key):
    return next(line.split() for line in text.splitlines() if line.split()[:1] == [key])


def test_a_plain_run_is_a_short_table(command):
    status, out, err = command("run snake_river")
    assert (status, err) == (0, "")
    assert dict(zip(row(out, "year"), row(out, "1994"), strict=True))["spawners"] == "354.5"
    assert "sum over age" in out
    assert len(out.splitlines()) < 45
    assert max(map(len, out.splitlines())) <= 110


def test_scenarios_stand_side_by_side(command):
    out = command("run snake_river --scenario printed,reconciled --keep spawners").out
    assert row(out, "year") == ["year", "printed", "reconciled"]
    assert row(out, "1994") == ["1994", "354.5", "309.5"]


def test_a_large_sweep_stays_short_and_gives_its_extremes(command):
    out = command(
        "run snake_river --grid harvest_reduction=0..1:101 --grid prespawn_survival=0.6..0.9:31"
    ).out
    best = lc.run("snake_river", {"harvest_reduction": 1, "prespawn_survival": 0.9}).final_spawners.item()
    assert "20 of 3,131 rows" in out
    assert f"highest {best:,.0f}." in out
    assert len(out.splitlines()) < 45


def test_files_hold_what_python_gives(command):
    line = "run snake_river --set harvest_reduction=30% --grid prespawn_survival=0.6..0.9:4 --keep spawners"
    inputs = {"harvest_reduction": 0.3, **lc.grid(prespawn_survival=[0.6, 0.7, 0.8, 0.9])}
    expected = lc.run("snake_river", inputs, keep=["spawners"]).spawners
    assert command(f"{line} --out a.nc --plot a.png") == (0, "", "Wrote a.nc\nWrote a.png\n")
    np.testing.assert_array_equal(xr.load_dataset("a.nc").spawners, expected)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert command(f"{line} --out -").out.count("\nspawners,") == expected.size


def test_a_table_of_scenarios_and_its_protection(command):
    pd.DataFrame({"scenario": ["now", "closed"], "harvest_reduction": [0, 1]}).to_csv(
        "plans.csv", index=False
    )
    out = command("run snake_river --scenarios plans.csv --keep final_spawners").out
    closed = lc.run("snake_river", {"harvest_reduction": 1}).final_spawners.item()
    assert float(row(out, "closed")[-1].replace(",", "")) == pytest.approx(closed, rel=1e-3)
    assert command("run snake_river --scenarios plans.csv --out plans.csv").status == 2
    assert Path("plans.csv").read_text().startswith("scenario,harvest_reduction")


def test_running_options(command):
    out = command("run snake_river --keep spawners --first 1995 --last 2020 --backend numpy --threads 1").out
    years = [line[:4] for line in out.splitlines() if line[:4].isdigit()]
    assert (years[0], years[-1]) == ("1995", "2020")


def test_an_impossible_rate_warns_once_or_stops(command):
    status, out, err = command("run snake_river --grid egg_survival=0.2,1.5 --keep final_spawners")
    assert status == 0
    assert err.count("warning: ") == 1
    assert ".py" not in err
    assert (row(out, "0.2")[-1], row(out, "1.5")[-1]) == ("no", "yes")
    assert command("run snake_river --set egg_survival=1.5 --strict").status == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--kep spawners", "Did you mean `--keep`?"),
        ("--threads 0", "E900"),
        ("--set flow=3 cfs", "E900 `cfs` belongs to no option."),
        ("--set harvest_reduction", "E901"),
        ("--set harvest_reduction=0,1", "use --grid"),
        ("--set egg_survival=1 --grid egg_survival=0,1", "given twice"),
        ("--set 'ocean_survival=[1, 2'", "E901"),
        ("--set harvest_reducton=1", "Did you mean `harvest_reduction`?"),
        ("--keep spawner", "Did you mean `spawners`?"),
        ("--out a.csv --plot a.bmp", "E801"),
        ("--plot a.png --out nowhere/a.csv", "nowhere"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, options, said):
    status, out, err = command(f"run snake_river {options}")
    assert (status, out) == (2, "")
    assert said in err
    assert not list(Path().iterdir())


def test_a_long_run_shows_round_years(command):
    out = command("run snake_river --last 2093 --keep spawners").out
    years = [int(line.split()[0]) for line in out.splitlines() if line[:4].isdigit()]
    assert years == [1994, *range(1995, 2091, 5), 2093]


def test_a_blank_in_a_table_of_scenarios_is_shown_as_the_default(command):
    Path("plans.csv").write_text("scenario,harvest_reduction\ntoday,NA\ncut,0.5\n")
    out = command("run snake_river --scenarios plans.csv --keep final_spawners").out
    assert row(out, "today")[1:] == ["default", "0.09675"]
