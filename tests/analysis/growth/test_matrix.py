import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifecycle as lc
from tests.analysis.growth.cycles import BEVERTON_HOLT, RICKER, TIME, brood, leslie


def matrix(model, *arguments, **keywords):
    return lc.matrix(model, *arguments, **{"backend": "numpy"} | keywords)


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_leslie_matches_euler_and_lotka(backend):
    found = matrix(leslie(), backend=backend)
    assert list(found.state) == list(found.to_state) == ["n[age=1]", "n[age=2]", "n[age=3]"]
    assert found.projection.dims == found.elasticity.dims == ("to_state", "state")
    assert_allclose(found.projection, [[0, 1.5, 2], [0.5, 0, 0], [0, 0.8, 0]], rtol=1e-13)
    rate = np.roots([1, 0, -0.75, -0.8]).real.max()
    structure = np.array([1, 0.5 / rate, 0.4 / rate**2])
    assert_allclose(found.growth_rate, rate, rtol=1e-12)
    assert_allclose(found.stable_structure, structure / structure.sum(), rtol=1e-10)
    assert_allclose(found.reproductive_value, [1, rate / 0.5, 2 / rate], rtol=1e-10)
    assert_allclose(found.net_reproductive_rate, 1.55, rtol=1e-12)
    assert_allclose(found.generation_time, np.log(1.55) / np.log(rate), rtol=1e-10)
    parents_age = 2 * 0.75 / rate**2 + 3 * 0.8 / rate**3
    assert_allclose(found.elasticity[1, 0], 1 / parents_age, rtol=1e-10)
    assert_allclose(found.elasticity.sum(), 1)
    by_parameter = found.parameter_elasticity.sel(
        parameter=["survival[age=1]", "births[age=3]", "births[age=1]"]
    )
    assert_allclose(by_parameter, [1 / parents_age, found.elasticity[0, 2], 0], rtol=1e-8)


def test_a_life_cycle_of_fixed_length_has_a_positive_rate_and_structure():
    found = matrix(leslie((0, 0, 0, 128), (0.5, 0.5, 0.5, 0)))
    assert_allclose([found.growth_rate, found.net_reproductive_rate, found.generation_time], [2, 16, 4])
    assert_allclose(found.stable_structure, np.array([64, 16, 4, 1]) / 85)


def test_stages_that_never_breed_have_no_reproductive_value():
    found = matrix(leslie((0, 8, 0, 0), (0.5, 0.5, 0.5, 0.5), plus_group=True))
    assert_allclose([found.growth_rate, found.net_reproductive_rate], [2, 4])
    assert_allclose(found.reproductive_value, [1, 4, 0, 0], atol=1e-15)
    assert (found.stable_structure > 0).all()


def test_a_stage_that_only_stores_fish_is_warned_of():
    with pytest.warns(lc.LifecycleWarning, match="W770.*never breeds"):
        found = matrix(leslie((0, 1, 0), (0.5, 0.5, 1), plus_group=True))
    assert_allclose(found.net_reproductive_rate, 0.5)


def test_generation_time_at_replacement_is_the_age_of_parents():
    assert_allclose(matrix(leslie((0, 1, 1), (0.5, 1, 0))).generation_time, 2.5)


def test_one_birth_per_head_is_still_a_birth():
    model = leslie()
    model["edges"]["n -> n"][0]["fecundity"] = 1
    assert_allclose(matrix(model).net_reproductive_rate, 1.9)


@pytest.mark.parametrize("k", [0.5, 1e3, 1e7])
@pytest.mark.parametrize("curve", [BEVERTON_HOLT, RICKER, "min(a * n, k)", "k * (1 - exp(-a * n / k))"])
def test_low_density_is_the_slope_at_the_origin(curve, k):
    assert_allclose(matrix(brood(curve, k=f"{k} fish"), vary=[]).growth_rate, 3, rtol=1e-8)


@pytest.mark.parametrize("limit", [0.01, 5, 500])
def test_a_threshold_counts_only_below_it(limit):
    assert_allclose(matrix(brood("if(n < k, 3, 2) * n", k=f"{limit} fish")).growth_rate, 3)


def test_a_delay_may_outlast_the_run():
    found = matrix(brood(RICKER, delay=10))
    assert list(found.state[:3]) == ["n", "n in 1 year", "n in 2 years"]
    assert_allclose([found.sizes["state"], found.growth_rate, found.generation_time], [10, 3**0.1, 10])
    assert_allclose(found.parameter_elasticity, [0.1, 0], atol=1e-8)


def test_releases_are_not_in_the_matrix_but_crowd_the_young():
    found = matrix(brood(BEVERTON_HOLT, release="1000 fish"))
    assert_allclose(found.growth_rate, 3 / 4, rtol=1e-8)


@pytest.mark.parametrize("at", [2000, "2 thousand fish", {"n": 2000}, "equilibrium"])
def test_at_gives_the_slope_there(at):
    assert_allclose(matrix(brood(BEVERTON_HOLT), at).projection, [[1 / 3]], rtol=1e-8)


def test_at_takes_a_steady_state_and_counts_by_label():
    model = lc.load(brood(RICKER))
    steady = lc.equilibrium(model, backend="numpy")
    assert_allclose(matrix(model, steady).projection, [[1 - np.log(3)]], rtol=1e-8)
    assert_allclose(matrix(model, steady, inputs={"a": 6}).projection, [[2 * (1 - np.log(3))]], rtol=1e-8)
    for at in ({"n": [5, 6, 7]}, {"n": {2: "5 fish"}}, {"n[age=2]": 5}):
        assert_allclose(matrix(leslie(), at).projection, matrix(leslie()).projection, rtol=1e-9)


def test_sweeps_broadcast():
    found = matrix(brood(RICKER, delay=2), inputs=lc.grid(a=[1, 4, 9], k=[10, 20]))
    assert found.projection.dims == ("to_state", "state", "a", "k")
    assert_allclose(found.growth_rate, [[1, 1], [2, 2], [3, 3]], rtol=1e-9)
    assert_allclose(found.parameter_elasticity.sel(parameter="a"), 0.5, rtol=1e-7)


def test_the_last_step_holds_unless_another_is_chosen():
    model = brood(RICKER, a={"dims": ["year"], "value": [1, 2, 3, 4, 5, 6]})
    assert_allclose([matrix(model).growth_rate, matrix(model, when=2).growth_rate], [6, 2])
    assert matrix(model).attrs["when"] == "6"


def test_previous_is_state_and_a_tally_is_not_growth():
    model = brood("a * n * exp(-(n + previous(n, 0, steps=2)) / k)", a=0.5)
    model["formulas"] = {"tally": "previous(tally, 0 fish) + n"}
    found = matrix(model)
    assert {*found.state.values} == {"n", "previous(n)", "previous(n, steps=2)", "previous(tally)"}
    assert_allclose(found.growth_rate, 0.5, rtol=1e-9)


def test_a_previous_condition_keeps_its_value():
    assert_allclose(matrix(brood("previous(a, 1) * n")).growth_rate, 3)


def test_a_population_kept_in_formulas():
    model = {"time": TIME, "formulas": {"n": "previous(n, 1 fish) + previous(n, 0 fish, steps=2)"}}
    assert_allclose(matrix(model).growth_rate, (1 + 5**0.5) / 2)


def test_an_edge_that_is_read_by_name_keeps_its_own_fish():
    model = leslie()
    model["edges"]["n -> n"][0]["fecundity"] = "births * ratio(aging.arrived, n, 0)"
    assert_allclose(matrix(model, vary=[]).growth_rate, matrix(leslie()).growth_rate, rtol=1e-7)


def test_two_sexes_are_taken_in_their_lasting_mix():
    pairs = "ratio(2 * n[sex=f] * n[sex=m], total(n), 0)"
    edge = {"offspring": f"4 * {pairs} * share", "delay": "1 year"}
    model = {
        "time": TIME,
        "dimensions": {"sex": ["f", "m"]},
        "parameters": {"share": {"dims": ["sex"], "value": [0.25, 0.75]}},
        "stages": {"n": {"dims": ["sex"], "initial": "each(10 fish, sex)"}},
        "edges": {"n -> n": edge},
    }
    found = matrix(model)
    assert_allclose(found.growth_rate, 1.5, rtol=1e-8)
    assert_allclose(found.stable_structure, [0.25, 0.75], rtol=1e-8)


def test_traits_take_their_lasting_means():
    model = leslie()
    model["stages"]["n"]["traits"] = {"size": 1}
    born, aging = model["edges"]["n -> n"]
    born |= {"fecundity": "n.size - 1", "traits": {"size": 1}}
    aging |= {"traits": {"size": "n.size + 1"}}
    assert_allclose(matrix(model).projection[0], [0, 1, 2], atol=1e-9)


def test_an_impossible_rate_is_flagged():
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        assert matrix(leslie(survival=(1.5, 0.8, 0))).flagged


@pytest.mark.parametrize(
    ("model", "keywords", "code"),
    [
        ({"time": TIME, "formulas": {"x": 1}}, {}, "E770"),
        (leslie(), {"when": 99}, "E771"),
        (leslie(), {"replicates": 3}, "E771"),
        (brood(RICKER, delay=100_000), {}, "E772"),
        (leslie(), {"at": "plenty"}, "E773"),
        (leslie(), {"at": {"m": 1}}, "E773"),
        (leslie(), {"at": {"n": [1, 2]}}, "E773"),
        (leslie(), {"at": -1}, "E773"),
        (leslie(), {"vary": ["births", "births[age=2]"]}, "E760"),
    ],
)
def test_bad_input(model, keywords, code):
    with pytest.raises(lc.LifecycleError, match=code):
        matrix(model, **keywords)


def test_snake_river_grows_as_a_long_run_does():
    spawners = lc.run("snake_river", time={"last": 2400}, backend="numpy").spawners
    assert_allclose(matrix("snake_river").growth_rate, spawners[-1] / spawners[-2], rtol=1e-10)


def test_only_the_cells_that_delayed_edges_feed_are_states():
    states = matrix("winter_run", vary=[]).state.values
    assert [state for state in states if " in " in state] == [
        f"ocean[origin={origin}, age=2] in 1 year" for origin in ("natural", "hatchery")
    ]
    assert len(states) == 8
