import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.engine.prepare import prepare

N = 20_000
SITES = {"site": ["d", "a", "c", "b", "e"], "size": ["small", "large"], "reach": "1..4"}


def one_step(edges, stages, start="100 fish", **more):
    stages = {"start": {"initial": start}, **stages}
    return {"time": {"first": 1, "last": 1}, "dimensions": SITES, "stages": stages, "edges": edges, **more}


def chancy(spec, replicates=N, **keywords):
    return lc.run(spec, replicates=replicates, seed=1, demographic=True, **keywords)


def assert_multinomial(counts, total, shares):
    counts, shares = np.reshape(counts, (len(shares), -1)), np.array(shares)
    assert (counts.sum(axis=0) == total).all()
    np.testing.assert_allclose(counts.mean(axis=1), total * shares, atol=4 * np.sqrt(total / 4 / N))
    np.testing.assert_allclose(
        np.cov(counts), total * (np.diag(shares) - np.outer(shares, shares)), atol=total / 100
    )


def test_shares_and_counts_are_taken_as_one_multinomial():
    edges = {"start -> a": {"harvest": 0.2}, "start -> b": {"take": "30 fish"}, "start -> c": {"share": 0.4}}
    result = chancy(one_step(edges | {"start -> d": None}, dict.fromkeys("abcd")))
    assert_multinomial([result[name] for name in "abcd"], 100, [0.2, 0.3, 0.4, 0.1])


def test_a_take_may_depend_on_what_its_sibling_took():
    edges = {"start -> z": {"harvest": 0.5}, "start -> a": {"take": "start - z"}}
    result = chancy(one_step(edges, dict.fromkeys("az")), 200)
    assert (result.a + result.z == 100).all()
    assert result.z.std() > 0
    assert not result.flagged.any()


def test_each_cause_of_death_is_binomial():
    spec = one_step({"start -> a": {"survival": {"heat": 0.8, "birds": 0.5}}}, {"a": None})
    names = ["start_to_a.died.heat", "start_to_a.died.birds", "a"]
    result = chancy(spec, keep=names)
    assert_multinomial([result[name] for name in names], 100, [0.2, 0.4, 0.4])


def test_survivors_are_a_share_and_births_are_poisson():
    edges = {"start -> a": {"survivors": "30 fish"}, "start -> b": {"fecundity": "0.25 [egg/fish]"}}
    result = chancy(one_step(edges, {"a": None, "b": {"unit": "egg"}}))
    found = [float(moment(result[name])) for name in "ab" for moment in (np.mean, np.var)]
    np.testing.assert_allclose(found, [30, 21, 25, 25], rtol=0.04)


def test_a_split_over_two_dimensions_is_multinomial():
    by_site, by_size = [0.1, 0, 0.3, 0.2, 0.4], [0.25, 0.75]
    parameters = {"p": {"dims": ["site"], "value": by_site}, "q": {"dims": ["size"], "value": by_size}}
    spec = one_step(
        {"start -> a": {"split": "p * q"}}, {"a": {"dims": ["site", "size"]}}, parameters=parameters
    )
    assert_multinomial(chancy(spec).a.values, 100, np.outer(by_site, by_size).ravel())


def test_a_fraction_is_rounded_at_random_and_the_change_is_kept():
    spec = one_step({"outside -> a": {"release": "0.75 fish"}}, {"a": None}, start="2.3 fish")
    batch = prepare(spec, (), ["start", "start:adjusted", "a"], replicates=N, seed=1, demographic=True)()
    assert set(np.unique(batch["start"])) == {2, 3}
    assert set(np.unique(batch["a"])) == {0, 1}
    np.testing.assert_allclose([batch["start"].mean(), batch["a"].mean()], [2.3, 0.75], atol=0.015)
    np.testing.assert_allclose(batch["start"] - batch["start:adjusted"], 2.3)


def test_thousands_are_counted_one_by_one_and_a_mass_is_not():
    stages = {
        "start": {"unit": "thousand fish", "initial": "100 fish"},
        "a": None,
        "b": None,
        "mass": {"unit": "kg"},
    }
    edges = {"start -> a": {"share": 0.3}, "start -> b": None, "a -> mass": {"fecundity": "0.25 [kg/fish]"}}
    result = chancy(one_step(edges, stages))
    assert_multinomial([result.a, result.b], 100, [0.3, 0.7])
    assert (result.mass == result.a / 4).all()


def test_an_impossible_rate_is_flagged_and_makes_no_fish():
    spec = one_step({"start -> a": {"survival": "s"}}, {"a": None}, parameters={"s": 1.5})
    with pytest.warns(lc.LifecycleWarning, match="outside 0..1"):
        result = chancy(spec, 3)
    assert result.flagged.all()
    assert (result.a == 100).all()


RIVER = {
    "time": {"first": 1, "last": 6},
    "dimensions": {
        "reach": "1..4",
        "size": {"labels": ["small", "large"], "plus_group": True},
        "bank": ["l", "r"],
    },
    "parameters": {
        "speed": {"dims": ["reach"], "value": [1.3, 0.5, -0.2, 0.6]},
        "crossing": {"dims": ["bank", "to_bank"], "value": [[0.9, 0.1], [0.4, 0.6]]},
    },
    "stages": {
        "river": {
            "dims": ["reach", "size", "bank"],
            "initial": "each(5 fish, reach, size, bank)",
            "traits": {"tag": 0},
        },
        "tagged": {"like": "river"},
        "sea": {"dims": ["bank"], "traits": {"tag": 0}},
    },
    "edges": {
        "river -> tagged": {"traits": {"tag": "if(year == 1, reach * (1 + (bank == l)), river.tag)"}},
        "tagged -> river": {
            "advance": {"reach": "speed", "size": 0.3},
            "split": "crossing",
            "overflow": "sea",
            "delay": "1 year",
        },
    },
    "formulas": {
        "all_fish": "total(tagged) + cumulative(total(sea), year, exclusive=true)",
        "all_tags": "total(tagged * tagged.tag) + cumulative(total(sea * sea.tag), year, exclusive=true)",
    },
}


@pytest.mark.slow
def test_moving_fish_stay_whole_and_keep_their_traits():
    model = lc.load(RIVER)
    result, expected = chancy(model, 4000), lc.run(model, backend="numpy")
    assert (result.all_fish == 80).all()
    np.testing.assert_allclose(result.all_tags, 300, rtol=1e-12)
    for name in ("river", "sea"):
        assert (result[name] == result[name].round()).all()
        np.testing.assert_allclose(result[name].mean("replicate"), expected[name], atol=0.16)
    xr.testing.assert_allclose(
        chancy(model, 20, backend="numpy"), result.isel(replicate=slice(20)), rtol=1e-12
    )


def test_fish_that_pass_the_last_label_die_whole():
    spec = {
        **RIVER,
        "edges": {**RIVER["edges"], "tagged -> river": {"advance": {"reach": "speed"}, "delay": "1 year"}},
    }
    result = chancy(spec, 50, keep=["river", "tagged_to_river.died"], backend="numpy").sum(
        ["reach", "size", "bank"]
    )
    np.testing.assert_array_equal(-result.river.diff("year"), result["tagged_to_river.died"][:-1])
    assert result["tagged_to_river.died"].any()


def test_a_matrix_needs_no_declared_twin_and_a_declared_one_must_match():
    spec = {
        "time": {"first": 1, "last": 1},
        "dimensions": {"bank": ["l", "r"]},
        "parameters": {"m": {"dims": ["bank", "to_bank"], "value": [[0.9, 0.1], [0.4, 0.6]]}},
        "stages": {"a": {"dims": ["bank"], "initial": "each(10 fish, bank)"}, "b": {"like": "a"}},
        "edges": {"a -> b": {"split": "m"}},
    }
    model = lc.load(spec)
    assert lc.load(model.spec) == model
    np.testing.assert_allclose(lc.run(model, backend="numpy").b, [[13, 7]])
    np.testing.assert_allclose(lc.run(model, {"m[bank=l]": {"r": 1, "l": 0}}, backend="numpy").b, [[4, 16]])
    with pytest.raises(lc.LifecycleError, match="E407"):
        lc.load({**spec, "dimensions": {"bank": ["l", "r"], "to_bank": ["r", "l"]}})
