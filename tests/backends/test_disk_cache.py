"""Compiled code and loaded models that outlast the process."""

import os
import sys

import numpy as np
import pytest

from lifecycle import disk_cache
from lifecycle.backends.llvm import codegen, jit
from lifecycle.backends.llvm.kernel import NativeKernel
from lifecycle.cli import kept_models
from lifecycle.errors import LifecycleWarning
from lifecycle.plan import build as b
from lifecycle.plan.kernel import Assumptions
from lifecycle.plan.nodes import TIME, Input, Plan
from tests.backends.plans import run

X = Input(frozenset(), (), "x")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LIFECYCLE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "code"


@pytest.fixture
def work(monkeypatch):
    """What has been lowered, and what has been compiled."""
    done, generate, optimised = [], codegen.generate, jit._optimised
    monkeypatch.setattr(codegen, "generate", lambda *given: done.append("lowered") or generate(*given))
    monkeypatch.setattr(
        jit, "_optimised", lambda text, *more: (text and done.append("compiled")) or optimised(text, *more)
    )
    return done


def scaled(factor=2.0, x=3.0, assume=False):
    """Through a table, and a function of the C library."""
    wave = b.apply("sin", b.multiply(X, b.constant([factor, 5.0] * 7, TIME)))
    plan, inputs = Plan({TIME: 14}, {"y": wave}), {"x": np.array(x)}
    kernel = NativeKernel(plan, ["y"], (), 1, 0, Assumptions(inputs, {}) if assume else None)
    assert run(kernel, plan, ["y"], inputs, 1)[0]["y"][0, 0] == pytest.approx(np.sin(factor * x))


def test_the_same_plan_is_neither_lowered_nor_compiled_again(work):
    scaled()
    scaled(x=4.0)
    assert work == ["lowered", "compiled"]


def test_other_constants_assumptions_or_processors_get_code_of_their_own(work, monkeypatch):
    for keywords in ({}, {"factor": 7.0}, {"assume": True}, {"assume": True, "x": 4.0}):
        scaled(**keywords)
    assert work.count("lowered") == 4
    work.clear()
    plainest = jit.processor()[0], "", ""
    monkeypatch.setattr(jit, "processor", lambda: plainest)
    scaled()
    assert "compiled" in work


@pytest.mark.parametrize("damage", [lambda stored: b"", lambda stored: stored[:-9] + bytes(9) + b"x", None])
def test_a_damaged_or_swapped_entry_is_made_again(folder, work, damage):
    scaled()
    files = list(folder.iterdir())
    for file, other in zip(files, [file.read_bytes() for file in files][::-1], strict=True):
        file.write_bytes(damage(file.read_bytes()) if damage else other)
    scaled()
    scaled()
    assert work == ["lowered", "compiled"] * 2


def test_a_folder_that_cannot_be_made_only_costs_time(folder, work):
    folder.parent.write_text("a file in its way")
    scaled()
    scaled()
    assert work == ["lowered", "compiled"] * 2


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such modes")
def test_only_a_private_folder_is_used(folder):
    disk_cache.write("key", lambda: b"contents")
    assert [path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())] == [0, 0]
    assert disk_cache.read("key") == b"contents"
    folder.chmod(0o777)
    assert disk_cache.read("key") is None


def test_the_entries_unused_for_longest_go_first_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 4500)
    for number in range(4):
        disk_cache.write(number, lambda: bytes(1000))
        os.utime(disk_cache._path_of(number), (number, number))
    (folder / "notes.txt").write_bytes(bytes(9000))
    assert disk_cache.read(0)
    disk_cache.write(4, lambda: bytes(1000))
    assert [number for number in range(5) if disk_cache.read(number)] == [0, 2, 3, 4]
    assert (folder / "notes.txt").exists()


def test_a_kept_model_serves_only_while_its_files_are_the_same(tmp_path, monkeypatch):
    loads, load = [], kept_models.load
    monkeypatch.setattr(kept_models, "load", lambda source: loads.append(source) or load(source))
    monkeypatch.setattr(kept_models, "_SLOW_SECONDS", -1)
    monkeypatch.setattr(kept_models, "_SETTLED_SECONDS", -1)
    monkeypatch.chdir(tmp_path)
    data = tmp_path / "rates.csv"
    data.write_text("year,rate\n2000,0.5\n2001,0.25")
    (tmp_path / "river.yaml").write_text(
        "time: {first: 2000, last: 2001}\ninclude: {part: juvenile_movement}\n"
        "parameters: {rate: {dims: [year], value: {file: rates.csv}, range: [0, 0.4]}}"
    )

    def loaded():
        with pytest.warns(LifecycleWarning, match="outside its range"):
            return kept_models.load_kept("river.yaml")

    assert loaded() == loaded()
    assert len(loads) == 1
    data.write_text("year,rate\n2000,0.7\n2001,0.25")
    assert loaded().parameters["rate"].values[0] == 0.7
    (tmp_path / "juvenile_movement.yaml").write_text("parameters: {mine: 1}")
    assert "part.mine" in loaded().parameters
