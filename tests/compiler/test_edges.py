import numpy as np
import pytest

import lifecycle as lc
from lifecycle.loading import review_notes
from tests.graphs import graph_from

AGED = {"dims": ["age"]}


def graph(edges, last=2000, parameters=(), formulas=(), plus_group=False, **stages):
    """100, 200 and 300 fish of ages 1..3 in `a`, and whichever other stages the edges name."""
    named = {name: None for key in edges for name in key.split(" -> ") if name != "outside"}
    return {
        "time": {"first": 2000, "last": last},
        "dimensions": {"age": {"labels": "1..3", "plus_group": plus_group}, "site": ["up", "down"]},
        "parameters": {"start": {**AGED, "unit": "fish", "value": [100, 200, 300]}, **dict(parameters)},
        "stages": named | {"a": {**AGED, "initial": "start"}} | stages,
        "edges": edges,
        "formulas": dict(formulas),
    }


def assert_values(array, expected):
    np.testing.assert_allclose(array.squeeze(), expected, rtol=1e-13, atol=1e-13)


def test_edges_out_of_a_stage_act_at_once(run):
    edges = {
        "a -> b": {"harvest": 0.2},
        "a -> c": {"take": "each(10 fish, age)"},
        "a -> d": {"survival": 0.5},
        "a -> e": {"fecundity": "3 [egg/fish]"},
    }
    result = run(graph(edges, e={"unit": "egg"}))
    assert [float(result[name][0]) for name in "bcde"] == pytest.approx([120, 30, 225, 1800])


def test_causes_of_death_act_in_order_and_are_reported_apart(run):
    keep = ["a_to_b.taken", "a_to_b.died.birds", "a_to_b.died.heat", "a_to_b.died", "a_to_b.arrived"]
    result = run(graph({"a -> b": {"share": 0.5, "survival": {"birds": 0.8, "heat": 0.5}}}), keep=keep)
    assert [float(result[name].sum()) for name in keep] == pytest.approx([300, 60, 120, 180, 120])


def test_survivors_are_in_the_target_s_unit(run):
    edges = {"a -> b": {"survivors": "min(taken * 1 [smolt/fish], each(150 smolt, age))"}}
    result = run(graph(edges, b={"unit": "thousand smolt"}), keep=["b", "a_to_b.died"])
    assert_values(result.b, 0.4)
    assert_values(result["a_to_b.died"], [0, 50, 150])


def test_remainders_may_share_a_stage_by_label(run):
    result = run(graph({"a -> b": {"where": "age == 1"}, "a -> c": {"where": "age > 1"}}))
    assert (result.b, result.c) == (100, 500)


@pytest.mark.parametrize(
    ("edge", "arrived", "died"),
    [
        ({"advance": "age"}, [0, 100, 200], 300),
        ({"advance": {"age": 0.25}}, [75, 175, 275], 75),
        ({"advance": {"age": -1.5}}, [450, 150, 0], 0),
        ({"advance": {"age": "3 - age"}}, [0, 0, 600], 0),
        ({"advance": {"age": 1e30}}, [0, 0, 0], 600),
        ({"into": {"age": 1}}, [600, 0, 0], 0),
        ({"into": {"age": "4 - age"}}, [300, 200, 100], 0),
        ({"into": {"age": "if(a > 150 fish, 1, 2)"}}, [500, 100, 0], 0),
        ({"split": "matrix"}, [50, 50, 500], 0),
    ],
)
def test_relabelling(run, edge, arrived, died):
    matrix = {"dims": ["age", "to_age"], "value": [[0.5, 0.5, 0], [0, 0, 1], [0, 0, 1]]}
    result = run(graph({"a -> b": edge}, parameters={"matrix": matrix}, b=AGED), keep=["b", "a_to_b.died"])
    assert_values(result.b, arrived)
    assert_values(result["a_to_b.died"].sum(), died)


def test_a_plus_group_keeps_the_oldest(run):
    for advance in ("age", {"age": 1}):
        assert_values(run(graph({"a -> b": {"advance": advance}}, plus_group=True, b=AGED)).b, [0, 100, 500])


def test_overflow_arrives_at_once(run):
    edges = {"a -> a": {"advance": "age", "delay": "1 year", "overflow": "old"}}
    assert_values(run(graph(edges, last=2003, old=None)).old, [300, 200, 100, 0])


def test_a_split_and_a_release_reach_a_new_dimension(run):
    shares = {"shares": {"dims": ["site"], "value": {"down": 0.75, "up": 0.25}}}
    edges = {"a -> b": {"split": "shares"}, "outside -> b": {"release": "7 fish", "into": {"site": "down"}}}
    assert_values(run(graph(edges, parameters=shares, b={"dims": ["site"]})).b, [150, 457])


def test_a_delay_may_differ_by_label(run):
    early = {"early": {"dims": ["year"], "unit": "fish", "value": {2000: 1, 2001: 2, 2002: 3}}}
    edges = {"a -> b": {"delay": "age * 1 year", "in_transit": "early"}}
    assert_values(run(graph(edges, last=2004, parameters=early)).b, [1, 102, 203, 300, 0])


def test_a_delay_may_follow_the_target_s_labels(run):
    edges = {
        "a -> b": None,
        "b -> c": {"split": "each(1 / 3, age)", "delay": "(age - 1) * step", "in_transit": 0},
    }
    assert_values(run(graph(edges, last=2002, c=AGED)).c, 200 * np.eye(3))


def test_a_run_may_set_a_delay_but_not_sweep_it(run):
    model = lc.load(graph({"a -> b": {"delay": "wait", "in_transit": 0}}, 2002, {"wait": "1 year"}))
    for wait, expected in ((2, [0, 0, 600]), (1, [0, 600, 0]), (0, [600, 0, 0]), (50, [0, 0, 0])):
        assert_values(run(model, {"wait": wait}).b, expected)
    with pytest.raises(lc.LifecycleError, match="E408"):
        run(model, lc.grid(wait=[1, 2]))


def test_given_counts_replace_the_model_s(run):
    seen = {"seen": {"dims": ["year"], "unit": "fish", "value": {2001: 50}}}
    edges = {"a -> b": None, "b -> b": {"survival": 0.5, "delay": "1 year", "in_transit": 0}}
    assert_values(run(graph(edges, 2002, seen, b={"given": "seen"})).b, [600, 50, 25])


def test_the_brood_year_view_is_missing_beyond_the_run(run):
    edges = {"a -> a": {"advance": "age", "delay": "1 year"}}
    result = run(graph(edges, 2002, formulas={"brood": "a[year=year + age - 1]"}))
    np.testing.assert_array_equal(result.brood, [[100, 100, 100], [0, 0, np.nan], [0, np.nan, np.nan]])


def test_an_edge_may_use_a_summary_of_a_series(run):
    flow = {"flow": {"dims": ["year"], "value": [1, 3]}}
    assert_values(run(graph({"a -> b": {"survival": "flow / sum(flow, year)"}}, 2001, flow)).b, [150, 0])


def test_traits_are_carried_set_and_averaged_by_count(run):
    edges = {
        "a -> b": {"traits": {"mass": "age * 1 g"}},
        "b -> c": {"where": "age >= 2"},
        "outside -> c": {"release": "if(year == 2000, 500 fish, 0)"},
        "c -> c": {"delay": "1 year", "in_transit": 0, "traits": {"mass": "c.mass + 2 [g/year] * step"}},
        "c -> d": {"fecundity": 2},
    }
    light, heavy = {"traits": {"mass": "1 g"}}, {"traits": {"mass": "0.009 kg"}}
    result = run(graph(edges, 2001, b=AGED | heavy, c=light, d=heavy))
    assert_values(result["b.mass"], [[0.001, 0.002, 0.003], [0.009] * 3])
    assert_values(result["c.mass"], [1.8, 3.8])
    assert_values(result["d.mass"], [0.0018, 0.0038])


def test_an_empty_cell_sends_nothing_even_at_a_rate_of_zero_over_zero(run):
    edges = {"a -> b": {"harvest": "60 fish / total(a)"}, "a -> c": {"survival": "taken / taken"}}
    result = run(graph(edges, 2001))
    assert_values(result.b, [60, 0])
    assert_values(result.c, [540, 0])
    assert not result.flagged


def test_rounding_error_is_neither_flagged_nor_left_as_negative_fish(run):
    edges = {f"a -> s{i}": {"share": share} for i, share in enumerate((0.34, 0.56, 0.1))}
    result = run(graph(edges | {"a -> rest": None}))
    assert (result.rest, result.flagged) == (0, False)


@pytest.mark.parametrize(
    ("edges", "value", "words"),
    [
        ({"a -> b": {"harvest": "x * age"}}, 1680, "The harvest on `a_to_b` is 1.2, which is outside 0..1"),
        ({"a -> b": {"survival": {"dam": "x", "sea": 0.5}}}, 360, "The survival of dam on `a_to_b` is 1.2"),
        ({"a -> b": {"share": "x / 2"}, "a -> c": {"share": 0.5}}, 360, "shares taken from `a` is 1.1"),
        (
            {"a -> b": {"take": "x * a"}},
            720,
            "leave of `a` is -20, which is below zero, in year 2000 at age=1",
        ),
        ({"a -> b": {"survivors": "x * taken"}}, 720, "is 120, which is above those taken"),
        ({"a -> b": {"fecundity": "1 - x"}}, -120, "is -0.2, which is negative"),
        (
            {"outside -> b": {"release": "sqrt(1 - x) * 1 fish"}},
            np.nan,
            "release on `outside_to_b` is missing",
        ),
    ],
)
def test_impossible_values_are_computed_as_written_and_flagged(run, edges, value, words):
    model = lc.load(graph(edges, parameters={"x": 0.3}))
    with pytest.warns(lc.LifecycleWarning) as caught:
        result = run(model, lc.grid(x=[0.3, 1.2]))
    assert len(caught) == 1 and words in str(caught[0].message) and "(x=1.2)" in str(caught[0].message)
    assert result.flagged.values.tolist() == [False, True]
    assert_values(result.b.sel(x=1.2), value)
    with pytest.warns(lc.LifecycleWarning):
        assert run(model, {"x": 1.2}, keep=[]).flagged
    with pytest.raises(lc.LifecycleError, match="E507"):
        run(model, {"x": 1.2}, strict=True)


def test_a_split_must_sum_to_one(run):
    with pytest.warns(lc.LifecycleWarning, match="The sum of the split on `a_to_b` is 0.8"):
        assert run(graph({"a -> b": {"split": "each(0.4, site)"}}, b={"dims": ["site"]})).flagged


def test_growth_beyond_what_a_number_holds_is_flagged(run):
    with pytest.warns(lc.LifecycleWarning, match="`a` at the end of the run is inf"):
        assert run(graph({"a -> a": {"fecundity": 1e200, "delay": "1 year"}}, 2003)).flagged


@pytest.mark.parametrize(
    ("edges", "code", "words"),
    [
        ({"a -> b": {"survival": "3 fish"}}, "E303", "the survival must be a pure number"),
        ({"a -> b": {"take": "each(5 [fish/day], age)"}}, "E303", "Multiply it by `step`"),
        ({"a -> b": {"delay": 1, "in_transit": 0}}, "E303", "`1 year`"),
        ({"a -> b": {"traits": {"mass": "1 g"}}}, "E301", "`b` has no trait `mass`"),
        ({"a -> b": {"survival": "start[age=1..2] / start[age=1..2]"}}, "E307", "no value for age 3"),
        ({"a -> b": None, "b -> a": {"into": {"age": 1}}}, "E401", "a `delay`"),
        ({"a -> b": {"survival": "a / highest(a, year)"}}, "E402", "looks across the whole run"),
        ({"a -> b": {"survival": "b / highest(b, year)"}}, "E401", "need each other"),
        ({"a -> b": {"survival": "1 fish / highest(b, year)"}}, "E402", "looks across the whole run"),
        ({"a -> b": None, "b -> c": {"survival": "1 / age"}}, "E403", "varies by `age`, but `b` does not"),
        ({"a -> b": {"take": "5 fish"}}, "E404", "`each(5 fish, age)`"),
        ({"outside -> a": {"release": "5 fish"}}, "E404", "would multiply the fish"),
        ({"a -> b": {"where": "a > 5 fish"}}, "E405", "`share: if(a > 5 fish, 1, 0)`"),
        ({"a -> b": None, "a -> c": {"where": "age == 2"}}, "E406", "both take all that is left of `a`"),
        ({"b -> a": None}, "E407", "`into: {age: 1}`"),
        ({"a -> b": {"into": {"age": 1}}}, "E407", "`b` has no dimension `age`"),
        ({"b -> c": {"advance": "age"}}, "E407", "no `age` to advance"),
        ({"a -> b": {"delay": "6 month", "in_transit": 0}}, "E408", "comes to 0.5 steps"),
        ({"a -> b": {"delay": "1 year"}}, "E409", "or give `b` an `initial`"),
        ({"a -> a": {"delay": "2 year"}}, "E409", "in the first 2 steps"),
    ],
)
def test_faults(edges, code, words):
    with pytest.raises(lc.LifecycleError) as caught:
        lc.load(graph(edges))
    assert [fault.code for fault in caught.value.faults] == [code]
    assert words in str(caught.value)


def test_every_fault_is_reported_at_once_with_its_term_underlined(tmp_path):
    with pytest.raises(lc.LifecycleError) as caught:
        graph_from(
            tmp_path,
            """
            time: {first: 2000, last: 2001}
            parameters:
              rate: 0.2
              capacity: 5 smolt
              depth: 3 fathums
            stages:
              fry: {unit: fry, initial: 100}
              smolts: {unit: smolt}
            edges:
              fry -> smolts:
                share: rtae * depth
                survivors: min(taken, capacity)
            """,
        )
    path = tmp_path / "graph.yaml"
    assert [(fault.code, fault.line) for fault in caught.value.faults] == [
        ("E010", 5),
        ("E303", 7),
        ("E301", 11),
        ("E303", 12),
    ]
    assert caught.value.faults[2].describe() == (
        f"{path}:11:12: E301 Nothing is named `rtae`.\n"
        "        share: rtae * depth\n"
        "               ^^^^\n"
        "  Did you mean `rate`?"
    )


def test_one_quota_for_every_cell_gets_a_warning():
    with pytest.warns(lc.LifecycleWarning, match="W401"):
        lc.load(graph({"a -> b": {"take": "min(a, 50 fish)"}}))


def test_check_notes_a_forgotten_edge_and_an_empty_stage():
    notes = review_notes(lc.load(graph({"a -> b": {"harvest": 0.2}}, lonely=None)))
    assert [note.code for note in notes] == ["W402", "W403"]
    assert not review_notes(lc.load(graph({"a -> b": {"share": 0.2}, "a -> c": {"share": 0.8}})))
