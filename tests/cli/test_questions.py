from pathlib import Path

import pytest
import xarray as xr

GOAL = 'solve snake_river --unknown downstream_survival --goal "final_spawners == 3000 fish"'
GRAPH = """\
time: {first: 1, last: 2}
parameters: {x: 2}
studies:
  quick: {reference: {values: {x: 2}, tolerance: 0}}
  slow: {long: true, published: {file: table.csv, tolerance: 0.1}}
"""


def test_solve(command):
    done = command(
        f"{GOAL} --scenario reconciled --between 0.01..2 --grid harvest_reduction=0,1 --plot a.svg"
    )
    assert (done.status, "1.034" in done.out, "(harvest_reduction=0)" in done.out) == (0, True, True)
    assert Path("a.svg").exists()
    done = command(f"{GOAL} --between 0 0.1 --plot b.svg")
    assert (done.status, "No solution" in done.out) == (1, True)
    assert "is such that" not in done.out


def test_a_solution_can_be_run(command):
    run = "run snake_river --keep final_spawners --backend numpy"
    setting = command(f"{GOAL} --backend numpy").out.splitlines()[-1]
    assert "3,000" in command(f"{run} {setting}").out
    for name in ("a.nc", "a.csv"):
        assert command(f"{GOAL} --backend numpy --grid harvest_reduction=0.5,1 --out {name}").status == 0
    assert command(f"{run} --scenarios a.nc --out b.nc").status == 0
    assert xr.load_dataset("b.nc").final_spawners.values == pytest.approx([3000, 3000])
    for name in ("a.csv", "b.nc"):
        done = command(f"{run} --scenarios {name}")
        assert (done.status, "E907" in done.err, "--out answer.nc" in done.err) == (2, True, True)


def test_a_saved_optimum_can_be_run(command):
    Path("graph.yaml").write_text(
        "time: {first: 1, last: 1}\ndimensions: {way: [in, in/out]}\n"
        "parameters: {x: {dims: [way], value: 1, range: [0, 9]}, kind: {choices: [wet, dry], value: wet}}\n"
    )
    question = """--vary "x[way='in/out']" --maximize "sum(x, way) / 2" --grid kind=wet,dry --backend numpy"""
    assert command(f"optimize graph.yaml {question} --out a.nc").status == 0
    assert command("run graph.yaml --scenarios a.nc --keep x --backend numpy --out b.nc").status == 0
    assert xr.load_dataset("b.nc").x.values.tolist() == [[1, 1], [9, 9]]


def test_compare(command):
    done = command(
        "compare central_valley --scenario hatchery --of mean_harvest --cost '2e6 USD' --plot a.svg"
    )
    assert (done.status, "126,128" in done.out, "15.86" in done.out) == (0, True, True)
    assert command("compare central_valley --of mean_harvest").status == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "status", "words"),
    [
        ("--vary 'extra_flow[year=3..4]=0..1000 cfs' --maximize mean_harvest", 0, "1,000"),
        ("--vary gate --maximize mean_harvest --minimize gate --evaluations 3000", 0, "solution"),
        ("--vary gate --maximize mean_harvest --subject-to 'gate > 4' --evaluations 200", 1, "No point"),
    ],
)
def test_optimize(command, question, status, words):
    done = command(f"optimize central_valley {question} --plot a.svg")
    assert (done.status, words in done.out, Path("a.svg").exists()) == (status, True, True)


def test_optimize_lists_each_scenarios_schedule(command):
    Path("graph.yaml").write_text(
        "time: {first: 1, last: 1}\ndimensions: {i: 1..12}\n"
        "parameters: {x: {dims: [i], value: 0, range: [0, 9]}, aim: 1}\n"
    )
    question = "--vary x --minimize 'sum((x - aim)^2, i)' --grid aim=0,9 --evaluations 64"
    done = command(f"optimize graph.yaml {question}")
    assert "x, with a column for each aim" in done.out
    assert [line.split()[0] for line in done.out.splitlines() if line[:3] in ("11 ", "12 ")] == ["11", "12"]


def test_reproduce_leaves_long_studies_for_all_and_fails_on_a_miss(command):
    Path("graph.yaml").write_text(GRAPH)
    Path("table.csv").write_text("year,x\n1,2.5\n")
    done = command("reproduce graph.yaml")
    assert (done.status, "published" in done.out, "--all: slow" in done.out) == (0, False, True)
    done = command("reproduce graph.yaml --all")
    assert (done.status, "MISSED" in done.out, "2 against 2.5" in done.out) == (1, True, True)
    assert command("study graph.yaml slow --set x=2.5").status == 0
    assert command("study graph.yaml slow --out table.csv").status == 2
    assert "quick" in command("study graph.yaml").out
    Path("table.csv").unlink()
    assert "graph.yaml:5" in command("check graph.yaml").err
