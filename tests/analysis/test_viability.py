import numpy as np
import pytest
import xarray as xr
from scipy import stats

import lifecycle as lc
from lifecycle.analysis import viability as module


def cycle(last, start, births, **more):
    return {
        "time": {"first": 0, "last": last},
        "stages": {"adults": {"initial": start}},
        "edges": {"adults -> adults": {"fecundity": births, "delay": "1 year"}},
        **more,
    }


WANDERING = cycle(30, "100 fish", "lognormal(growth, 0.3)", parameters={"growth": 1, "limit": "40 fish"})
BRANCHING = cycle(40, "3 fish", 1.2)


def test_the_diffusion_approximation():
    drift, sd, years = -0.01, 0.1, np.array([50, 100, 200])
    spec = cycle(200, "1000 fish", f"exp(normal({drift}, {sd}))")
    result = lc.viability(spec, "adults", "200 fish", replicates=40_000, seed=1).sel(year=years)
    # Siegmund's correction: a walk that is seen once a year acts as if its barrier were a little further off.
    distance, spread = np.log(5) + 0.5826 * sd, sd * np.sqrt(years)
    expected = stats.norm.cdf((-distance - drift * years) / spread)
    expected += np.exp(-2 * drift * distance / sd**2) * stats.norm.cdf((-distance + drift * years) / spread)
    np.testing.assert_allclose(result.probability, expected, atol=0.008)


@pytest.mark.parametrize("below", [1, 0])
def test_a_branching_process_dies_out_as_its_generating_function_says(below):
    result = lc.viability(
        BRANCHING, "adults", below, replicates=40_000, seed=1, demographic=True, level=0.999
    )
    extinct = [0.0]
    for _ in range(40):
        extinct.append(np.exp(1.2 * (extinct[-1] - 1)))
    expected = np.array(extinct) ** 3
    assert ((result.probability_lower <= expected) & (expected <= result.probability_upper)).all()
    assert result.probability[-1] == pytest.approx(0.6863**3, abs=0.008)


@pytest.mark.parametrize(("rule", "window"), [("single", None), ("mean", 4), ("consecutive", 3)])
def test_rules_intervals_and_means_agree_with_the_replicates(rule, window, monkeypatch):
    monkeypatch.setattr(module, "_BYTES_AT_ONCE", 60_000)
    keywords = {"inputs": lc.grid(growth=[0.98, 1.05], limit=[40, 60]), "replicates": 301, "seed": 4}
    result = lc.viability(WANDERING, "adults", "limit", rule=rule, window=window, keep="adults", **keywords)
    run = lc.run(WANDERING, **keywords)
    recent = run.adults.rolling(year=window or 1)
    counts = (((recent.mean() if rule == "mean" else recent.max()) < run.limit).cumsum("year") > 0).sum(
        "replicate"
    )
    np.testing.assert_array_equal(result.probability, counts.transpose(*result.probability.dims) / 301)
    np.testing.assert_allclose(result.adults, run.adults.mean("replicate"))
    interval = stats.binomtest(int(counts.isel(year=-1, growth=0, limit=1)), 301).proportion_ci()
    assert [result.probability_lower[-1, 0, 1], result.probability_upper[-1, 0, 1]] == pytest.approx(
        list(interval)
    )
    assert "replicate" not in result.dims


def test_threads_and_the_threshold_s_form_change_nothing():
    model, keywords = lc.load(WANDERING), {"replicates": 500, "seed": 1, "backend": "numpy"}
    expected = lc.viability(model, "adults", 40, threads=1, **keywords)
    for below in ("40", "40 fish", "0.04 [thousand fish]", "limit", np.float64(40)):
        xr.testing.assert_equal(lc.viability(model, "adults", below, threads=2, **keywords), expected)


def test_extinct_replicates_count_though_their_measure_is_missing():
    keywords = {"replicates": 300, "seed": 1, "demographic": True, "backend": "numpy"}
    with pytest.warns(lc.LifecycleWarning, match="W571"):
        result = lc.viability(BRANCHING, "adults / adults", 0.5, **keywords)
    xr.testing.assert_equal(result, lc.viability(BRANCHING, "adults", 1, **keywords))


def test_a_measure_that_starts_late_is_not_counted_until_then():
    keywords = {"replicates": 300, "seed": 1, "backend": "numpy"}
    result = lc.viability(WANDERING, "running_mean(adults, 4)", 40, **keywords)
    xr.testing.assert_equal(result, lc.viability(WANDERING, "adults", 40, rule="mean", window=4, **keywords))


def test_a_model_without_chance_is_pointed_out():
    with pytest.warns(lc.LifecycleWarning, match="W570"):
        assert not lc.viability(BRANCHING, "adults", 1, backend="numpy").probability.any()


def test_flags_are_reported_once_for_their_scenario():
    spec = cycle(5, "9 fish", "normal(1, sd)", parameters={"sd": 0})
    with pytest.warns(lc.LifecycleWarning, match="W502") as caught:
        result = lc.viability(spec, "adults", 1, inputs=lc.grid(sd=[0.01, 1]), seed=1, backend="numpy")
    assert len(caught) == 1
    assert result.flagged.values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        *(({"of": "mean(adults, year)"}, "E570"), ({"of": "adult"}, "E301"), ({"below": "5 egg"}, "E303")),
        *(({"below": bad}, "E570") for bad in ([1, 2], None, np.nan, "missing")),
        *(
            ({"rule": "means"}, "E570"),
            ({"rule": "mean"}, "E570"),
            ({"window": 4}, "E570"),
            ({"level": 95}, "E570"),
        ),
        *(({"rule": "mean", "window": bad}, "E570") for bad in (0, 2.5, 99)),
    ],
)
def test_an_incomplete_question_is_refused(change, code):
    with pytest.raises(lc.LifecycleError, match=code):
        lc.viability(WANDERING, **{"of": "adults", "below": 40, "backend": "numpy", **change})


def test_a_start_below_the_threshold_is_pointed_out_and_can_be_left_out():
    growing = cycle(6, "10 fish", "uniform(2, 3)")
    with pytest.warns(lc.LifecycleWarning, match="W572"):
        assert lc.viability(growing, "adults", 50, replicates=20).probability.min() == 1
    later = lc.viability(growing, "if(year >= 3, adults, missing)", 50, replicates=20)
    assert later.probability.max() == 0
