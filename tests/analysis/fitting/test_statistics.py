"""Each kind of error against statsmodels, or a closed form."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.stats.stattools import durbin_watson

import lifecycle as lc
from tests.analysis.fitting.cases import DESIGN, NOISE, YEARS, X, Y, line

LINE = line()
CURVE = line({"a": 0, "b": 0}, {"y": "exp(a + b * x) * 1 fish"})


def assert_agrees(ours, theirs, rtol=1e-7):
    assert ours.converged
    assert_allclose([ours.a, ours.b], theirs.params, rtol=rtol)
    assert_allclose(ours.covariance, theirs.cov_params(), rtol=10 * rtol)
    assert_allclose(
        [[ours.a_lower, ours.a_upper], [ours.b_lower, ours.b_upper]], theirs.conf_int(), rtol=10 * rtol
    )


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_least_squares_with_gaps(backend):
    seen = Y.drop([1985, 1999, 2019, 2020])
    ours = lc.fit(LINE, ["a", "b"], {"y": seen}, predict="y", backend=backend)
    theirs = sm.OLS(seen.values, DESIGN[Y.index.isin(seen.index)]).fit()
    assert_agrees(ours, theirs)
    assert_allclose([ours.r_squared, ours.log_likelihood], [theirs.rsquared, theirs.llf])
    assert_allclose(ours.aic, theirs.aic + 2)  # statsmodels does not count the error's size
    assert_allclose(ours.durbin_watson, durbin_watson(theirs.resid))
    assert_allclose(ours.residual.dropna("year"), theirs.resid, atol=1e-8)
    frame = theirs.get_prediction(DESIGN).summary_frame()
    assert_allclose(
        [ours.y_lower, ours.y_upper, ours.y_se], frame[["obs_ci_lower", "obs_ci_upper", "mean_se"]].T
    )
    assert (ours.a.units, ours.a_se.units, ours.points) == ("fish", "fish", 36)


def test_lognormal_errors_are_least_squares_on_logs():
    ours = lc.fit(CURVE, ["a", "b"], {"y": Y}, errors="lognormal", predict=["y", "a / b"], level=0.9)
    theirs = sm.OLS(np.log(Y.values), DESIGN).fit()
    frame = theirs.get_prediction(DESIGN).summary_frame(alpha=0.1)
    assert_allclose([ours.y_lower, ours.y_upper], np.exp(frame[["obs_ci_lower", "obs_ci_upper"]].T))
    assert_allclose(ours.log_likelihood, theirs.llf - np.log(Y).sum())
    a, b = theirs.params
    slopes = np.array([1 / b, -a / b**2])
    assert_allclose(ours.a_b_se, np.sqrt(slopes @ theirs.cov_params() @ slopes), rtol=1e-6)


def test_poisson_errors_count_individuals_whatever_the_unit():
    counts = pd.Series(np.random.default_rng(2).poisson(np.exp(-1 + 0.8 * X)), YEARS)
    assert (counts == 0).any()
    theirs = sm.GLM(counts.values, DESIGN, sm.families.Poisson()).fit(tol=1e-13)
    ours = lc.fit(CURVE, ["a", "b"], {"y": counts}, errors="poisson", predict="y")
    assert_agrees(ours, theirs)
    assert_allclose([ours.aic, ours.dispersion], [theirs.aic, theirs.pearson_chi2 / theirs.df_resid])
    assert (ours.y_lower <= stats.poisson.ppf(0.025, ours.y)).all()
    assert (abs(ours.y_upper - stats.poisson.ppf(0.975, ours.y)) <= 2).all()
    thousands = line({"a": 0, "b": 0}, {"y": {"value": "exp(a + b * x) * 1 fish", "unit": "thousand fish"}})
    assert_agrees(lc.fit(thousands, ["a", "b"], {"y": counts / 1000}, errors="poisson"), theirs)


def test_known_standard_errors_are_weights_of_a_fixed_scale():
    ours = lc.fit(LINE, ["a", "b"], {"y": Y}, standard_errors=X)
    assert_agrees(ours, sm.WLS(Y.values, DESIGN, 1 / X.values**2).fit(cov_type="fixed scale"))
    assert_allclose(ours.log_likelihood, stats.norm.logpdf(Y, ours.fitted, X).sum())


def test_a_lognormal_standard_error_may_be_of_the_log_or_in_fish():
    in_fish = xr.DataArray(0.2 * Y.values, {"year": YEARS}, attrs={"units": "fish"})
    first, second = (
        lc.fit(CURVE, ["a", "b"], {"y": Y}, errors="lognormal", standard_errors=given)
        for given in (in_fish, np.sqrt(np.log(1.04)))
    )
    assert_allclose(first.covariance, second.covariance, rtol=1e-7)


def drifting():
    errors = [NOISE.iloc[0]]
    for shock in NOISE.iloc[1:]:
        errors.append(0.7 * errors[-1] + shock)
    return (20 + 6 * X + 3 * np.array(errors)).mask(X.index.isin([1990, 1991, 2005]))


def test_ar1_by_exact_likelihood_across_gaps():
    seen = drifting()
    ours = lc.fit(LINE, ["a", "b"], {"y": seen}, ar1=True)
    model = sm.tsa.ARIMA(seen.values, DESIGN, order=(1, 0, 0), trend="n")
    theirs = model.fit(method_kwargs={"pgtol": 1e-9, "factr": 1e3, "maxiter": 500, "warn_convergence": False})
    assert_allclose([ours.a, ours.b, ours.autocorrelation], theirs.params[:3], rtol=2e-4)
    assert_allclose([ours.log_likelihood, ours.aic], [theirs.llf, theirs.aic], rtol=1e-7)


def test_a_fixed_correlation_is_generalised_least_squares():
    seen = drifting().dropna()
    apart = np.abs(np.subtract.outer(seen.index.values, seen.index.values))
    theirs = sm.GLS(seen.values, DESIGN[Y.index.isin(seen.index)], 0.6**apart).fit()
    assert_agrees(lc.fit(LINE, ["a", "b"], {"y": seen}, ar1=0.6), theirs)


def test_one_prais_winsten_pass_takes_its_correlation_from_a_wider_fit():
    seen = drifting().dropna()
    design = DESIGN[Y.index.isin(seen.index)]
    errors = sm.OLS(seen.values, design).fit().resid
    rho = errors[1:] @ errors[:-1] / (errors @ errors)
    theirs = sm.GLS(
        seen.values, design[:, 1], rho ** np.abs(np.subtract.outer(*[np.arange(len(seen))] * 2))
    ).fit()
    ours = lc.fit(LINE, "b", {"y": seen}, ar1="Prais-Winsten", rho_from=["a"], inputs={"a": 0})
    assert_allclose([ours.autocorrelation, ours.b, ours.b_se], [rho, *theirs.params, *theirs.bse], rtol=1e-7)


AGES = line(
    {"a": {"dims": ["age"], "value": 0}, "b": {"dims": ["age"], "value": 0}},
    {"y": "exp(a + b * x) * 500 fish"},
    dimensions={"age": "3..5"},
)
AGED = pd.DataFrame(np.random.default_rng(3).multinomial(12, [0.2, 0.5, 0.3], len(X)), YEARS, [3, 4, 5])
OLDER = ["a[age=4..5]", "b[age=4..5]"]


def test_age_compositions_are_a_multinomial_logit():
    ours = lc.fit(AGES, OLDER, {"y": AGED}, errors="multinomial")
    fish = np.repeat(np.arange(AGED.size), AGED.values.ravel())
    theirs = sm.MNLogit(fish % 3, DESIGN[fish // 3]).fit(disp=False, tol=1e-12)
    assert_allclose(ours.estimate, theirs.params.ravel(), rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(ours.covariance)), theirs.bse.ravel(), rtol=1e-6)
    assert_allclose(ours.log_likelihood, stats.multinomial.logpmf(AGED.values, 12, ours.fitted.values).sum())
    assert ours.parameter.values.tolist() == ["a[age=4]", "a[age=5]", "b[age=4]", "b[age=5]"]
    shares = lc.fit(AGES, OLDER, {"y": AGED / 12}, errors="multinomial", sample_size=12)
    assert_allclose(shares.covariance, ours.covariance, rtol=1e-6)


def test_a_composition_says_nothing_of_abundance():
    model = line({"a": {"dims": ["age"], "value": 1}}, {"y": "b * a * x"}, dimensions={"age": "3..5"})
    with pytest.warns(lc.LifecycleWarning, match="W732 The data say nothing about `b`"):
        result = lc.fit(model, ["a[age=4..5]", "b"], {"y": AGED}, errors="multinomial")
    assert_allclose(result.estimate[:2], AGED.sum()[[4, 5]] / AGED.sum()[3], rtol=1e-7)


def test_several_series_each_have_their_own_size_of_error():
    index = 6 * X**2 * np.exp(0.05 * NOISE[::-1].values)
    model = line(formulas={"index": "b * x^2"})
    ours = lc.fit(model, ["a", "b"], {"y": Y, "index": index}, errors={"index": "lognormal"})

    def cost(p):
        return np.log(((Y - p[0] - p[1] * X) ** 2).sum()) + np.log((np.log(index / p[1] / X**2) ** 2).sum())

    best = optimize.minimize(cost, [20, 6], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-14})
    assert_allclose(ours.estimate, best.x, rtol=1e-6)
    assert (ours.y_residual_sd.units, ours.index_residual_sd.units) == ("fish", "1")


def test_a_normal_prior_gives_the_conjugate_posterior_only_when_asked():
    model = line({"b": {"value": "1 fish", "prior": "normal(0.005 [thousand fish], 0.2 fish)"}})
    keywords = {"standard_errors": 3, "inputs": {"a": 20}}
    ours = lc.fit(model, "b", {"y": Y}, priors=True, **keywords)
    precision = X @ X / 9 + 25
    assert_allclose([ours.b, ours.b_se], [(X @ (Y - 20) / 9 + 5 * 25) / precision, precision**-0.5])
    assert_allclose(lc.fit(model, "b", {"y": Y}, **keywords).b, X @ (Y - 20) / (X @ X))


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("lognormal(0.4, 0.3)", stats.lognorm(0.3, scale=0.4 * np.exp(-0.045))),
        ("gamma(4, scale=0.1)", stats.gamma(4, scale=0.1)),
        ("beta(3, 5)", stats.beta(3, 5)),
        ("uniform(0.1, 0.9)", stats.uniform(0.1, 0.8)),
    ],
)
def test_other_priors_give_the_mode_of_the_posterior(prior, density):
    model = line({"b": {"value": 1, "prior": prior}}, {"y": "20 fish + b * x * 10 fish"})
    ours = lc.fit(model, "b", {"y": Y}, priors=True, standard_errors=30)
    best = optimize.minimize_scalar(
        lambda b: ((Y - 20 - 10 * b * X) ** 2).sum() / 1800 - density.logpdf(b),
        bounds=(0.11, 0.89),
        options={"xatol": 1e-10},
    )
    assert_allclose(ours.b, best.x, rtol=1e-6)
