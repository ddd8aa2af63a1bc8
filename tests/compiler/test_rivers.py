"""Moving down a river within a step. Short networks are unrolled and long ones are a loop, so both are tried."""

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.backends.llvm.kernel import compile_plan
from lifecycle.engine.prepare import prepare
from lifecycle.plan.interpreter import evaluate
from lifecycle.transforms.jvp import jvp, tangent_of
from lifecycle.transforms.vjp import gradient, gradient_of
from tests.fuzzing import examples
from tests.rivers import River

NETWORKS = [(size, seed) for size in (5, 40) for seed in range(examples(1))]
ALONG = {
    "above": "upstream_sum(settled, reach)",
    "distance": "downstream_sum(room, reach)",
    "access": "downstream_product(passage, reach)",
}


@pytest.mark.parametrize(("size", "seed"), NETWORKS)
def test_generated_networks_match_a_plain_loop(run, size, seed):
    river = River.generated(size, seed)
    result = run(river.graph(**ALONG))
    for name, expected in zip(("passing", "sea", "sea.weight"), river.looped(), strict=True):
        np.testing.assert_allclose(result[name], expected, rtol=1e-12)
    ways = [river.way_down(reach) for reach in range(size)]
    np.testing.assert_allclose(result.distance, [river.values["room"][way].sum() for way in ways])
    np.testing.assert_allclose(result.access, [river.values["passage"][way].prod() for way in ways])
    drains = np.array([[reach in way for way in ways] for reach in range(size)])
    np.testing.assert_allclose(result.above, drains @ result.settled.values)


@pytest.mark.parametrize("size", [5, 40])
@pytest.mark.slow
def test_sweeps_and_chance_agree_on_both_back_ends(size):
    model = lc.load(River.generated(size).graph())
    options = {"inputs": lc.grid(passage=[0.3, 0.6, 1]), "replicates": 3, "seed": 1, "demographic": True}
    native, numpy = (lc.run(model, **options, backend=backend) for backend in ("native", "numpy"))
    np.testing.assert_array_equal(native.passing, numpy.passing)
    np.testing.assert_allclose(native["sea.weight"], numpy["sea.weight"], rtol=1e-12)
    assert (native.passing % 1 == 0).all() and native.sea.std("replicate").min() > 0


@pytest.mark.parametrize(("size", "seed"), NETWORKS)
def test_derivatives_match_central_differences(size, seed):
    goal = "sum(sea * sea.weight + total(above * access * distance) / 1e4 fish, year)"
    prepared = prepare(River.generated(size, seed).graph(**ALONG, goal=goal), outputs=["goal"])
    plan, values, random = prepared.program.plan, dict(prepared.fixed), np.random.default_rng(seed)
    goal, names = plan.equations["goal"], ("emerging", "room", "passage")
    change = {name: values[name] * random.normal(size=values[name].shape) for name in names}
    up, down = (
        evaluate(plan, [goal], values | {n: values[n] + h * change[n] for n in names})[0]
        for h in (1e-6, -1e-6)
    )
    expected = pytest.approx((up - down) / 2e-6, rel=1e-6)

    forward = jvp(plan, {"goal": goal}, {name: plan.inputs[name].dims for name in names})
    tangents = {tangent_of(name): change[name] for name in names}
    assert evaluate(forward, [forward.equations[tangent_of("goal")]], values | tangents)[0] == expected

    reverse = gradient(plan, goal, {name: plan.inputs[name] for name in names})
    slopes = evaluate(reverse, [reverse.equations[gradient_of(name)] for name in names], values)
    assert sum((slope * change[name]).sum() for name, slope in zip(names, slopes, strict=True)) == expected

    native = {gradient_of(name): np.empty((*values[name].shape, 1)) for name in names}
    compile_plan(reverse, list(native), (), 1)(values, native, np.zeros(1, np.uint8))
    for slope, found in zip(slopes, native.values(), strict=True):
        np.testing.assert_allclose(found[..., 0], slope, rtol=1e-10)


def small(edges, formulas=(), **parameters):
    """100 fish enter each of a, b and c, which flow in that order."""
    return {
        "time": "2001..2002",
        "dimensions": {"reach": {"labels": list("abc"), "downstream": {"a": "b", "b": "c"}}, "age": "1..2"},
        "parameters": parameters,
        "stages": {"passing": {"dims": ["reach"]}, "sea": {"dims": ["reach"]}},
        "edges": {"outside -> passing": {"release": "each(100 fish, reach)"}, "passing -> passing": edges},
        "formulas": dict(formulas),
    }


def test_fish_overflow_at_their_mouth_and_may_read_the_step_before(run):
    edge = {"survival": "50 fish / previous(total(passing), 100 fish)", "advance": "reach", "overflow": "sea"}
    result = run(small(edge))
    assert result.passing[0].values.tolist() == [100, 150, 175] and result.sea[0].values.tolist() == [
        0,
        0,
        87.5,
    ]
    assert result.passing[1, 1] == pytest.approx(100 + 100 * 50 / 425)


def test_a_move_honours_where_and_a_run_may_set_its_label(run):
    model = lc.load(
        small({"where": "reach == a", "into": {"reach": "to"}}, to={"label_of": "reach", "value": "b"})
    )
    assert run(model).passing[0].values.tolist() == [100, 200, 100]
    assert run(model, {"to": "c"}).passing[0].values.tolist() == [100, 100, 200]
    with pytest.raises(lc.LifecycleError, match="must be fixed"):
        run(model, lc.grid(to=["b", "c"]))


def test_a_search_may_stand_in_the_cycle(run):
    result = run(small({"survival": "root(s, s * s * passing - 25 fish, 0, 1)", "advance": "reach"}))
    np.testing.assert_allclose(result.passing[0], [100, 150, 100 + 5 * 150**0.5])


BELOW = {"dims": ["reach"], "label_of": "reach", "value": ["b", "c", "missing"]}


@pytest.mark.parametrize(
    ("graph", "code", "words"),
    [
        (small({"into": {"reach": "c"}}), "E410", "c -> c"),
        (
            small(
                [
                    {"name": "up", "share": 0.1, "where": "reach == c", "into": {"reach": "a"}},
                    {"advance": "reach"},
                ]
            ),
            "E410",
            "a -> b -> c -> a",
        ),
        (
            small({"survival": "crowding", "advance": "reach"}, {"crowding": "1 fish / total(passing)"}),
            "E411",
            "`crowding`",
        ),
        (small({"survival": 0.5}), "E401", "put `advance: reach`"),
        (small({"advance": {"reach": 2}}), "E407", "one label"),
        (
            small({"advance": "reach"}, {"x": "0.5 * x[reach=below]"}, below=BELOW),
            "E401",
            "downstream_product(x, reach)",
        ),
        (small({"advance": "reach"}, {"x": "upstream_sum(age, age)"}), "E306", "not a river network"),
    ],
)
def test_what_cannot_flow_is_refused(graph, code, words):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(graph)
    assert caught.value.code == code and words in str(caught.value)


def test_the_ledger_closes_and_explain_follows_fish_upstream():
    ledger = lc.ledger(River.generated(5).graph())
    assert abs(ledger.imbalance_by_stage).max() < 1e-9 * ledger.released.max()
    tree = str(
        lc.explain(small({"survival": 0.5, "advance": "reach"}), "passing[reach=c, year=2001]", depth=4)
    )
    assert "passing[year=2001, reach=b] = 150 fish" in tree


def test_diff_finds_a_reach_that_drains_elsewhere():
    old, new = (small({"survival": 0.5, "advance": "reach"}) for _ in range(2))
    new["dimensions"]["reach"]["downstream"]["a"] = "c"
    said = str(lc.diff(old, new, "passing[reach=c]"))
    assert "a drains to: b → c" in said and "175 fish → 200 fish" in said


@pytest.mark.slow
@pytest.mark.slow
def test_observations_are_fitted_through_a_river_and_a_spin_up():
    graph = River.generated(20).graph() | {"time": {"first": 2001, "last": 2003, "spin_up": "4 years"}}
    graph["parameters"]["k"] = {"value": 0.5, "prior": "uniform(0.1, 1)"}
    graph["edges"]["leaving -> passing"][1]["survival"] = "passage * k"
    counts = lc.run(graph, {"k": 0.8}).sea.values.tolist()
    graph["parameters"]["count"] = {"dims": ["year"], "unit": "fish", "value": counts}
    assert lc.fit(graph | {"observations": {"count": "lognormal(median=sea, sd=0.01)"}}).k == pytest.approx(
        0.8
    )
