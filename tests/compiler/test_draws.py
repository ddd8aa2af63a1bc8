import numpy as np
import pytest
import xarray as xr
from scipy import stats

import lifecycle as lc
from lifecycle.compiler.program import program_of
from lifecycle.plan.nodes import Apply, walk
from lifecycle.plan.sampling import RANDOM

TIES = {"a": [1, 0.8, -0.3], "b": [0.8, 1, 0], "c": [-0.3, 0, 1]}


def graph(last=2001, **formulas):
    return {
        "time": {"first": 2000, "last": last},
        "dimensions": {"site": ["c", "a", "b"], "age": "1..2", "past": "1990..1993"},
        "parameters": {
            "k": 0.5,
            "ties": {
                "dims": ["site", "to_site"],
                "value": {site: dict(zip("abc", row, strict=True)) for site, row in TIES.items()},
            },
            "flow": {"dims": ["past"], "unit": "cfs", "value": [10, 20, 30, 60]},
            "heat": {"dims": ["past"], "unit": "degC", "value": [1, 2, 3, 6]},
        },
        "formulas": formulas,
    }


def drawn(expression, replicates=10_000, last=2001):
    return lc.run(graph(last, x=expression), replicates=replicates, seed=3).x


CONTINUOUS = {
    "normal(3 cfs, 2 cfs)": stats.norm(3, 2),
    "normal(10 degC, 1.8 delta_degF)": stats.norm(10, 1),
    "lognormal(5 fish, k)": stats.lognorm(0.5, scale=5 * np.exp(-0.125)),
    "uniform(1 km, 3000 m)": stats.uniform(1, 2),
    "gamma(3, 2 g)": stats.gamma(3, scale=2),
    "gamma(k / 10, 1)": stats.gamma(0.05),
    "beta(2, 5)": stats.beta(2, 5),
    "beta(0.02, k)": stats.beta(0.02, 0.5),
}
MEANS = {text: distribution.mean() for text, distribution in CONTINUOUS.items()}
MEANS |= {"binomial(10.5 fish, 0.2)": 2.1, "poisson(3 egg)": 3, "choice([1, 2, 6], [1, 1, 2])": 3.75}
MEANS |= {
    "choice(flow)": 30,
    "resample(flow[past=1990..1992], past)": 20,
    "ar1(k, 0.7)": 0,
    "ar1_multiplier(k, 0.7)": 1,
}


@pytest.fixture(scope="module")
def every_draw():
    return lc.load(graph(**{f"x{number}": text for number, text in enumerate(MEANS)}))


def test_distributions_and_means(every_draw):
    result = lc.run(every_draw, replicates=10_000, seed=1)
    for number, (text, mean) in enumerate(MEANS.items()):
        values = result[f"x{number}"].values
        assert abs(values[0].mean() - mean) < 4 * values.std() / 100, text
        if text in CONTINUOUS:
            assert stats.kstest(values.ravel(), CONTINUOUS[text].cdf).pvalue > 1e-4, text


def test_the_back_ends_draw_the_same(every_draw):
    native, numpy = (lc.run(every_draw, replicates=50, seed=1, backend=name) for name in ("native", "numpy"))
    xr.testing.assert_allclose(native, numpy, rtol=1e-12, atol=1e-14)


def test_without_replicates_a_draw_gives_its_mean_and_the_result_says_so(every_draw):
    result = lc.run(every_draw)
    for number, mean in enumerate(MEANS.values()):
        np.testing.assert_allclose(result[f"x{number}"], [mean, mean], rtol=1e-14)
    assert "gives its mean" in result.attrs["chance"]
    nodes = walk(program_of(every_draw).plan.equations.values())
    assert not any(isinstance(node, Apply) and node.primitive in RANDOM for node in nodes)


def test_each_place_cell_and_step_has_its_own_draw():
    spec = graph(a="normal(0, 1, over=[site, age])", b="normal(0, 1) - normal(0, 1)", c="own(0) - own(0)")
    spec["functions"] = {"own(x)": "normal(x, 1)", "twice(x)": "x - x"}
    spec["formulas"]["d"] = "twice(normal(0, 1))"
    result = lc.run(spec, replicates=5000, seed=1)
    rows = np.vstack([result[name].values.reshape(-1, 5000) for name in "abc"])
    assert np.abs(np.corrcoef(rows) - np.eye(len(rows))).max() < 0.06
    assert not result.d.any()


def test_counts_in_thousands_are_drawn_as_individuals():
    assert float(drawn("poisson(4 [thousand fish])").var()) == pytest.approx(4000, rel=0.05)


def test_ar1_is_stationary_from_the_first_step():
    errors = drawn("ar1(k, 0.7)", last=2005).values
    np.testing.assert_allclose(errors.std(axis=1), 0.5, rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(errors)[0], 0.7 ** np.arange(6), atol=0.03)


@pytest.mark.parametrize("shared", [-0.5, 0.6, 1])
def test_one_correlation_for_every_pair(shared):
    errors = drawn(f"ar1(k, 0.7, over=site, correlation={shared})").sel(year=2001).values
    np.testing.assert_allclose(np.cov(errors) / 0.25, shared + (1 - shared) * np.eye(3), atol=0.05)


def test_a_matrix_of_correlations():
    logs = np.log(drawn("lognormal(1, k, correlation=ties)").sel(year=2000, site=list("abc")))
    np.testing.assert_allclose(np.corrcoef(logs), list(TIES.values()), atol=0.03)


def test_resampled_series_come_from_the_same_year():
    spec = graph(f="resample(flow, past)", h="resample(each(heat, site), past)", y="flow[past=choice(past)]")
    result = lc.run(spec, replicates=4000, seed=1)
    assert (result.f == 10 * result.h).all()
    np.testing.assert_allclose(np.unique(result.f, return_counts=True)[1] / 8000, 0.25, atol=0.02)
    assert set(np.unique(result.y)) == {10, 20, 30, 60}
    assert not lc.run(spec).flagged


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_the_run_s_own_years_can_be_resampled(backend):
    result = lc.run(
        graph(2009, x="resample(year[year=2001..2003], year)"), replicates=30, seed=1, backend=backend
    )
    assert set(np.unique(result.x)) == {2001, 2002, 2003}


def test_a_choice_of_words():
    spec = graph(x="choice([a, b], [1, 3]) == b")
    assert lc.run(spec).x.all()
    assert float(lc.run(spec, replicates=4000, seed=1).x.mean()) == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "normal(0, -k)",
        "lognormal(-k, 1)",
        "uniform(1, k)",
        "gamma(k - k, 1)",
        "beta(1, -k)",
        "binomial(5, 1 + k)",
        "poisson(-k)",
        "choice([1, 2], [1, -k])",
        "normal(0, 1, over=site, correlation=-k - 0.1)",
        "normal(0, 1, correlation=ties * k)",
    ],
)
def test_a_computed_argument_that_is_impossible_is_flagged(text):
    with pytest.warns(lc.LifecycleWarning, match="W502"):
        result = lc.run(graph(x=text), replicates=2, seed=1, backend="numpy")
    assert result.flagged.all()
    assert result.x.isnull().all()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("normal(0, -1)", "E550"),
        ("binomial(10, 30)", "E550"),
        ("normal(1 fish, 1 egg)", "E303"),
        ("lognormal(1 fish, 1 fish)", "E303"),
        ("poisson(3 cfs)", "E303"),
        ("normal(0, 1, over=sites)", "E306"),
        ("normal(0, 1, correlation=0.5)", "E551"),
        ("normal(0, 1, over=site, correlation=-0.9)", "E551"),
        ("resample(year, year, weights=year)", "E552"),
    ],
)
def test_faults_are_found_on_loading(text, code):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(graph(x=text))
    assert caught.value.code == code
