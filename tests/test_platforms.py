"""What the package needs installed, and what differs on other systems."""

import ast
import errno
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import lifecycle as lc
from lifecycle.backends.llvm import jit
from lifecycle.cli import console, entry

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
WITHOUT_EXTRAS = """
import sys
from importlib.machinery import PathFinder

find, extras = PathFinder.find_spec, ["dask", "distributed", "zarr", "locket", "cloudpickle", "pyarrow"]
PathFinder.find_spec = lambda name, *more: None if name in extras else find(name, *more)
import lifecycle as lc
from lifecycle.cli import main
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.entry import parser_for
from lifecycle.engine.memory import free_bytes
import psutil

sys.modules["resource"] = None  # as on Windows; psutil itself needs it here

assert all(getattr(lc, name) for name in lc.__all__) and all(map(parser_for, COMMANDS)) and free_bytes()
for option in ("--out=r.csv", "--out=r.nc", "--out=r.xlsx", "--out=r.parquet", "--out=r.zarr", "--workers=1"):
    print(main(["run", "snake_river", option]))
try:
    lc.run("snake_river", lazy=True)
except lc.LifecycleError as error:
    print(error.code)
"""


def plain(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-").replace(".", "-")


def imported_packages():
    for file in (ROOT / "lifecycle").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


@pytest.mark.slow
def test_what_is_imported_is_declared_with_a_lower_bound_and_nothing_else_is():
    declared = PROJECT["dependencies"] + EXTRAS["scale"] + EXTRAS["parquet"] + EXTRAS["editor"]
    assert all(">=" in requirement for requirement in declared)
    homes = packages_distributions()
    foreign = set(imported_packages()) - sys.stdlib_module_names - {"lifecycle"}
    used = {plain(homes[package][0]) for package in foreign}
    # xarray imports h5netcdf and cftime, and `distributed` is an extra of dask. Of django-ace only files are used.
    assert (used | {"h5netcdf", "cftime", plain("django-ace")}) - {"distributed"} == set(map(plain, declared))


@pytest.mark.slow
def test_the_extras_and_unix_s_own_modules_are_not_needed(tmp_path):
    # Text opened in the default encoding would be misread on Windows.
    strict = ["-X", "warn_default_encoding", "-W", "always::EncodingWarning"]
    done = subprocess.run(
        [sys.executable, *strict, "-c", WITHOUT_EXTRAS], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["0", "0", "0", "2", "2", "2", "E580"], done.stderr
    assert (done.stderr.count("zarr>="), done.stderr.count("pyarrow>=")) == (2, 1)
    assert not re.search(re.escape(str(ROOT / "lifecycle")) + r"\S+ EncodingWarning", done.stderr)


@pytest.mark.parametrize(
    ("platform", "path", "typed"),
    [
        ("win32", r"fits\river.yaml", r"fits\river.yaml"),
        ("win32", "my river.yaml", '"my river.yaml"'),
        ("darwin", "my river.yaml", "'my river.yaml'"),
    ],
)
def test_a_suggested_command_suits_the_system_s_shell(monkeypatch, platform, path, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        assert console.quoted(path) == typed


@pytest.mark.parametrize(
    ("triple", "count"),
    [("arm64-apple-darwin23", 32), ("aarch64-unknown-linux-gnu", 32), ("x86_64-pc-windows-msvc", 16)],
)
def test_registers_are_counted_where_the_processor_lists_no_features(monkeypatch, triple, count):
    monkeypatch.setattr(jit, "_host_features", dict)
    monkeypatch.setattr(jit.llvm, "get_process_triple", lambda: triple)
    assert (jit.register_count(), jit.register_lanes()) == (count, 2)


def test_a_closed_pipe_is_no_error_on_windows(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert entry._system_refusal(OSError(errno.EINVAL, "Invalid argument")) == entry.PIPE_CLOSED
    assert not capsys.readouterr().err


def test_a_saved_fit_with_windows_line_endings_may_be_replaced(tmp_path):
    model = {"time": {"first": 1, "last": 3}, "parameters": {"a": 1}, "formulas": {"y": "a * year / year"}}
    path = tmp_path / "fitted.yaml"
    for level in (2, 5):
        lc.fit(model, "a", {"y": {1: level - 0.1, 2: level, 3: level + 0.1}}, save=path)
        path.write_bytes(b"\r\n".join(path.read_bytes().splitlines()))
    assert lc.run(path, scenario="fitted").y.mean() == pytest.approx(5)
