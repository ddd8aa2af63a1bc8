import copy
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings

import lifecycle as lc
from lifecycle.engine.prepare import Prepared
from tests.graphs import graphs, seeded

RIVER = {
    "time": {"first": 2000, "last": 2002},
    "dimensions": {"age": [1, 2]},
    "parameters": {"s": 0.5, "h": 0.2, "n": {"dims": ["age"], "value": [100, 60], "unit": "fish"}},
    "stages": {"ocean": {"dims": ["age"], "initial": "n"}, "catch": None, "spawners": None},
    "edges": {"ocean -> catch": {"harvest": "h"}, "ocean -> spawners": {"survival": "s"}},
    "formulas": {"result": "spawners[year=2000]"},
}


def edited(graph=RIVER, **sections):
    """`...` drops an entry."""
    new = copy.deepcopy(graph)
    for section, entries in sections.items():
        new[section] = {key: value for key, value in (new.get(section, {}) | entries).items() if value != ...}
    return new


def formulas(**entries):
    return {"time": {"first": 1, "last": 1}} | entries


def shares(old, new=None, of="result", **options):
    found = lc.diff(old, new, of, backend="numpy", **options).shares
    np.testing.assert_allclose(found.share.sum("edit"), found.new - found.old, rtol=1e-9, atol=1e-9)
    return found


def by_edit(found):
    return found.share.to_series().to_dict()


def listed(found):
    return {(change.what, change.name): change.details for change in found.changes}


def test_spelling_and_order_are_no_change():
    new = edited(parameters={"s": "0.50"}, edges={"ocean -> catch": {"harvest": " h "}})
    new["stages"] = dict(reversed(new["stages"].items()))
    found = lc.diff(RIVER, new, "result")
    assert not found and "No differences" in repr(found) and found.shares.change == 0


def test_changes_are_in_the_models_terms():
    new = edited(
        parameters={"n": {"dims": ["age"], "value": [100, 70], "unit": "fish", "source": "Table 2"}},
        edges={"ocean -> spawners": {"survival": "s^2"}, "ocean -> catch": ...},
        stages={"catch": ...},
    )
    found = lc.diff(RIVER, new)
    assert [(c.what, c.kind, c.name, c.details[0], c.acts) for c in found.changes] == [
        ("changed", "parameter", "n", "age=2: 60 fish → 70 fish", True),
        ("changed", "parameter", "n", "source: (none) → Table 2", False),
        ("removed", "stage", "catch", "unit: fish", True),
        ("removed", "edge", "ocean_to_catch", "edge: ocean -> catch", True),
        ("changed", "edge", "ocean_to_spawners", "survival: s → s^2", True),
    ]
    picture = found.draw()
    assert 'data-name="catch"' in picture
    assert all(word in picture for word in (">removed<", ">changed<", "reads something that changed"))


def test_two_factors_share_their_interaction_equally_in_one_batch(monkeypatch):
    calls, call = [], Prepared.__call__
    monkeypatch.setattr(Prepared, "__call__", lambda *given, **more: calls.append(1) or call(*given, **more))
    found = shares(RIVER, edited(parameters={"s": 0.7, "h": 0.5}))
    assert by_edit(found) == pytest.approx({"s": 160 * 0.2 * 0.65, "h": 160 * -0.3 * 0.6})
    assert found.alone.values == pytest.approx([160 * 0.2 * 0.8, 160 * -0.3 * 0.5])
    assert len(calls) == 3  # each side, for its warnings, and then every coalition


def test_the_glove_game_has_its_known_values():
    old = formulas(
        parameters={"left": 0, "other": 0}, formulas={"right": "0", "result": "min(left + other, right)"}
    )
    new = edited(old, parameters={"left": 1, "other": 1}, formulas={"right": "1"})
    assert by_edit(shares(old, new)) == pytest.approx({"left": 1 / 6, "other": 1 / 6, "right": 2 / 3})


def test_edits_that_cannot_stand_alone_are_one():
    new = edited(
        parameters={"s": 0.6, "passage": 0.9},
        stages={"dam": None},
        edges={
            "ocean -> spawners": ...,
            "ocean -> dam": {"survival": "passage"},
            "dam -> spawners": {"survival": "s"},
        },
    )
    found = by_edit(shares(RIVER, new))
    assert len(found) == 2 and found["s"] == pytest.approx(128 * 0.1 * 0.95)
    assert all(name in list(found)[1] for name in ("passage", "dam (added)", "ocean_to_spawners (removed)"))


def test_edits_whose_mixture_has_a_cycle_or_a_wrong_unit_are_one():
    old = formulas(parameters={"k": 1}, formulas={"a": "b + 1", "b": "2", "result": "k * a * b"})
    new = edited(old, parameters={"k": 2}, formulas={"a": "5", "b": "a + 1"})
    assert list(by_edit(shares(old, new))) == ["k", "a + b"]
    old = formulas(parameters={"x": "2 m", "y": "1 m"}, formulas={"result": "x / y + 1"})
    assert list(by_edit(shares(old, edited(old, parameters={"x": "6 kg", "y": "2 kg"})))) == ["x + y"]


def test_new_labels_take_their_arrays_along():
    new = edited(
        dimensions={"age": [1, 2, 3]},
        time={"last": 2005},
        parameters={"s": 1, "n": {"dims": ["age"], "value": [100, 60, 40], "unit": "fish"}},
    )
    assert by_edit(shares(RIVER, new)) == pytest.approx({"time": 0, "age + n": 24, "s": 72})
    with pytest.raises(lc.LifecycleError, match="E832"):
        lc.diff(RIVER, new, "spawners")


def test_scenarios_and_inputs_as_sides():
    graph = edited(scenarios={"later": {"s[year=2001]": 1, "n[age=1]": 200, "n[age=2]": 0}, "plain": None})
    found = shares(graph, scenario=["plain", "later"], of="spawners")
    assert found.share.sel(year=2000).to_series().to_dict() == {
        "s[year=2001]": 0,
        "n[age=1]": 40,
        "n[age=2]": -24,
    }
    assert shares(graph, scenario="later").change == 16
    assert by_edit(shares(graph, inputs={"s": "75 %"})) == pytest.approx({"s": 32})


def test_shared_inputs_sweep_both_sides_and_win_over_an_edit():
    found = shares(RIVER, edited(parameters={"s": 0.7, "h": 0.9}), inputs=lc.grid(h=[0, 0.5]))
    np.testing.assert_allclose(found.share.transpose("edit", "h"), [[32, 16], [0, 0]])


def test_every_run_shares_its_luck():
    old = formulas(parameters={"a": 1, "b": 1}, formulas={"result": "a + b + normal(0, 9)"})
    found = shares(
        old, edited(old, parameters={"a": 2}, formulas={"result": "a + 3 * b + normal(0, 9)"}), replicates=5
    )
    np.testing.assert_allclose(found.share.squeeze("year"), [[1] * 5, [2] * 5])


def test_many_edits_are_sampled_with_a_fixed_seed():
    names = [f"p{i}" for i in range(20)]
    old = formulas(parameters=dict.fromkeys(names, 1), formulas={"result": " * ".join(names)})
    new = edited(old, parameters=dict.fromkeys(names, 1.05))
    found = shares(old, new)
    assert "128 random orders" in found.attrs["method"] and found.share.equals(shares(old, new).share)
    assert (abs(found.share - (1.05**20 - 1) / 20) < 4 * found.standard_error).all()
    many = {f"f{i}": "1" for i in range(41)}
    with pytest.raises(lc.LifecycleError, match="E833"):
        lc.diff(formulas(formulas=many), formulas(formulas=dict.fromkeys(many, "2")), "f0")


def test_an_impossible_mixture_is_reported():
    old = edited(edges={"ocean -> spawners": {"share": "s"}})
    with pytest.warns(lc.LifecycleWarning, match="W831"):
        shares(old, edited(old, parameters={"h": 0.9, "s": 0.1}))


@pytest.mark.slow
@settings(seeded, max_examples=2)
@given(graphs(), graphs())
def test_any_two_graphs_can_be_compared(old, new):
    assert not lc.diff(old, lc.load(old).spec)
    found = lc.diff(old, new)
    assert "<svg" in found.draw() and all(change.name in repr(found) for change in found.changes)


@pytest.mark.slow
@settings(seeded, max_examples=3)
@given(graphs())
def test_shares_on_any_graph_lead_from_one_run_to_the_other(old):
    new = edited(old, parameters={"knob": 0.9}, edges=dict.fromkeys(list(old["edges"])[-1:], ...))
    found = shares(old, new, "average")
    ends = [lc.run(graph, keep=["average"], backend="numpy").average.item() for graph in (old, new)]
    assert [found.old.item(), found.new.item()] == pytest.approx(ends, rel=1e-12)


def test_text_stays_text_in_a_notebook():
    page = lc.diff(RIVER, RIVER | {"title": "</table><script>"})._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page


@pytest.fixture
def repository(tmp_path, monkeypatch):
    """A graph with a part and a data file, committed; then both are changed."""
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    (tmp_path / "graphs").mkdir()
    (tmp_path / "flow.csv").write_text("year,flow,other\n2000,1,0\n2001,2,0\n")
    (tmp_path / "graphs/part.yaml").write_text("parameters: {k: 10}\n")
    (tmp_path / "graphs/river.yaml").write_text(
        "time: {first: 2000, last: 2001}\ninclude: {part: part.yaml}\n"
        "parameters: {flow: {dims: [year], value: {file: ../flow.csv, column: flow}}}\n"
        "formulas: {result: 'sum(flow, year) + part.k'}\n"
    )
    monkeypatch.chdir(tmp_path)
    for words in (
        "init -q",
        "add .",
        "-c user.name=a -c user.email=a@example.org -c commit.gpgsign=false commit -qm one",
    ):
        subprocess.run(["git", *words.split()], check=True)
    (tmp_path / "flow.csv").write_text("year,flow,other\n2000,1,0\n2001,5,0\n")
    (tmp_path / "graphs/part.yaml").write_text("parameters: {k: 30}\n")
    return tmp_path


@pytest.mark.parametrize("old", ["HEAD", "HEAD:graphs/river.yaml", "graphs/river.yaml@HEAD"])
def test_a_revision_brings_its_parts_and_data(repository, old):
    assert by_edit(shares(old, "graphs/river.yaml")) == {"flow": 3, "part.k": 20}
    assert by_edit(shares("graphs/river.yaml", old)) == {"flow": -3, "part.k": -20}


def test_one_file_is_compared_with_its_last_commit(repository):
    details = listed(lc.diff("graphs/river.yaml"))["changed", "flow"]
    assert details == ("year=2001: 2 → 5", "the data file flow.csv changed")
    (repository / "flow.csv").write_text("year,flow,other\n2000,1,7\n2001,2,0\n")
    assert ("changed", "flow.csv") in listed(lc.diff("graphs/river.yaml"))


def test_a_whole_path_in_a_revision_means_that_revision_too(repository):
    (repository / "copy.yaml").write_text(lc.load("graphs/river.yaml").to_yaml())
    for words in (
        "add copy.yaml",
        "-c user.name=a -c user.email=a@example.org -c commit.gpgsign=false commit -qm two",
    ):
        subprocess.run(["git", *words.split()], check=True)
    assert by_edit(shares("copy.yaml")) == {"flow": 3, "part.k": 20}


def test_a_file_that_git_lacks_is_todays(repository):
    for words in (
        "rm -q --cached flow.csv",
        "-c user.name=a -c user.email=a@example.org -c commit.gpgsign=false commit -qm two",
    ):
        subprocess.run(["git", *words.split()], check=True)
    with pytest.warns(lc.LifecycleWarning, match="W830.*flow.csv"):
        assert list(listed(lc.diff("graphs/river.yaml"))) == [("changed", "part.k")]


@pytest.mark.parametrize(
    "old", ["nowhere:graphs/river.yaml", "HEAD:graphs/other.yaml", "HEAD~5", "--all:graphs/river.yaml"]
)
def test_a_revision_that_cannot_be_read(repository, old):
    with pytest.raises(lc.LifecycleError, match="E831"):
        lc.diff(old, "graphs/river.yaml")


@pytest.mark.parametrize("options", [{}, {"scenario": ["a", "b", "c"]}, {"inputs": lc.grid(s=[0, 1])}])
def test_a_diff_needs_two_sides(options):
    with pytest.raises(lc.LifecycleError, match="E830"):
        lc.diff(RIVER, **options)


def test_the_table_leaves_out_steps_with_no_value_and_says_so():
    graph = edited(formulas={"result": "if(year == 2000, s, missing)"})
    shown = " ".join(repr(lc.diff(graph, of="result", inputs={"s": 0.75}, backend="numpy")).split())
    assert "a change of +0.25" in shown and "leave out 2 cells" in shown
