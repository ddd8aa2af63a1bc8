"""Posteriors against closed forms, and projections that carry on from them."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import lifecycle as lc
from lifecycle.analysis.inference import nuts
from lifecycle.cli import main
from tests.analysis.inference.cases import cycle, exact, walk
from tests.fuzzing import examples

NUMPY = {"backend": "numpy"}


@pytest.fixture(scope="module")
def posterior():
    return lc.sample(walk(), seed=1, keep="x")


def projected(graph, posterior, **keywords):
    return lc.run(graph, **{"replicates": 4000, "seed": 1, "uncertainty": posterior} | NUMPY | keywords)


def test_the_states_and_their_projection_are_those_of_the_closed_form(posterior):
    _, mean, spread = exact(0, drift_sd=1)
    assert posterior.converged
    assert (abs(posterior.x.mean(["chain", "draw"]) - mean) < 0.12 * spread).all()
    np.testing.assert_allclose(posterior.x.std(["chain", "draw"]), spread, rtol=0.08)


def test_arviz_reads_it_and_agrees(posterior):
    summary = nuts.extra("arviz").summary(posterior, var_names=["drift"], round_to=8)
    for name in ("r_hat", "ess_bulk", "ess_tail"):
        assert summary[name].item() == pytest.approx(posterior[name].item(), rel=1e-3)


def test_the_leave_one_out_score_is_that_of_refitting():
    graph = walk(formulas={"x": "drift"}, parameters={"error": 2})
    data = np.array([y for y in lc.load(graph).parameters["y"].values if y == y])
    variance = 1 / (1 + (len(data) - 1) / 4)
    expected = stats.norm(variance * (data.sum() - data) / 4, np.sqrt(4 + variance)).logpdf(data).sum()
    assert float(lc.sample(graph, seed=1).elpd_loo) == pytest.approx(expected, abs=0.05)


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_on_any_threads_and_without_the_pointer(posterior, monkeypatch):
    xr.testing.assert_equal(lc.sample(walk(), seed=1, keep="x", threads=1), posterior)
    short = {"seed": 1, "chains": 2, "draws": 200, "warmup": 100}
    by_pointer = lc.sample(walk(), **short)
    monkeypatch.setattr(nuts, "by_pointer", lambda *_: nuts.no_such_entry)
    xr.testing.assert_equal(lc.sample(walk(), **short).drift, by_pointer.drift)


def test_the_pointer_is_used(monkeypatch):
    monkeypatch.setattr(nuts, "by_callable", None)
    assert lc.sample(walk(), seed=1, draws=300).converged


def test_a_range_truncates_a_prior_whose_mass_is_divided_out():
    """The data say nothing of either, so `usual` must keep its own prior."""
    more = {
        "usual": {"value": 0, "prior": "normal(0, 1)"},
        "cut": {"value": 1, "prior": "normal(usual, 1)", "range": [0, 50]},
    }
    with pytest.warns(lc.LifecycleWarning, match="W736 The range of `cut`"):
        found = lc.sample(walk(parameters=more), seed=1)
    assert (abs(float(found.usual.mean())) < 0.1, float(found.cut.min()) > 0) == (True, True)


@pytest.mark.slow
def test_a_funnel_is_standardised_without_being_asked():
    effects, errors = (
        [28, 8, -3, 7, -1, 1, 18, 12],
        [15, 10, 16, 11, 9, 11, 10, 18],
    )  # Rubin's (1981) eight schools
    parameters = {name: {"dims": ["school"], "value": v} for name, v in (("y", effects), ("se", errors))}
    parameters |= {
        "mu": {"value": 0, "prior": "normal(0, 5)"},
        "tau": {"value": 3, "prior": "half_normal(5)"},
    }
    parameters["theta"] = {"dims": ["school"], "value": 0, "prior": "normal(mu, tau, over=school)"}
    graph = {"time": "1..1", "dimensions": {"school": "1..8"}, "parameters": parameters}
    found, taus = (
        lc.sample(graph | {"observations": {"y": "normal(theta, se)"}}, seed=1),
        np.arange(0.01, 30, 0.02),
    )
    weights = stats.halfnorm(scale=5).pdf(taus)
    weights *= [
        stats.multivariate_normal(cov=25 + np.diag(np.square(errors) + tau**2)).pdf(effects) for tau in taus
    ]
    assert found.converged and "standardised theta" in found.attrs["sampler"]
    assert float((found.tau < 1).mean()) == pytest.approx(weights[taus < 1].sum() / weights.sum(), abs=0.035)


@pytest.mark.slow
def test_chains_that_do_not_mix_give_no_table(tmp_path, capsys):
    graph = walk(
        formulas={"x": "normal(previous(x, 0) + drift + twin, step_sd)"}, parameters={"drift": 0, "twin": 0}
    )
    (path := tmp_path / "twins.yaml").write_text(lc.load(graph).to_yaml())
    with pytest.warns(lc.LifecycleWarning) as said:
        found = lc.sample(path, ["drift", "twin"], seed=1, draws=200, warmup=100)
    assert not found.converged and "`twin`" in str(said[-1].message)
    with pytest.raises(lc.LifecycleError, match="E556"):
        projected(graph, found)
    assert (
        main(
            ["sample", str(path), "--vary", "drift,twin", "--draws", "200", "--warmup", "100", "--seed", "1"]
        )
        == 1
    )
    assert "median" not in capsys.readouterr().out


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(lc.LifecycleError, match=r"(?s)E747.*install .*nutpie"):
        lc.sample(walk())


def test_an_interrupt_stops_the_chains():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lc.sample(walk(), draws=100_000, progress=interrupt)


def test_an_unchanged_past_comes_out_as_fitted_in_a_longer_graph(posterior, tmp_path):
    posterior.to_netcdf(path := tmp_path / "posterior.nc", engine="h5netcdf")
    run = projected(walk(formulas={"more": "normal(x, 1)"}), path, time={"last": 2030})
    np.testing.assert_allclose(
        np.sort(run.x.sel(year=2010)), np.sort(posterior.x.sel(year=2010).values.ravel())
    )
    assert float((run.x.sel(year=2011) - run.x.sel(year=2010) - run.drift).std()) == pytest.approx(
        0.5, rel=0.05
    )


def test_a_changed_past_has_the_same_luck_and_a_warning(posterior):
    with pytest.warns(lc.LifecycleWarning, match=r"(?s)W553.*push\[year=2011..2014\]"):
        moved = projected(walk(), posterior, inputs={"push": 1})
    np.testing.assert_allclose((moved.x - projected(walk(), posterior).x).T - np.arange(1, 15), 0, atol=1e-9)
    assert projected(walk(), posterior, inputs={"push[year=2011..2014]": 1}).attrs["replicates"] == 4000


@pytest.mark.parametrize(
    ("changes", "keywords"),
    [({"formulas": {"x": "student_t(4, 0, 1)"}}, {}), ({}, {"time": {"last": 2005}})],
)
def test_a_stored_draw_with_no_match_is_an_error(posterior, changes, keywords):
    with pytest.raises(lc.LifecycleError, match="E559"):
        projected(walk(**changes), posterior, **keywords)


@pytest.mark.slow
def test_every_analysis_takes_joint_draws_and_demography_starts_after_the_data():
    graph = cycle([650, 800, 1100, 700, 1300, 950, 600, 1000, 1250, 800, 900, 1150])
    fit, few = lc.fit(graph, priors=True, **NUMPY), {"replicates": 20, "seed": 1, **NUMPY}
    plain, whole = (projected(graph, fit, **few, demographic=on).adults for on in (False, True))
    np.testing.assert_allclose(whole[:12], plain[:12])
    assert (whole[12:] % 1 == 0).all()
    growth = lc.matrix(graph, vary=[], uncertainty=fit, **few)
    assert growth.growth_rate.std() > 0
    assert abs(lc.ledger(graph, uncertainty=fit, **few).imbalance).max() < 1e-6
    assert lc.viability(graph, "adults", "1 fish", uncertainty=fit, **few).attrs["replicates"] == 20


TABLES = {
    "stan": ("# model = m\nlp__,d,rate.1,rate.2\n# Adaptation terminated\n-1,0.1,1,2\n-2,0.2,3,4\n# Elapsed Time\n"),
    "long": "Chain,Iteration,Parameter,value\n" + "".join(
        f"1,{n},{name},{value}\n"
        for n, row in enumerate([(0.1, 1, 2), (0.2, 3, 4)])
        for name, value in zip(("d", "rate[1]", "rate[2]"), row, strict=True)
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_from_another_program_gives_joint_draws(layout, tmp_path):
    (path := tmp_path / "draws.csv").write_text(TABLES[layout])
    more = {"rate": {"dims": ["age"], "value": 0}}
    graph = walk(dimensions={"age": "4..5"}, parameters=more, formulas={"z": "drift + 10 * rate[age=5]"})
    assert set(projected(graph, {"file": path, "columns": {"d": "drift"}}, replicates=4).z.values) == {
        20.1,
        40.2,
    }
    with pytest.raises(lc.LifecycleError, match="E559"):
        projected(graph, pd.DataFrame({"rate[3]": [1.0]}))
    with pytest.warns(lc.LifecycleWarning, match="W554.*`Step SD`.*`step_sd`"):
        projected(graph, pd.DataFrame({"drift": [1.0], "Step SD": [0.1], "Drift": [2.0], "lp__": [-3.0]}))


@pytest.mark.slow
@pytest.mark.hypothesis  # so that `make fuzz` runs it long
@pytest.mark.filterwarnings("ignore:W735")
def test_simulation_based_calibration_gives_uniform_ranks():
    count, ranks = examples(24), []
    keep = ["counted.simulated", "adults"]
    truths = lc.run(cycle(), replicates=count, seed=1, uncertainty=True, keep=keep)
    for number in range(count):
        truth = truths.isel(replicate=number)
        found = lc.sample(
            cycle(truth["counted.simulated"][:12].values.tolist()),
            seed=number,
            keep="adults",
            draws=400,
            warmup=300,
        )
        below = [
            found.ln_a < truth.ln_a,
            found.sigma < truth.sigma,
            (found.adults < truth.adults).sel(year=14),
        ]
        ranks.append([float(each.mean()) for each in below])
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.003
