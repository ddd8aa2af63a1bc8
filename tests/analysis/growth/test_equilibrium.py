import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifecycle as lc
from tests.analysis.growth.cycles import BEVERTON_HOLT, RICKER, TIME, brood, leslie


def equilibrium(model, **keywords):
    return lc.equilibrium(model, **{"backend": "numpy"} | keywords)


def unsettled(model, **keywords):
    with pytest.warns(lc.LifecycleWarning, match="W771"):
        return equilibrium(model, **keywords)


@pytest.mark.parametrize("backend", ["native", "numpy"])
@pytest.mark.parametrize("delay", [1, 4])
def test_beverton_holt(delay, backend):
    a, k = np.array([1.001, 3, 500]), np.array([0.5, 1e3, 1e9])
    found = equilibrium(brood(BEVERTON_HOLT, delay), inputs=lc.grid(a=a, k=k), backend=backend)
    assert_allclose(found.n, np.outer(a - 1, k), rtol=1e-8)
    assert_allclose(found.eigenvalue[:, 1], a ** (-1 / delay), rtol=1e-7)
    assert found.converged.all() and found.stable.all() and found.n.units == "fish"


@pytest.mark.parametrize("delay", [1, 4])
def test_ricker_collapses_settles_or_cycles(delay):
    r = np.array([-0.5, -1e-3, 0.5, 1, 1.99, 2.01, 3, 6])
    found = unsettled(brood(RICKER, delay), inputs=lc.grid(a=np.exp(r)))
    assert list(found.outcome) == ["collapse"] * 2 + ["stable"] * 3 + ["cycle"] * 3
    assert_allclose(found.n, np.where(r > 0, 1000 * r, np.nan), rtol=1e-10)
    assert list(found.converged) == list(r > 0)
    assert list(found.stable) == list((r > 0) & (r < 2))
    assert_allclose(found.eigenvalue[5:] ** delay, r[5:] - 1, rtol=1e-8)
    assert_allclose(found.cycle_length[5:], 2 * delay)


@pytest.mark.parametrize("delay", [1, 3])
def test_wild_swings_are_not_taken_for_a_collapse(delay):
    r = np.linspace(3, 12, 60)
    assert_allclose(unsettled(brood(RICKER, delay), inputs=lc.grid(a=np.exp(r))).n, 1000 * r, rtol=1e-10)


def test_without_crowding_only_releases_give_a_steady_state():
    found = unsettled(brood("a * n"), inputs=lc.grid(a=[0, 0.9999, 1, 1.0001, 50]))
    assert list(found.outcome) == ["collapse", "collapse", "neutral", "unbounded growth", "unbounded growth"]
    stocked = unsettled(brood("a * n", release="10 fish"), inputs=lc.grid(a=[0, 0.99, 1, 1.1]))
    assert_allclose(stocked.n, [10, 1000, np.nan, np.nan], rtol=1e-9)
    assert unsettled(leslie()).outcome == "unbounded growth"


def test_bare_replacement_is_a_slow_collapse():
    found = unsettled(brood(BEVERTON_HOLT, 4, a=1), inputs=lc.grid(k=[1, 1e3, 1e9]))
    assert (found.outcome == "collapse").all()


@pytest.mark.parametrize("initial", [0, 1, 1e12])
def test_the_upper_state_is_found_where_few_fish_would_fail(initial):
    found = equilibrium(brood("a * n * (n / k) / (1 + (n / k)^2)", initial=initial))
    assert_allclose(found.n, 500 * (3 + 5**0.5), rtol=1e-10)


def test_one_population_may_die_out_beside_another():
    model = brood(BEVERTON_HOLT, a={"dims": ["river"], "value": [0.5, 3]})
    model |= {"dimensions": {"river": ["dry", "wet"]}}
    model["stages"]["n"] = {"dims": ["river"], "initial": "each(5 fish, river)"}
    del model["edges"]["n -> n"]["in_transit"]
    assert_allclose(equilibrium(model).n, [0, 2000], rtol=1e-10)


def test_formulas_are_those_of_a_run_that_stays_there():
    model = brood("a * n * exp(-(n + previous(n, 0)) / k)", a=2)
    model["formulas"] = {
        "early": "mean(n[year=1..3], year)",
        "all_years": "sum(n, year)",
        "brood_view": "n[year=year + 2]",
        "tally": "previous(tally, 0 fish) + n",
        "smoothed": "0.9 * previous(smoothed, 0 fish) + 0.1 * n",
    }
    found, n = equilibrium(model), 500 * np.log(2)
    assert_allclose([found[name] for name in model["formulas"]], [n, 6 * n, n, np.nan, n], rtol=1e-9)
    assert "year" not in found.dims


def test_each_edge_into_a_stage_keeps_its_own_arrivals():
    model = leslie()
    model["edges"]["n -> n"][0]["survival"] = "1 / (1 + total(n) / 1000 fish)"
    found = equilibrium(model, keep=["n", "born.arrived", "aging.arrived"])
    assert_allclose(found.n.sum(), 550, rtol=1e-10)
    assert_allclose(found["born.arrived"], found.n * [1, 0, 0], rtol=1e-10)
    assert_allclose(found["aging.arrived"], found.n * [0, 1, 1], rtol=1e-10)


def test_a_population_kept_in_formulas():
    model = {"time": TIME, "formulas": {"n": "2 * before * exp(-before / 100)", "before": "previous(n, 5)"}}
    assert_allclose(equilibrium(model).n, 100 * np.log(2), rtol=1e-10)


def test_a_root_within_the_step():
    model = brood(BEVERTON_HOLT.replace("a *", "a * exp(-effort) *"))
    model["formulas"] = {"effort": "root(F, exp(-F) - 1 / (1 + n / k), 0, 50)"}
    assert_allclose(equilibrium(model).n, 1000 * (3**0.5 - 1), rtol=1e-7)


def test_uncertain_parameters_give_a_steady_state_for_each_replicate():
    model = brood(BEVERTON_HOLT, a={"value": 3, "prior": "uniform(2, 4)"})
    found = equilibrium(model, replicates=5, uncertainty=True, seed=1)
    assert_allclose(found.n, 1000 * (found.a - 1), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "last"), [("winter_run", 400), ("metapopulation", 4500)])
def test_bundled_models_end_a_long_run_there(model, last):
    found = lc.equilibrium(model, keep="spawners")
    assert_allclose(
        found.spawners, lc.run(model, time={"last": last}, keep="spawners").spawners[-1], rtol=1e-8
    )


def test_central_valley_meets_its_escapement_target():
    assert_allclose(equilibrium("central_valley").river, 200_000)
