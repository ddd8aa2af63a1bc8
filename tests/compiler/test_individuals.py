"""Slots, and traits that hold labels."""

import re

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.cli.summary import summary
from lifecycle.compiler.program import program_of


def river(slots=6, reach="[10, 20, 40]", edge=None, formulas=None, **more):
    """Groups of 1, 2, 3... fish start in turn in each reach, and wait a year at a time."""
    labels = reach.strip("[]").split(", ")
    start = f"if(mod(fish_id, 3) == 1, {labels[0]}, if(mod(fish_id, 3) == 2, {labels[1]}, {labels[2]}))"
    graph = {
        "time": {"first": 1, "last": 4},
        "dimensions": {"fish_id": {"slots": slots}, "reach": labels},
        "parameters": {"warmth": {"dims": ["reach"], "value": [1, 2, 3]}},
        "stages": {
            "fry": {
                "dims": ["fish_id"],
                "initial": 0,
                "traits": {"place": {"label_of": "reach"}, "length": "0 mm"},
            }
        },
        "edges": {
            "outside -> fry": {
                "release": "if(year == 1, fish_id, 0) * 1 fish",
                "traits": {"place": start, "length": "(10 - fish_id) * 1 mm"},
            },
            "fry -> fry": {"delay": "1 year", **(edge or {"survival": 0.3})},
        },
        "formulas": formulas or {},
    }
    return graph | {key: graph.get(key, {}) | entries for key, entries in more.items()}


@pytest.mark.parametrize(
    ("reach", "held"), [("[10, 20, 40]", [10, 20, 40]), ("[upper, middle, lower]", [0, 1, 2])]
)
def test_labels_are_copied_and_sort_fish_into_groups(run, reach, held):
    formulas = {
        "crowd": "sum(fry, fish_id, into=fry.place)",
        "ahead": "cumulative(fry, fish_id, by=fry.length, within=fry.place, exclusive=true)",
        "felt": "warmth[reach=fry.place]",
    }
    result = run(river(reach=reach, formulas=formulas))
    np.testing.assert_array_equal(result["fry.place"], [held * 2] * 4)
    np.testing.assert_array_equal(result.felt.sel(year=4), [1, 2, 3] * 2)
    np.testing.assert_array_equal(result.crowd.sel(year=1), [5, 7, 9])
    np.testing.assert_array_equal(result.ahead.sel(year=1), [4, 5, 6, 0, 0, 0])
    assert not result.flagged


def test_an_empty_cell_holds_the_first_label_and_raises_no_flag(run):
    edge = {"survival": "if(fish_id > 3, 1, 0)", "traits": {"place": "if(fish_id > 3, 40, 99)"}}
    result = run(river(edge=edge))
    assert list(result["fry.place"].sel(year=2)) == [10, 10, 10, 40, 40, 40]
    assert not result.flagged


def test_a_value_that_is_no_label_is_flagged(run):
    with pytest.warns(lc.LifecycleWarning, match="30, which is not one of `reach`'s, in year 1 at fish_id=2"):
        assert run(river(edge={"traits": {"place": "fry.place + 10"}})).flagged


@pytest.mark.parametrize(("late", "flagged"), [("fry.place", False), ("40", True)])
def test_a_merge_of_different_labels_is_flagged_however_few_the_fish(run, late, flagged, recwarn):
    few = {"name": "few", "share": 1e-30, "delay": "1 year", "traits": {"place": late}}
    result = run(river(edges={"fry -> fry": [few, {"name": "rest", "delay": "1 year"}]}))
    assert result.flagged == flagged == any("meet in one cell" in str(each.message) for each in recwarn)


@pytest.mark.parametrize(
    ("chosen", "flagged"), [("fry.place == 20", False), ("fish_id == 1 or fish_id == 3", True)]
)
def test_pooling_slots_is_flagged_only_if_their_labels_differ(run, chosen, flagged, recwarn):
    pool = {"pool": {"traits": {"place": {"label_of": "reach"}}}}
    result = run(river(stages=pool, edges={"fry -> pool": {"share": f"if({chosen}, 0.5, 0)"}}))
    assert result.flagged == flagged == bool(recwarn)
    assert flagged or (result["pool.place"] == 20).all()


def test_a_draw_on_an_edge_varies_by_slot_and_one_replicate_runs_unasked():
    model = lc.load(river(2000, edge={"survival": "if(uniform(0, 1) < 0.3, 1, 0)"}))
    result = lc.run(model, keep="fry")
    assert result.sizes["replicate"] == 1
    assert "each individual" in result.attrs["chance"]
    assert float((result.fry.sel(year=2) > 0).mean()) == pytest.approx(0.3, abs=0.04)
    xr.testing.assert_equal(result, lc.run(model, keep="fry", replicates=1, seed=1, backend="numpy"))
    assert not result.equals(lc.run(model, keep="fry", seed=2))


def test_slots_without_draws_need_no_replicate():
    assert "replicate" not in lc.run(river(), backend="numpy").dims


@pytest.mark.parametrize(("over", "warns"), [("", True), (", over=fish_id", False), (", over=false", False)])
def test_a_named_draw_that_all_slots_share_gets_a_warning(over, warns, recwarn):
    lc.load(river(edge={"survival": "half"}, formulas={"luck": f"uniform(0, 1{over})", "half": "luck / 2"}))
    assert [each.message.code for each in recwarn] == (["W559"] if warns else [])


def test_packed_slots_have_the_same_bits_alone_in_a_batch_and_on_threads():
    ahead = "cumulative(fry, fish_id, by=-fry.length, within=fry.place, exclusive=true)"
    edge = {
        "survival": f"if(uniform(0, 1) < 0.6, 1 / (1 + ({ahead} / 1e5 fish)^0.7), 0)",
        "traits": {
            "length": "fry.length + exp(normal(0, 1)) * 1 mm",
            "place": "if(uniform(0, 1) < 0.5, 20, fry.place)",
        },
    }
    model, keywords = lc.load(river(700, edge=edge)), {"keep": ["fry", "fry.place"], "seed": 3}
    batch = lc.run(model, replicates=5, threads=2, **keywords)
    xr.testing.assert_equal(batch.isel(replicate=[0]), lc.run(model, replicates=1, threads=1, **keywords))
    xr.testing.assert_allclose(batch, lc.run(model, replicates=5, backend="numpy", **keywords), rtol=1e-12)


def test_selecting_a_slots_own_label_never_works_out_the_others(run):
    model = lc.load(river(formulas={"gain": "(exp(warmth) * fry.length + 1 mm)[reach=fry.place]"}))
    plan = program_of(model).plan
    assert not [
        node for node in plan.reachable([plan.equations["gain"]]) if {"reach", "fish_id"} <= node.dims
    ]
    np.testing.assert_allclose(run(model).gain.sel(year=1), np.exp([1, 2, 3] * 2) * [9, 8, 7, 6, 5, 4] + 1)


def test_tables_and_plots_sum_counts_over_slots_and_weigh_traits():
    model = lc.load(river(reach="[upper, middle, lower]"))
    result = lc.run(model, backend="numpy")
    first = next(line for line in summary(result, model).splitlines() if line.strip().startswith("1 "))
    assert first.split() == ["1", "21", "lower", "5.667"] or first.split()[:3] == ["1", "21.000", "lower"]
    for keywords in ({}, {"y": "fry"}):
        (line,) = lc.plot(model, result[["fry"]], **keywords).axes[0].lines
        np.testing.assert_allclose(line.get_ydata(), 21 * 0.3 ** np.arange(4))


def test_a_diagram_says_how_many_groups_and_where():
    words = " ".join(re.findall(r">([^<>]+)</text>", str(lc.draw(river(2200)))))
    assert "in up to 2,200 groups, located by reach" in words


def test_tools_that_need_means_refuse_individuals(tmp_path):
    model = lc.load(river(edge={"survival": "uniform(0, 1)"}))
    with pytest.raises(lc.LifecycleError, match=r"E851.*individuals alike"):
        lc.workbook(model, tmp_path / "book.xlsx")
    with pytest.raises(lc.LifecycleError, match=r"E771.*individuals"):
        lc.matrix(model)


def test_slots_and_labels_survive_networkx_and_are_seen_by_diff():
    model = lc.load(river())
    assert (
        lc.load(model.graph)
        == model
        != lc.load(river() | {"dimensions": {"fish_id": "1..6", "reach": [10, 20, 40]}})
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dimensions": {"fish_id": {"slots": 2.5}}}, "E202.*cannot have `2.5` slots"),
        ({"dimensions": {"fish_id": {"slots": 10**11}}}, "E202"),
        ({"dimensions": {"fish_id": {"slots": 3, "labels": "1..3"}}}, "labels"),
        ({"stages": {"s": {"traits": {"p": {"label_of": "raech"}}}}}, "E203.*raech"),
        ({"stages": {"s": {"traits": {"p": {"label_of": "reach", "value": 15}}}}}, "label of `reach`"),
        ({"edge": {"traits": {"place": 15}}}, "E306.*has no `15`"),
    ],
)
def test_faults(change, words):
    with pytest.raises(lc.LifecycleError, match=words):
        lc.load(river(**change))
