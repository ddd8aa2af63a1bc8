"""Writing the page, which needs no browser."""

import re

import pytest

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.review.diagram import rendering

VAST = {
    "time": "1..3000",
    "dimensions": {"a": "1..400", "b": "1..400"},
    "parameters": {"k": 1},
    "formulas": {
        "x": "k * a * b * year",
        "y": "sum(x / mean(x, year), a, b)",
        "z": "previous(x, 0, steps=2000)",
    },
}


def test_the_command_writes_one_small_file_that_names_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["report", "winter_run", "--no-studies"]) == 0
    (path,) = tmp_path.iterdir()
    text = path.read_text(encoding="utf-8")
    assert path.name == "winter_run.html" and len(text) < 500_000
    assert set(re.findall(r"https?://[\w.]+", text)) == {"http://www.w3.org"}


@pytest.mark.parametrize(
    ("model", "name", "inputs", "code"),
    [
        ("snake_river", "a.pdf", None, "E850"),
        ("snake_river", "a.html", lc.grid(harvest_reduction=[0, 1]), "E851"),
        (VAST, "a.html", None, "E870"),
    ],
)
def test_refusals_write_nothing(tmp_path, model, name, inputs, code):
    with pytest.raises(lc.LifecycleError, match=code):
        lc.report(model, tmp_path / name, inputs)
    assert not list(tmp_path.iterdir())


def test_a_broken_study_is_a_warning_and_a_note(tmp_path):
    graph = {"time": "1..2", "formulas": {"x": "year"}}
    graph["studies"] = {"lost": {"published": {"file": str(tmp_path / "none.csv"), "tolerance": 1}}}
    with pytest.warns(lc.LifecycleWarning, match="W870"):
        assert "It could not be run" in lc.report(graph, tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_diagram_that_is_too_large_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "_MOST_ITEMS", 3)
    with pytest.warns(lc.LifecycleWarning, match="W871"):
        assert "<svg" not in lc.report("snake_river", tmp_path / "a.html", studies=False).read_text(
            encoding="utf-8"
        )


@pytest.mark.parametrize(
    ("text", "said"),
    [("scenarios:\n", "E852"), ("scenarios:\n  a:\n    harvest_reducton: 1\n", "trials.yaml:3:5")],
)
def test_faults_in_a_file_of_scenarios(tmp_path, capsys, text, said):
    (path := tmp_path / "trials.yaml").write_text(text)
    assert main(["run", "snake_river", "--scenarios", str(path)]) == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize("report", [{"inputs": ["spawners"]}, {"outputs": ["spawner"]}])
def test_a_report_features_only_the_graphs_own_names(report):
    with pytest.raises(lc.LifecycleError, match="E853"):
        lc.load({"extends": "snake_river", "report": report})


def test_a_featured_name_may_be_removed_and_changes_no_digest():
    plain = lc.load({"extends": "snake_river"})
    assert lc.load({"extends": "snake_river", "report": {"outputs": "spawners"}}) == plain
    assert lc.load({"extends": "tuolumne", "remove": "water_used"}).spec["report"]["outputs"] == [
        "total_recruits"
    ]
