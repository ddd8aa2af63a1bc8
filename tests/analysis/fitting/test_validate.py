import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lifecycle as lc
from tests.analysis.fitting.cases import DESIGN, YEARS, X, Y, line, series

LINE = line()


def test_the_jackknife_gives_the_press_residuals():
    result = lc.validate(LINE, ["a", "b"], {"y": Y}, method="jackknife", predict={"ratio": "a / b"})
    influence = sm.OLS(Y.values, DESIGN).fit().get_influence()
    assert_allclose(result.error, -influence.resid_press, rtol=1e-6)
    assert_allclose(np.transpose([result.a, result.b]), influence.params_not_obsi, rtol=1e-8)
    assert_allclose(result.ratio, result.a / result.b)
    median = lc.fit(LINE, ["a", "b"], {"y": Y}, jackknife_median=True)
    assert_allclose([median.a, median.b], [result.a_median, result.b_median], rtol=1e-8)


def test_a_rolling_origin_matches_a_loop_over_years():
    seen = Y.drop([1990, 2003])
    result = lc.validate(LINE, ["a", "b"], {"y": seen}, horizon="3 years", min_train=8, level=0.5)
    rows = {}
    for year in seen.index:
        if len(known := seen.loc[: year - 3]) >= 8:
            fitted = sm.OLS(known.values, DESIGN[known.index - 1981]).fit()
            frame = fitted.get_prediction([1, X[year]]).summary_frame(alpha=0.5).iloc[0]
            rows[year] = frame["mean"], frame.obs_ci_lower, frame.obs_ci_upper, known.iloc[-1], known.mean()
    forecast, lower, upper, last, mean = np.transpose(list(rows.values()))
    actual = seen[list(rows)].values
    assert result.fold.values.tolist() == list(rows)
    assert_allclose(result.forecast_upper.dropna("year"), upper, rtol=1e-7)
    assert_allclose(result.coverage, np.mean((lower <= actual) & (actual <= upper)))
    for name, values in (("", forecast), ("last_known_", last), ("running_mean_", mean)):
        errors = values - actual
        scores = [result[name + score] for score in ("rmse", "mae", "bias")]
        assert_allclose(
            scores, [np.sqrt(np.mean(errors**2)), np.abs(errors).mean(), errors.mean()], rtol=1e-7
        )
    assert_allclose(result.last_known_skill, 1 - result.rmse / result.last_known_rmse)


# The last is a model that peeks: it reads the mean of all its own observations.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "keywords"),
    [
        ("a + b * x", {}),
        ("a * x^(b / 1 fish)", {"errors": "lognormal", "ar1": True}),
        ("a + b * x", {"ar1": "prais_winsten", "jackknife_median": True}),
        ("a + b * x + mean(count, year, skip_missing=true) / x", {}),
    ],
)
@pytest.mark.parametrize("observed", ["count", "doubled / 2"])
def test_no_later_year_leaks_into_a_forecast(formula, keywords, observed):
    model = line({"count": series(Y)}, {"y": formula, "doubled": "2 * count"})

    def forecasts(counts):
        result = lc.validate(
            model, ["a", "b"], {"y": observed}, horizon=3, min_train=20, inputs={"count": counts}, **keywords
        )
        return result[
            ["forecast", "forecast_lower", "forecast_upper", "last_known", "running_mean"]
        ].to_dataarray()

    before, after = forecasts(Y), forecasts(Y.mask(YEARS > 2007, Y * 7))
    assert before.sel(year=2010).notnull().all()
    assert_array_equal(before.sel(year=slice(2010)), after.sel(year=slice(2010)))
    assert (before.sel(year=2011) != after.sel(year=2011)).all()


def test_a_predictor_that_is_not_yet_known_is_refused():
    model = line({"count": series(Y), "b": 1}, {"y": "a + b * count[year=year - 1]"})
    assert lc.validate(model, ["a", "b"], {"y": "count"}).forecasts == 35
    with pytest.raises(lc.LifecycleError, match=r"E751 .* not yet known"):
        lc.validate(model, ["a", "b"], {"y": "count"}, horizon=2)


def test_horizons_by_label_and_a_sweep():
    model = line(
        {"lead": {"dims": ["river"], "value": ["3 month", "2 year"]}}, dimensions={"river": ["n", "s"]}
    )
    keywords = {"by": "river", "inputs": lc.grid(a=[0, 20])}
    result = lc.validate(model, "b", {"y": Y}, horizon="lead", **keywords)
    xr.testing.assert_equal(
        result, lc.validate(model, "b", {"y": Y}, horizon={"s": 2, "n": "3 months"}, **keywords)
    )
    alone = lc.validate(LINE, "b", {"y": Y}, horizon=2, inputs={"a": 20})
    assert_allclose(result.forecast.sel(river="s", a=20), alone.forecast, rtol=1e-8)
    with pytest.raises(lc.LifecycleError, match="E750 `horizon` differs by `river`"):
        lc.validate(model, "b", {"y": Y}, horizon="lead")


def test_compositions_are_scored_as_shares():
    model = line({"a": {"dims": ["age"], "value": 1}}, {"y": "a * x"}, dimensions={"age": "3..4"})
    aged = pd.DataFrame(np.random.default_rng(3).multinomial(50, [0.3, 0.7], len(X)), YEARS, [3, 4])
    result = lc.validate(model, "a[age=4]", {"y": aged}, errors="multinomial")
    assert_allclose(result.forecast.sel(year=2020), aged[:-1].sum() / aged[:-1].values.sum(), rtol=1e-7)
    assert_allclose(result.rmse, result.running_mean_rmse, rtol=1e-6)


def test_a_label_with_too_short_a_record_is_reported():
    seen = xr.DataArray([Y, Y.where(YEARS > 2017)], {"river": ["n", "s"], "year": YEARS})
    with pytest.warns(lc.LifecycleWarning, match="W750"):
        result = lc.validate(LINE, ["a", "b"], {"y": seen}, by="river")
    assert result.forecasts.values.tolist() == [36, 0]
    assert result.converged.values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "jacknife"}, "(?s)E750 .* `jackknife`"),
        ({"method": "jackknife", "horizon": 2}, "E750"),
        ({"horizon": 0}, "E750"),
        ({"horizon": 1.5}, "E750"),
        ({"horizon": "3 cfs"}, "E750"),
        ({"min_train": -1}, "E750"),
        ({"observed": {"mean(y, year)": 40}}, "E750 .* not observed over time"),
        ({"min_train": 40}, "E751 .* needs 40 .* at most 39"),
        ({"horizon": 100}, "E751"),
        ({"observed": {"y": Y[:2]}, "min_train": 1}, "E735"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(lc.LifecycleError, match=message):
        lc.validate(**{"model": LINE, "vary": ["a", "b"], "observed": {"y": Y}} | change)
