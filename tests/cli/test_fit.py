from pathlib import Path

import pytest
import xarray as xr

import lifecycle as lc

FIT = "snake_river --vary downstream_survival --observed spawners=counts.csv:adults"


@pytest.fixture
def counts(command):
    made = lc.run("snake_river", {"downstream_survival": 0.5}).spawners.to_series()
    (made * ([1.1, 0.9] * 12)).round().rename("adults").to_csv("counts.csv")


def test_a_fit_is_shown_plotted_saved_and_run(command, counts):
    outcome = command(
        f"fit {FIT} --errors lognormal --ar1 --predict spawners,final_spawners --plot f.png --save f.yaml"
    )
    assert outcome.status == 0
    for words in ("downstream_survival", "AR(1)", "Durbin-Watson", "prediction intervals", "final_spawners"):
        assert words in outcome.out
    assert Path("f.png").stat().st_size > 10_000
    assert "lifecycle run f.yaml --scenario fitted" in outcome.err
    assert command("run f.yaml --scenario fitted --out run.nc").status == 0
    truth = lc.run("snake_river", {"downstream_survival": 0.5}).final_spawners
    assert xr.load_dataset("run.nc").final_spawners == pytest.approx(float(truth), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fit", "validate"])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "nc"])
def test_results_are_written(command, counts, name, kind):
    assert command(f"{name} {FIT} --grid harvest_reduction=0,0.1 --out result.{kind}").status == 0
    assert Path(f"result.{kind}").stat().st_size > 1000


def test_bounds_and_several_series(command, counts):
    more = '--vary "maturation_rate[age=3..4]=0.1..0.9" '
    more += '--observed "sum(river_catch, age)={1995: 900, 1999: 700, 2003: 9}"'
    outcome = command(f'fit {FIT} {more} --errors poisson --errors "spawners=lognormal" --plot f.svg')
    assert outcome.status == 0
    assert "maturation_rate[age=4]" in outcome.out
    assert "sum(river_catch, age) with poisson errors" in outcome.out


def test_the_observations_are_never_overwritten(command, counts):
    before = Path("counts.csv").read_text()
    outcome = command(f"fit {FIT} --out counts.csv")
    assert (outcome.status, Path("counts.csv").read_text()) == (2, before)


def test_a_fit_that_falls_short_exits_with_one(command):
    data = "{Rogue: {1980: 5, 1981: 7, 1985: 6}, Umpqua: {1990: 4}}"
    forecast = "forecast[stock=wild, lead='3 years']"
    vary = "flow_slope[stock=wild, lead='3 years'],constant[stock=wild, lead='3 years']"
    outcome = command(f'fit rogue_umpqua --vary "{vary}" --observed "{forecast}={data}" --by river')
    assert outcome.status == 1
    assert "no fit" in outcome.out


@pytest.mark.parametrize(
    "options", ["--method jackknife", '--horizon "2 years" --min-train 5', "--horizon 2"]
)
def test_a_validation_is_shown_beside_its_baselines(command, counts, options):
    outcome = command(f"validate {FIT} {options} --plot skill.svg")
    assert outcome.status == 0
    assert "running mean" in outcome.out
    assert "last known" in Path("skill.svg").read_text()
