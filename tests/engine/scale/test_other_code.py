"""A store is finished only by the code that began it, whatever the version number says."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import lifecycle as lc
from lifecycle.compiler import program
from lifecycle.engine.scale import code
from lifecycle.plan import build
from tests.engine.scale.sweeps import assert_same_bits, files_in

GRAPH = """\
time: {first: 2000, last: 2003}
parameters:
  a: {value: 2, doc: Productivity}
  k: 500 fish
  unused: 1
stages:
  adults: {initial: 100 fish}
edges:
  adults -> adults: {fecundity: "lognormal(a, 0.2)", delay: 1 year}
formulas:
  recruits: beverton_holt(adults, a, k)
  before: previous(recruits, 0 fish) + cumulative(adults, year)
"""
RUN = {"inputs": lc.grid(a=np.linspace(1, 3, 10)), "replicates": 5, "seed": 1, "backend": "numpy"}


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "river.yaml").write_text(GRAPH)
    return tmp_path / "river.yaml"


def unfinish(store):
    max((store / "recruits").glob("c.*")).unlink()


def assert_refused(graph, store, words):
    before = files_in(store)
    with pytest.raises(lc.LifecycleError, match=f"E582 This store was begun {words}"):
        lc.run(graph, out=store, **RUN)
    assert files_in(store) == before


def recompiled(change):
    """As if the compiler had been edited, and the graph had not."""

    def patch(monkeypatch):
        usual = program._program
        monkeypatch.setattr(program, "_program", lambda context: change(usual(context)))

    return patch


@recompiled
def another_constant(made):
    perturbed = build.apply("multiply", made.plan.equations["recruits"], build.constant(1 + 1e-15))
    return replace(made, plan=replace(made.plan, equations={**made.plan.equations, "recruits": perturbed}))


@recompiled
def another_unit(made):
    other = replace(made.variables["recruits"], unit=made.variables["a"].unit)
    return replace(made, variables={**made.variables, "recruits": other})


@recompiled
def other_flags(made):
    return replace(made, plan=replace(made.plan, checks=()))


@pytest.mark.parametrize("change", [another_constant, another_unit, other_flags])
def test_another_compiler_opens_a_store_with_a_warning_and_never_adds_to_it(
    graph, store, monkeypatch, change
):
    expected = lc.run(graph, out=store, **RUN).compute()
    change(monkeypatch)
    with pytest.warns(lc.LifecycleWarning, match="W580"):
        assert_same_bits(lc.run(graph, out=store, **RUN), expected)
    unfinish(store)
    assert_refused(graph, store, "with another library function")


@pytest.mark.parametrize(
    ("where", "name", "words"), [(code, "EVALUATOR", "by a copy"), (np, "__version__", "with numpy")]
)
def test_another_evaluator_that_agrees_opens_a_store_but_never_adds_to_it(
    graph, store, monkeypatch, where, name, words
):
    expected = lc.run(graph, out=store, **RUN).compute()
    monkeypatch.setattr(where, name, "99.0.0")
    assert_same_bits(lc.run(graph, out=store, **RUN), expected)
    unfinish(store)
    assert_refused(graph, store, words)


def as_first_released(store, **run):
    record = json.loads((store / ".lifecycle/run.json").read_text()) | {"lifecycle_version": "0.1.0"}
    del record["computation"]
    record["run"] |= run
    (store / ".lifecycle/run.json").write_text(json.dumps(record))


def test_an_earlier_releases_store_of_a_bundled_graph_that_was_since_edited_opens(store):
    expected = lc.run("snake_river", out=store, backend="numpy").compute()
    as_first_released(store, graph="earlier", data=["earlier"])
    xr.testing.assert_equal(lc.run("snake_river", out=store, backend="numpy").compute(), expected)


def test_an_earlier_releases_store_is_not_taken_in_silence_for_an_edited_graphs(graph, store):
    lc.run(graph, out=store, **RUN)
    as_first_released(store)
    graph.write_text(GRAPH.replace("unused: 1", "unused: 2"))
    with pytest.warns(lc.LifecycleWarning, match="W580.*may be another graph"):
        lc.run(graph, out=store, **RUN)
    graph.write_text(GRAPH.replace("500 fish", "501 fish"))
    with pytest.raises(lc.LifecycleError, match="E582 This store holds a run with another graph"):
        lc.run(graph, out=store, **RUN)


def test_a_store_that_records_no_computation_is_judged_by_its_numbers(graph, store):
    lc.run(graph, out=store, **RUN)
    as_first_released(store)
    assert lc.run(graph, out=store, **RUN).attrs["lifecycle_version"] == "0.1.0"
    chunk = max((store / "recruits").glob("c.*"))
    (np.fromfile(chunk) * 1.001).tofile(chunk)
    with pytest.warns(lc.LifecycleWarning, match="W580 This store was made by lifecycle 0.1.0"):
        assert_same_bits(lc.run(graph, out=store, **RUN), xr.open_zarr(store).compute())


def test_edits_that_decide_nothing_do_not_stop_a_resume(graph, store, computed):
    lc.run(graph, out=store, **RUN)
    unfinish(store)
    edited = GRAPH.replace("Productivity", "Recruits for each spawner").replace("unused: 1", "unused: 2")
    *start, one, other = edited.splitlines()
    graph.write_text("\n".join(["# A remark", "title: The river", *start, other, one]))
    computed.clear()
    result = lc.run(graph, out=store, **RUN)
    assert 0 < sum(computed) < 50
    xr.testing.assert_identical(result.compute(), lc.run(graph, **RUN))
    graph.write_text(GRAPH.replace("500 fish", "501 fish"))
    with pytest.raises(lc.LifecycleError, match="E582 This store holds a run with another graph"):
        lc.run(graph, out=store, **RUN)


def test_only_edits_to_code_change_its_digest(tmp_path):
    def digest(folder, name, text):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_bytes(text)
        return code.source_digest(SimpleNamespace(__path__=[tmp_path / folder]))

    first = digest("first", "a.py", b"x = 1\n")
    assert (
        first == digest("renamed", "b.py", b"# Why\r\n\r\nx = 1\r\n") != digest("edited", "a.py", b"x = 2\n")
    )


@pytest.mark.slow
def test_a_copy_elsewhere_resumes_until_its_library_is_edited(graph, store, tmp_path):
    for folder in ("lifecycle", "graphs", "units"):
        shutil.copytree(Path(__file__).parents[3] / folder, tmp_path / "copy" / folder)
    script = (
        "import sys, numpy as np, lifecycle as lc; lc.run(sys.argv[1], lc.grid(a=np.linspace(1, 3, 10)), "
    )
    script += "replicates=5, seed=1, backend='numpy', out=sys.argv[2])"

    def resume():
        unfinish(store)
        command, other_order = [sys.executable, "-c", script, graph, store], {"PYTHONHASHSEED": "7"}
        return subprocess.run(
            command, cwd=tmp_path / "copy", env=os.environ | other_order, capture_output=True, timeout=240
        )

    expected = lc.run(graph, out=store, **RUN).compute()
    assert (done := resume()).returncode == 0, done.stderr
    assert_same_bits(xr.open_zarr(store), expected)
    for file in (tmp_path / "copy/graphs/library").glob("*.yaml"):
        head, name, rest = file.read_text(encoding="utf-8").partition("  beverton_holt(")
        file.write_text(head + name + rest.replace("value: ", "value: 1.01 * ", 1), encoding="utf-8")
    assert b"E582 This store was begun with another library function" in resume().stderr
