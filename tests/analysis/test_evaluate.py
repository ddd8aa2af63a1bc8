"""`lc.evaluate`, against closed forms and against the replicates of a plain run."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import lifecycle as lc
from lifecycle.analysis.evaluate import running
from lifecycle.cli import main

GRAPH = """
time: 1..4
dimensions: {stock: [weak, strong]}
parameters:
  level: 10 fish
  spread: 2 fish
  size: {dims: [stock], value: [1, 3]}
  rule: {choices: [plain, double], value: plain}
formulas:
  luck: normal(0, 1)
  run: size * (level + spread * luck)
  gain: if(rule == double, 2, 1) * (level + spread * luck[year=1])
scenarios:
  baseline:
  low: {level: 8 fish}
studies:
  choice:
    grid: {level: [10, 12]}
    evaluate: {of: {yield: gain}, benchmark: {level: 10}, replicates: 50, seed: 1}
    reference: {values: {"yield_change[level=12]": 2 fish}, tolerance: 1e-9}
"""
KEYWORDS = {"replicates": 400, "seed": 3, "backend": "numpy"}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (path := tmp_path_factory.mktemp("evaluate") / "options.yaml").write_text(GRAPH)
    return lc.load(path)


def test_each_statistic_has_its_closed_form(model):
    count, measures = 200_000, {"yield": "gain", "low": "gain < 8 fish", "average": "mean(run, year)"}
    result = lc.evaluate(
        model,
        measures,
        inputs={"level": 11, "spread": 4},
        benchmark={"level": 10, "spread": 2},
        level=0.8,
        replicates=count,
        seed=1,
    )
    error = 4 / count**0.5
    assert result["yield"] == pytest.approx(11, abs=4 * error)
    assert result["yield_se"] == pytest.approx(error, rel=0.01)
    for name, share in (("median", 0.5), ("lower", 0.1), ("upper", 0.9)):
        assert result[f"yield_{name}"] == pytest.approx(norm.ppf(share, 11, 4), abs=7 * error)
    # On the same luck the change is 1 + 2 z.
    assert result["yield_change"] == pytest.approx(1, abs=2 * error)
    assert result["yield_change_se"] == pytest.approx(error / 2, rel=0.01)
    assert result["yield_higher"] == pytest.approx(norm.cdf(0.5), abs=0.004)
    assert result["low"] == pytest.approx(norm.cdf(-0.75), abs=0.004)
    assert result["low_higher"] == pytest.approx(0.5 + (norm.cdf(-0.75) - norm.cdf(-1)) / 2, abs=0.002)
    np.testing.assert_allclose(result["average_se"], np.array([1, 3]) * error / 2, rtol=0.01)
    assert (result["yield_se"].units, result["yield_higher"].units) == ("fish", "1")


@pytest.mark.parametrize("room", [1e9, 1])
@pytest.mark.parametrize(
    ("benchmark", "inputs"),
    [
        ({"rule": "plain", "level": 10}, {"rule": "plain", "level": 10}),
        ({"level": 9}, lc.grid(rule=["plain", "double"]) | {"level": 9}),
        (
            {"size[stock=weak]": 2},
            lc.grid(rule=["plain", "double"], level=[10, 12]) | {"size[stock=weak]": 2},
        ),
        ("low", lc.grid(rule=["plain", "double"]) | {"level": 8}),
    ],
)
def test_a_benchmark_runs_within_the_dimensions_that_it_does_not_set(
    model, benchmark, inputs, room, monkeypatch
):
    monkeypatch.setattr(running, "_BYTES_AT_ONCE", room)
    sweep = lc.grid(rule=["plain", "double"], level=[10, 12])
    result = lc.evaluate(model, ["gain", "run"], inputs=sweep, benchmark=benchmark, **KEYWORDS)
    ours, theirs = lc.run(model, sweep, **KEYWORDS), lc.run(model, inputs, **KEYWORDS)
    for name in ("gain", "run"):
        change = ours[name] - theirs[name]
        expected = {"": ours[name].mean("replicate"), "_change": change.mean("replicate")}
        expected["_lower"] = ours[name].quantile(0.025, "replicate")
        expected["_higher"] = ((change > 0) + 0.5 * (change == 0)).mean("replicate")
        for suffix, values in expected.items():
            np.testing.assert_allclose(result[name + suffix], values, atol=1e-12)


def test_a_benchmark_may_be_a_scenario_or_a_row_of_a_table(model):
    plans = pd.DataFrame({"level": [11, 14]}, index=["some", "more"])
    for given, changes in (
        ({"inputs": plans, "benchmark": "some"}, [0, 3]),
        ({"inputs": plans, "benchmark": "baseline"}, [1, 4]),
        ({"scenario": ["baseline", "low"], "benchmark": "low"}, [2, 0]),
    ):
        np.testing.assert_allclose(
            lc.evaluate(model, "gain", **given, **KEYWORDS)["gain_change"], changes, atol=1e-12
        )


def test_inputs_may_run_along_the_replicates_and_need_no_seed(model):
    inputs = {"spread": xr.DataArray(np.linspace(1, 2, 20), dims="replicate")} | lc.grid(level=[10, 12])
    result = lc.evaluate(model, "gain", inputs=inputs, benchmark={"level": 7}, replicates=20, backend="numpy")
    np.testing.assert_allclose(result["gain_change"], [3, 5])
    assert result["gain_change_se"].max() < 1e-12 and "replicate" not in result.dims


def test_missing_replicates_are_counted_and_reported(model):
    gain = lc.run(model, **KEYWORDS)["gain"].values
    with pytest.warns(lc.LifecycleWarning, match=f"missing in up to {(gain <= 9).sum()} of 400"):
        result = lc.evaluate(model, {"some": "if(gain > 9 fish, gain, missing)"}, **KEYWORDS)
    assert result["some_missing"] == (gain <= 9).sum()
    assert result["some"] == pytest.approx(gain[gain > 9].mean())
    assert result["some_upper"] == pytest.approx(np.quantile(gain[gain > 9], 0.975))


def test_a_benchmark_that_changes_nothing_gets_a_warning(model):
    with pytest.warns(lc.LifecycleWarning, match="every change is 0"):
        result = lc.evaluate(model, "gain", inputs=lc.grid(level=[10, 12]), benchmark="baseline", **KEYWORDS)
    assert (result["gain_higher"] == 0.5).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"of": []}, "no measure"),
        ({"of": "rule"}, "is a word"),
        ({"of": {"a": "gain", "a_se": "gain"}}, "used twice"),
        ({"of": {"level": "gain"}, "inputs": lc.grid(level=[1, 2])}, "used twice"),
        ({"of": "gain", "benchmark": "lo"}, "not a scenario"),
        ({"of": "gain", "benchmark": lc.grid(level=[1, 2])}, "benchmark sweeps"),
        ({"of": "gain", "level": 80}, "cannot be 80"),
    ],
)
def test_a_bad_question_is_refused(model, arguments, message):
    with pytest.raises(lc.LifecycleError, match=message):
        lc.evaluate(model, **arguments)


def test_it_is_a_study_and_a_command_with_a_sheet(model, tmp_path, capsys):
    assert lc.study(model, "choice", backend="numpy")["yield_change"].values == pytest.approx([0, 2])
    line = [
        "evaluate",
        str(model.path),
        "--of",
        "yield=gain",
        "--of",
        "low=run[year=1] <= 9 fish",
        "--grid",
        "level=10,12",
    ]
    line += ["--benchmark-set", "level=10", "--seed", "1", "--backend", "numpy"]
    assert main(line) == 0
    printed = capsys.readouterr().out
    assert re.search(r"12 +\+2\.0 ± 0\.0", printed) and re.search(r"weak +strong", printed)
    assert main([*line, "--out", str(tmp_path / "table.xlsx"), "--plot", str(tmp_path / "plot.svg")]) == 0
    sheet = pd.read_excel(tmp_path / "table.xlsx", header=None, engine="calamine")
    assert sheet.iloc[3].tolist() == ["level (fish)", "yield\nfish", "low\nweak", "low\nstrong"]
    assert sheet.iloc[5, 1] - sheet.iloc[4, 1] == pytest.approx(2)
    assert b"0.0%" in zipfile.ZipFile(tmp_path / "table.xlsx").read("xl/styles.xml")


@pytest.mark.slow
def test_a_cluster_gives_the_same_table(model):
    from distributed import Client

    from lifecycle.cli.cluster import local_cluster

    question = {"inputs": lc.grid(level=[10, 12]), "benchmark": "low", "replicates": 300, "seed": 1}
    alone = lc.evaluate(model, ["gain", "run"], **question)
    with local_cluster(1) as cluster, Client(cluster):
        xr.testing.assert_identical(lc.evaluate(model, ["gain", "run"], **question), alone)
