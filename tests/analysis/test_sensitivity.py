import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifecycle as lc
from lifecycle.analysis.sensitivity.designs import Morris, Sobol, _problem
from lifecycle.engine.prepare import Prepared


def graph(**parameters):
    return {"time": {"first": 1, "last": 3}, "dimensions": {"age": "1..2"}, "parameters": parameters}


def spread(low, high, **more):
    return {"value": (low + high) / 2, "range": [low, high]} | more


def sensitivity(*arguments, **keywords):
    return lc.sensitivity(*arguments, **{"backend": "numpy", "seed": 1} | keywords)


CIRCLE = graph(**{name: spread(-np.pi, np.pi) for name in "xyz"})
ISHIGAMI = "sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x)"
LINE = graph(a=spread(0, 1), b=spread(0, 2), idle=spread(0, 1), c=5)


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_ishigami(backend):
    found = sensitivity(CIRCLE, ISHIGAMI, "sobol", samples=8192, backend=backend)
    for name, known in (("first_order", [0.3139, 0.4424, 0]), ("total_order", [0.5576, 0.4424, 0.2437])):
        assert_allclose(found[name], known, atol=0.01)
        assert (found[f"{name}_lower"] < known).all() and (found[f"{name}_upper"] > known).all()
    assert list(found["rank"]) == [1, 2, 3]


def test_estimators_and_intervals_agree_with_salib():
    from SALib.analyze import morris, sobol

    for design, names in (
        (Sobol(3, 512), {"first_order": "S1", "total_order": "ST"}),
        (Morris(3, 200), {"mu_star": "mu_star"}),
    ):
        points = design.points(1)
        results = np.exp(points[:, 0]) * points[:, 1] - points[:, 2] ** 2
        ours = design.analyse(points, points, [0] * 3, results[:, None], 0.95)
        if isinstance(design, Sobol):
            theirs = sobol.analyze(_problem(3), results, False, num_resamples=500, seed=1)
        else:
            theirs = morris.analyze(_problem(3), points, results, num_resamples=500, seed=1)
            assert_allclose([ours["mu"][:, 0], ours["sigma"][:, 0]], [theirs["mu"], theirs["sigma"]])
        for name, own in names.items():
            assert_allclose(ours[name][:, 0], theirs[own], rtol=1e-9)
            assert_allclose((ours[f"{name}_upper"] - ours[name])[:, 0], theirs[f"{own}_conf"], rtol=0.15)


def test_a_straight_line():
    found = sensitivity(LINE, "3 * a - 2 * b + c", "regression", samples=4000)
    assert list(found.parameter) == ["a", "b"]
    assert_allclose(found.coefficient, [0.6, -0.8], atol=0.02)
    assert_allclose(found.r_squared, 1)
    found = sensitivity(LINE, "3 * a - 2 * b + c", "morris")
    assert_allclose([found.mu, found.mu_star, found.sigma], [[3, -4], [3, 4], [0, 0]], atol=1e-12)


def test_elasticities_of_powers_cells_series_zeros_and_temperatures():
    model = graph(
        a=2,
        rate={"dims": ["age"], "value": [1, 3]},
        flow={"dims": ["year"], "value": [1, 2, 6]},
        extra=0,
        water="50 degF",
        kind={"choices": ["wet", "dry"], "value": "wet"},
    )
    of = "a^3 * sum(rate, age) * sum(flow^2, year) * (1 + extra) * exp((water - 10 degC) / 5 delta_degC)"
    of += " * (kind == wet)"
    found = sensitivity(model, of)
    assert list(found.parameter) == ["a", "rate[age=1]", "rate[age=2]", "flow", "extra", "water"]
    assert_allclose(found.elasticity, [3, 0.25, 0.75, 2, 0, np.nan], rtol=1e-8)
    assert_allclose(found.slope[-2:] / found.value, [1, 1 / 9], rtol=1e-8)
    assert_allclose(found["rank"], [1, 4, 3, 2, 5, np.nan])


def test_a_rate_at_its_limit_is_moved_only_inwards():
    model = graph(s=1) | {
        "stages": {"n": {"initial": "10 fish"}},
        "edges": {"n -> n": {"survival": "s", "delay": "1 year"}},
    }
    found = sensitivity(model, "n")
    assert_allclose(found.elasticity, [[np.nan, 1, 2]], rtol=1e-4)
    assert list(found.status) == ["constant", "ranked", "ranked"] and not found.flagged
    with pytest.warns(lc.LifecycleWarning) as warnings:
        found = sensitivity(model, "n[year=3]", "sobol", vary={"s": [0.5, 1.5]})
    assert [warning.message.code for warning in warnings] == ["W502", "W760"]
    assert found.flagged and found.status == "flagged" and found.total_order.isnull().all()


@pytest.mark.parametrize("method", ["elasticity", "regression", "morris", "sobol"])
@pytest.mark.parametrize(("of", "status"), [("0 * a + 1", "constant"), ("log(a - 0.7)", "missing")])
def test_what_cannot_be_ranked_is_reported(method, of, status):
    with pytest.warns(lc.LifecycleWarning, match="W760"):
        found = sensitivity(LINE, of, method)
    assert found.status == status and found["rank"].isnull().all()


def test_priors_win_over_ranges():
    model = graph(
        a=spread(-9, 9, prior="normal(0, 1)"), b={"value": 1, "prior": "normal(b, 2)"}, c=spread(0, 12**0.5)
    )
    assert_allclose(sensitivity(model, "a + b + c", "sobol").total_order, np.array([1, 4, 1]) / 6, atol=0.01)
    assert_allclose(sensitivity(model, "a + b + c", "sobol", over="prior").total_order, [0.2, 0.8], atol=0.01)
    assert list(sensitivity(model, "a + b + c", "morris", over="range").parameter) == ["a", "c"]


def test_a_prior_follows_the_sweep_and_linked_priors_are_warned_of():
    model = graph(sd=1, a={"value": 0, "prior": "normal(0, sd)"}, b={"value": 0, "prior": "normal(0, 1)"})
    found = sensitivity(model, "a + b", "sobol", inputs=lc.grid(sd=[1, 3]))
    assert_allclose(found.total_order.sel(parameter="a"), [0.5, 0.9], atol=0.01)
    with pytest.warns(lc.LifecycleWarning, match="W761"):
        sensitivity(model, "a + b + sd", "morris", vary={"a": None, "sd": [1, 2]})


def test_choices_have_no_order():
    model = graph(kind={"choices": ["dry", "wet", "flood"], "value": "wet"}, a=spread(0, 1))
    share = (2 / 9) / (2 / 9 + 1 / 12)
    found = sensitivity(model, "(kind == wet) + a", "regression", vary=["kind", "a"], samples=3000)
    assert_allclose(found.coefficient**2, [share, 1 - share], atol=0.02)
    found = sensitivity(model, "(kind == wet) + a", "sobol", vary={"kind": ["dry", "flood"], "a": None})
    assert_allclose(found.total_order, [0, 1], atol=0.01)


def test_a_cv_is_the_same_in_any_scale_of_temperature():
    of = "(water - 0 degC) / 1 delta_degC + a"
    for water in ("20 degC", "68 degF"):
        found = sensitivity(graph(water=water, a=15), of, "sobol", cv="1%")
        assert_allclose(found.total_order, [0.64, 0.36], atol=0.01)


def test_outputs_parts_bounds_and_sweeps():
    model = graph(rate=spread(0, 1, dims=["age"]), flow="10 cfs", weight=1)
    of = {"first": "rate * weight + flow / 1 cfs", "second": "rate^2"}
    vary = {"rate[age=2]": None, "flow": ["0 cfs", "2 cfs"]}
    found = sensitivity(model, of, "morris", vary=vary, inputs=lc.grid(weight=[1, 5]))
    assert found.mu.dims == ("parameter", "output", "age", "weight")
    assert_allclose(found.mu.sel(output="first"), [[[0, 0], [1, 5]], [[2, 2], [2, 2]]], atol=1e-12)


def test_what_an_input_sets_stays_set():
    assert list(sensitivity(LINE, "a + b", "morris", inputs={"a": 0.3}).parameter) == ["b"]


def test_the_seed_repeats_a_sample_and_is_recorded():
    first = sensitivity(CIRCLE, ISHIGAMI, "regression", seed=None)
    assert first.equals(sensitivity(CIRCLE, ISHIGAMI, "regression", seed=first.attrs["seed"], threads=1))
    assert not first.equals(sensitivity(CIRCLE, ISHIGAMI, "regression", seed=first.attrs["seed"] + 1))
    for method in ("morris", "sobol"):
        assert sensitivity(CIRCLE, ISHIGAMI, method, seed=0).equals(
            sensitivity(CIRCLE, ISHIGAMI, method, seed=0)
        )


@pytest.mark.parametrize("method", ["elasticity", "regression", "morris", "sobol"])
def test_samples_run_in_batches(method, monkeypatch):
    calls, run = [], Prepared.__call__
    monkeypatch.setattr(Prepared, "__call__", lambda *given: calls.append(1) or run(*given))
    sensitivity(LINE, "a * b + c", method, inputs=lc.grid(c=[1, 2, 3]))
    assert 1 <= len(calls) <= 2


@pytest.mark.parametrize(
    ("keywords", "code"),
    [
        ({"method": "sobel"}, "E762 .*\n.*sobol"),
        ({"samples": 2.5}, "E762"),
        ({"method": "regression", "samples": 5}, "E762"),
        ({"level": 95}, "E762"),
        ({"method": "elasticity", "vary": {"a": [0, 1]}}, "E762"),
        ({"of": ["a", "a * age"]}, "E762"),
        ({"vary": ["c"]}, "E761"),
        ({"of": "c"}, "E761"),
        ({"vary": 3}, "E760"),
        ({"vary": ["a"], "inputs": lc.grid(a=[0, 1])}, "E760"),
    ],
)
def test_bad_input(keywords, code):
    with pytest.raises(lc.LifecycleError, match=code):
        sensitivity(LINE, **{"of": "a + b + c", "method": "sobol"} | keywords)
