from pathlib import Path

import pytest
import xarray as xr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (
            "sensitivity snake_river --of spawners --grid harvest_reduction=0,0.5",
            "at year 2017, harvest_reduction 0.5",
        ),
        (
            "sensitivity snake_river --of final_spawners --method sobol --vary egg_survival=0.1..0.3",
            "95% interval",
        ),
        ("sensitivity snake_river --of 0*final_spawners", "Not ranked"),
        ("matrix snake_river", "0.6837 a year"),
        ("matrix snake_river --grid harvest_reduction=0,1 --vary none --at ocean=100", "At a given state"),
        ("equilibrium snake_river", "dies out"),
        ("equilibrium winter_run --keep adults", "28,720"),
    ],
)
def test_table_and_plot(command, line, shown):
    done = command(f"{line} --backend numpy --plot picture.svg")
    assert (done.status, shown in done.out) == (0, True), done
    assert "<svg" in Path("picture.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["matrix winter_run", "equilibrium winter_run", "sensitivity winter_run --of adults"]
)
def test_results_can_be_saved(command, line):
    assert [command(f"{line} --backend numpy --out result.{kind}").status for kind in ("csv", "nc")] == [0, 0]
    assert xr.load_dataset("result.nc").attrs["analysis"] == line.split()[0]
