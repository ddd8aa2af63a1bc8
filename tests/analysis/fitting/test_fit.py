import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lifecycle as lc
from lifecycle.analysis.fitting import estimation, runner, search
from lifecycle.engine.prepare import Prepared
from tests.analysis.fitting.cases import NOISE, YEARS, X, Y, line, series

LINE = line({"count": series(Y)})
BEST = np.polyfit(X, Y, 1)[::-1]
BY_RIVER = {name: {"dims": ["river"], "value": "1 fish"} for name in "ab"}
RIVERS = {"river": ["North Fork", "south"]}
TWO = xr.DataArray([Y, 2 * Y], {"river": RIVERS["river"], "year": YEARS})


@pytest.mark.parametrize(
    "given",
    [
        Y[::-1],
        Y.to_dict(),
        Y.tolist(),
        "count",
        Y.rename_axis("Year").to_frame(),
        pd.DataFrame({"year": YEARS, "adults": Y.values}),
        pd.concat([Y, pd.Series({1950: 1e6})]),
        xr.DataArray(Y.values / 1000, {"year": YEARS}, attrs={"units": "thousand fish"}),
        {year: f"{value / 1000!r} thousand fish" for year, value in Y.items()},
        Y.map(lambda value: f"{value!r} fish"),
    ],
)
def test_every_form_of_data_aligns_by_label_and_converts(given):
    assert_allclose(lc.fit(LINE, ["a", "b"], {"y": given}).estimate, BEST, rtol=1e-8)


def test_a_file_is_read_and_recorded(tmp_path):
    (Y / 1000).rename("adults [thousand fish]").rename_axis("year").to_csv(tmp_path / "counts.csv")
    result = lc.fit(LINE, ["a", "b"], {"y": {"file": tmp_path / "counts.csv"}})
    assert_allclose(result.estimate, BEST, rtol=1e-8)
    assert_allclose(lc.fit(LINE, ["a", "b"], {"y": str(tmp_path / "counts.csv")}).estimate, BEST, rtol=1e-8)
    assert "counts.csv" in result.attrs["data_hashes"]


def test_a_life_cycle_recovers_the_values_that_made_its_data():
    truth = {"downstream_survival": 0.5, "maturation_rate[age=3]": 0.3}
    made = lc.run("snake_river", truth)
    result = lc.fit(
        "snake_river",
        list(truth),
        {"spawners": made.spawners, "terminal_run[age=4]": made.terminal_run.sel(age=4)},
    )
    assert_allclose([result[key] for key in truth], list(truth.values()), rtol=1e-10)
    assert "maturation_rate_se[age=3]" in result
    assert_allclose(lc.run("snake_river", result).spawners, made.spawners, rtol=1e-9)


def test_a_dated_model_takes_dates():
    model = {"time": {"first": "2020-01-01", "last": "2020-03-01", "step": "1 day"}, "parameters": {"k": 0.5}}
    model["formulas"] = {"left": "exp(-k * elapsed / 10 day)"}
    seen = pd.Series(np.exp(-0.02 * np.arange(0, 60, 7)), pd.date_range("2020-01-01", periods=9, freq="7D"))
    assert_allclose(lc.fit(model, "k", {"left": seen}).k, 0.2)
    assert lc.validate(model, "k", {"left": seen}, horizon="2 weeks").forecasts == 5
    with pytest.raises(lc.LifecycleError, match=r"E732.*not the model's steps"):
        lc.fit(model, "k", {"left": seen.shift(freq="12h")})


def test_a_constant_is_compared_with_each_year():
    result = lc.fit(LINE, "a", {"a": Y}, predict=True, keep=["y"])
    assert_allclose(result.y, Y.mean() + X)
    assert_allclose([result.a, result.a_se], [Y.mean(), Y.sem()])


@pytest.mark.parametrize(
    "model",
    [
        line(BY_RIVER, dimensions=RIVERS),
        line(dimensions=RIVERS),
        line({"a": BY_RIVER["a"]}, dimensions=RIVERS),
        LINE,
    ],
    ids=["parameters by river", "parameters without it", "one of each", "only the data have it"],
)
def test_labels_are_fitted_apart(model):
    result = lc.fit(model, ["a", "b"], {"y": TWO}, by="river", predict="y")
    alone = lc.fit(LINE, ["a", "b"], {"y": 2 * Y}, predict="y")
    for name in ("a", "b_se", "y_upper", "aic", "covariance"):
        assert_allclose(result[name].sel(river="south"), alone[name], rtol=1e-7)
    assert_allclose(lc.run(model, result).y.transpose(*result.fitted.dims), result.fitted)


def test_a_sweep_is_one_fit_for_each_cell_in_few_batches(monkeypatch):
    calls, call = [], Prepared.__call__
    monkeypatch.setattr(Prepared, "__call__", lambda *a, **k: calls.append(1) or call(*a, **k))
    fixed = np.linspace(0, 30, 500)
    result = lc.fit(LINE, "b", {"y": Y}, inputs=lc.grid(a=fixed))
    assert_allclose(result.b, (Y.values - fixed[:, None]) @ X / (X @ X), rtol=1e-8)
    assert len(calls) < 40


def test_a_grid_over_an_estimate_is_of_starting_values(tmp_path):
    result = lc.fit(LINE, ["a", "b"], {"y": Y}, inputs=lc.grid(a=[0, 50]), save=tmp_path / "f.yaml")
    assert result.a_start.values.tolist() == [0, 50]
    assert_allclose(result.a, BEST[0])
    assert_allclose(lc.run(LINE, result, keep="y").y.sel(a_start=50), result.fitted.sel(a_start=0))


def test_blocks_and_batches_change_nothing(monkeypatch):
    def fitted():
        model = line(BY_RIVER, dimensions=RIVERS)
        return lc.fit(model, "b", {"y": TWO}, by="river", inputs=lc.grid(a=range(20)))

    whole = fitted()
    monkeypatch.setattr(estimation, "_MOST_FLOATS", 1000)
    monkeypatch.setattr(runner, "_MOST_FLOATS", 1)
    xr.testing.assert_allclose(fitted(), whole, rtol=1e-7)


def test_covariance_labels_are_keys_of_inputs_and_a_run_can_draw_from_it():
    model = line(BY_RIVER, dimensions=RIVERS)
    result = lc.fit(model, ["a", "b"], {"y": TWO})
    assert result.parameter.values[0] == 'a[river="North Fork"]'
    inputs = dict(zip(result.parameter.values, result.estimate.values, strict=True))
    assert_allclose(lc.run(model, inputs).y, result.fitted)
    drawn = lc.run(model, replicates=4000, seed=1, uncertainty=result, keep=["b"])
    assert_allclose(drawn.b.std("replicate"), result.b_se, rtol=0.05)


def test_a_bound_is_reported():
    with pytest.warns(lc.LifecycleWarning, match="W731 The estimate of `b` sits on a bound"):
        result = lc.fit(LINE, {"a": None, "b": ("0 fish", "0.004 thousand fish")}, {"y": Y})
    assert_allclose(result.estimate, [(Y - 4 * X).mean(), 4])
    assert result.at_bound.values.tolist() == [False, True]
    assert np.isnan(result.b_se)
    assert_allclose(result.a_se, (Y - 4 * X).sem())


def test_parameters_that_cannot_be_told_apart_are_named():
    model = line({"c": 2}, {"y": "a + b * c * x"})
    with pytest.warns(lc.LifecycleWarning, match="W732 `b` and `c` cannot be told apart"):
        result = lc.fit(model, ["a", "b", "c"], {"y": Y}, predict={"product": "b * c", "one": "b"})
    plain = lc.fit(LINE, ["a", "b"], {"y": Y})
    assert result.identifiable.values.tolist() == [True, False, False]
    assert_allclose([result.a_se, result.product_se], [plain.a_se, plain.b_se], rtol=1e-6)
    assert np.isnan([result.b_se, result.one_se]).all()


def test_a_hockey_stick_is_fitted_on_its_corner():
    model = line({"a": "30 fish", "b": "12 fish"}, {"y": "min(b * x, a)"})
    for seed in (3, 4, 5):
        seen = np.minimum(10 * X, 35) + np.random.default_rng(seed).normal(0, 3, len(X))
        result = lc.fit(model, ["a", "b"], {"y": seen})
        assert np.abs(X - float(result.a / result.b)).min() < 1e-6
        near = result.estimate.values + np.random.default_rng(0).normal(0, 0.02, (2000, 2))
        others = ((np.minimum(near[:, 1:] * X.values, near[:, :1]) - seen.values) ** 2).sum(axis=1)
        assert (result.residual**2).sum() <= others.min() + 1e-4


@pytest.mark.parametrize("size", [1e-9, 1, 1e12])
def test_a_start_of_zero_suits_any_scale(size):
    result = lc.fit(LINE, ["a", "b"], {"y": Y * size}, inputs={"a": 0, "b": 0})
    assert_allclose(result.estimate, BEST * size, rtol=1e-7)


@pytest.mark.parametrize("errors", ["normal", "lognormal", "poisson"])
@pytest.mark.parametrize(
    ("curve", "poor", "good"),
    [("a * x / (1 + a * x / b)", 1, 9000), ("a * x * exp(-x * b / 1e4 fish)", 2e5, 2000)],
)
def test_stock_recruit_curves_are_found_from_poor_starts(errors, curve, poor, good):
    model = line({"a": "1000 fish"}, {"y": curve})
    seen = (lc.run(model, {"a": 4000, "b": good}).y * np.exp(0.1 * NOISE.values)).round()
    far, near = (lc.fit(model, ["a", "b"], {"y": seen}, errors=errors, inputs={"b": b}) for b in (poor, good))
    assert_allclose(far.estimate, near.estimate, rtol=1e-6)


def test_points_that_the_start_cannot_reach_are_not_dropped():
    model = line({"a": 3}, {"y": "b * sqrt(x - a)"})
    result = lc.fit(model, ["a", "b"], {"y": 4 * np.sqrt(X + 1) + 0.01 * NOISE})
    assert result.points == len(X)
    assert_allclose(result.estimate, [-1, 4], rtol=0.02)


def test_a_failed_search_gives_no_numbers_and_saves_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(search, "MOST_ROUNDS", 1)
    with pytest.warns(lc.LifecycleWarning) as caught:
        result = lc.fit(line({"c": 3}, {"y": "a * x^c"}), ["a", "c"], {"y": Y}, save=tmp_path / "f.yaml")
    assert [warning.message.code for warning in caught] == ["W730", "W734"]
    assert not result.converged
    assert np.isnan([result.a, result.c_se, result.aic]).all()
    assert not list(tmp_path.iterdir())


def test_one_label_with_too_few_points_spoils_no_other():
    seen = TWO.where((TWO.river == "south") | (TWO.year == 1990))
    with pytest.warns(lc.LifecycleWarning, match=r"W730 .* 1 of 2 fits \(river=North Fork\)"):
        result = lc.fit(line(BY_RIVER, dimensions=RIVERS), ["a", "b"], {"y": seen}, by="river")
    assert_allclose(result.a, [np.nan, 2 * BEST[0]])


def test_bare_numbers_in_another_unit_get_a_warning():
    with pytest.warns(lc.LifecycleWarning) as caught:
        lc.fit(LINE, {"b": (5, 7)}, {"y": Y / 1000})
    assert [warning.message.code for warning in caught] == ["W731", "W733"]


def test_impossible_estimates_are_flagged():
    with pytest.warns(lc.LifecycleWarning):
        made = lc.run("snake_river", {"egg_survival": 1.2})
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        assert lc.fit("snake_river", "egg_survival", {"spawners": made.spawners}).flagged


def test_the_models_names_win_over_the_results():
    result = lc.fit(line({"aic": "1 fish"}, {"y": "aic + b * x"}), ["aic", "b"], {"y": Y})
    assert_allclose([result.aic, result.fit_aic], [BEST[0], lc.fit(LINE, ["a", "b"], {"y": Y}).aic])


def test_a_saved_fit_runs_under_the_inputs_it_was_made_with(tmp_path):
    keywords = {"scenario": "reconciled", "time": {"last": 2020}}
    made = lc.run(
        "snake_river", {"harvest_reduction": 0.5, "ocean_survival[age=2..3]": [0.7, 0.75]}, **keywords
    )
    path, inputs = tmp_path / "fitted.yaml", {"harvest_reduction": 0.5}
    for _ in range(2):
        lc.fit(
            "snake_river",
            "ocean_survival[age=2..3]",
            {"spawners": made.spawners},
            inputs=inputs,
            save=path,
            **keywords,
        )
    assert_allclose(lc.run(path, scenario="fitted").spawners, made.spawners, rtol=1e-8)


@pytest.mark.parametrize("time", ["1981..2020", {"first": 1981, "last": 2020}])
@pytest.mark.parametrize("from_file", [False, True])
def test_a_fit_saved_over_other_years_keeps_each_list_on_its_own(tmp_path, time, from_file):
    model, path = line(time=time), tmp_path / "fitted.yaml"
    if from_file:
        (tmp_path / "line.yaml").write_text(model.to_yaml())
        model = tmp_path / "line.yaml"
    result = lc.fit(model, ["a", "b"], {"y": Y}, time={"first": 1990}, save=path)
    again = lc.run(path, scenario="fitted")
    assert again.year.values.tolist() == list(range(1990, 2021))
    assert_allclose(again.y, result.fitted)


def test_a_saved_sweep_has_a_scenario_for_each_cell(tmp_path):
    model = line(BY_RIVER, dimensions=RIVERS)
    result = lc.fit(model, "b", {"y": TWO}, by="river", inputs=lc.grid(a=[0, 20]), save=tmp_path / "f.yaml")
    assert_allclose(lc.run(tmp_path / "f.yaml", scenario="fitted_a_20").y, result.fitted.sel(a=20))


def test_saving_replaces_no_other_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("name: mine")
    with pytest.raises(lc.LifecycleError, match="E742"):
        lc.fit(LINE, "a", {"y": Y}, save=tmp_path / "mine.yaml")
    assert (tmp_path / "mine.yaml").read_text() == "name: mine"


RIVER_LINE = line(BY_RIVER | {"kind": {"choices": ["wet", "dry"], "value": "wet"}}, dimensions=RIVERS)
IN_CFS = xr.DataArray(Y.values, {"year": YEARS}, attrs={"units": "cfs"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": []}, "E730"),
        ({"vary": ["aa"]}, "E220"),
        ({"model": RIVER_LINE, "vary": ["kind"]}, "E730 `kind` is a choice"),
        ({"model": RIVER_LINE, "vary": ["a", "a[river=south]"]}, "E730 .* both hold"),
        ({"model": RIVER_LINE, "vary": ["a[river=south]"], "by": "river"}, "E730 .* fitted apart"),
        ({"vary": {"a": 5}}, "E731 .* not a pair"),
        ({"vary": {"a": (5, 1)}}, "E731 .* no room"),
        ({"vary": {"a": ("0 cfs", "1 cfs")}}, "E731 .* cfs"),
        ({"observed": Y}, "E732"),
        ({"observed": {"count": "y"}}, "E732 The data `y` change with"),
        ({"observed": {"y": pd.concat([Y, Y])}}, "E732 .* twice"),
        ({"observed": {"y": TWO}}, "E732 .* `river`"),
        ({"model": RIVER_LINE}, "E732 `y` runs over `river`, but its observations do not"),
        (
            {"model": RIVER_LINE, "observed": {"y": TWO.assign_coords(river=["south", "x"])}},
            "E732 .* river x",
        ),
        ({"observed": {"y": Y.set_axis(YEARS - 100)}}, "E733 .* 1881..1920.* 1981..2020.* no overlap"),
        ({"observed": {"y": {1900: 1, 1901: 2}}}, "E733 .* no overlap"),
        ({"observed": {"y[year=year + 100]": Y}}, "E733 .* missing wherever"),
        ({"observed": {"y": IN_CFS}}, "E734 .* wrong unit.* cfs.* fish"),
        ({"observed": {"y": "x"}}, "E734 .* wrong unit"),
        ({"observed": {"y": pint.UnitRegistry().Quantity(Y.values, "m")}}, "E734"),
        ({"observed": {"y": Y[:1]}}, "E735 There are more parameters than points: 2 .* 1 observation"),
        ({"observed": {"y": Y.mask(YEARS == 1990, 0)}, "errors": "lognormal"}, "E736 .* year=1990 is zero"),
        ({"observed": {"y": -Y}, "errors": "poisson"}, "E736 .* below zero"),
        ({"observed": {"y": Y * np.inf}}, "E736 .* infinite"),
        ({"standard_errors": X[:30]}, "E736 .* no standard error"),
        (
            {"model": RIVER_LINE, "observed": {"y": TWO / TWO.sum("river")}, "errors": "multinomial"},
            "E736 .* shares",
        ),
        ({"errors": "lognorml"}, "(?s)E737 .* `lognormal`"),
        ({"errors": X}, "(?s)E737 .* `standard_errors`"),
        ({"errors": {"z": "normal"}}, "E737"),
        ({"errors": "multinomial"}, "E737"),
        ({"errors": "poisson", "ar1": True}, "E737"),
        ({"errors": "poisson", "standard_errors": 1}, "E737"),
        ({"ar1": 1.5}, "E737"),
        ({"rho_from": "a"}, "E737"),
        ({"by": "river"}, "E737"),
        ({"level": 95}, "E737"),
        ({"observed": {"y - 500 fish": Y}, "errors": "lognormal"}, "E738 At the starting values"),
        ({"model": RIVER_LINE, "observed": {"y + sum(a, river)": TWO}, "by": "river"}, "E739"),
        ({"priors": True}, "E741"),
        (
            {
                "model": line({"a": {"value": "1 fish", "prior": "2 * normal(1 fish, 1 fish)"}}),
                "priors": True,
            },
            "E741",
        ),
        ({"save": "fit.csv"}, "E742"),
        ({"treads": 1}, "E505"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(lc.LifecycleError, match=message):
        lc.fit(**{"model": LINE, "vary": ["a", "b"], "observed": {"y": Y}} | change)


@pytest.mark.parametrize("text", ["~5000", "no survey"])
def test_a_note_among_the_observations_is_quoted(text):
    with pytest.raises(lc.LifecycleError, match=f"`{text}` is not a number"):
        lc.fit(LINE, "a", {"y": Y.astype(object).mask(YEARS == 1990, text)})
