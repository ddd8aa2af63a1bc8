"""The advice for a missing extra."""

import re
import shlex
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from lifecycle import extras

ROOT = Path(__file__).parents[1]
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
(ARROW,) = EXTRAS["parquet"]


@pytest.fixture(autouse=True)
def linux_with_pip(monkeypatch):
    monkeypatch.setattr(extras, "sys", type("Sys", (), {"platform": "linux", "executable": "/my env/python"}))
    monkeypatch.setattr(extras, "find_spec", lambda name: True)


def test_nothing_advises_installing_the_package_by_its_name():
    """It is on no index, so that would fail, or fetch a stranger's package."""
    by_name = re.compile(
        r"(?:install|add)\s+(?:-\S+\s+)*[\"'`]*(?:salmon[-_]lifecycle|lifecycle\[)|salmon-lifecycle\["
    )
    files = [ROOT / "README.md"]
    files += [file for folder in ("lifecycle", "docs", "graphs") for file in (ROOT / folder).rglob("*")]
    texts = [file for file in files if file.suffix in (".py", ".md", ".yaml", ".js", ".html")]
    assert [file for file in texts if by_name.search(file.read_text("utf-8"))] == []


@pytest.mark.parametrize("extra", EXTRAS)
def test_the_command_names_this_python_and_the_extras_own_packages(extra):
    words = shlex.split(extras.install_command(extra))
    assert words[:4] == ["/my env/python", "-m", "pip", "install"]
    assert set(words[4:]) >= {wanted for wanted in EXTRAS[extra] if "salmon" not in wanted}
    assert not any("salmon" in word for word in words)


def test_away_from_a_checkout_the_wheels_record_is_read(monkeypatch, tmp_path):
    recorded = [
        "numpy>=2",
        "a[b,c]>=1; extra == 'x'",
        "d; (os_name == 'nt') and extra == 'x'",
        "e; extra == 'y'",
    ]
    monkeypatch.setattr(extras, "__file__", str(tmp_path / "lifecycle/extras.py"))
    monkeypatch.setattr(metadata, "requires", lambda name: recorded)
    assert shlex.split(extras.install_command("x"))[4:] == ["a[b,c]>=1", "d; (os_name == 'nt')"]


@pytest.mark.parametrize(
    ("python", "typed"),
    [
        (r"C:\env\python.exe", r"C:\env\python.exe"),
        (r"C:\Jo O'Neil\python.exe", r'''& "C:\Jo O'Neil\python.exe"'''),
        (r"\\host\c$\python.exe", r'& "\\host\c`$\python.exe"'),
    ],
)
def test_powershell(python, typed):
    extras.sys.platform, extras.sys.executable = "win32", python
    assert extras.install_command("parquet") == f'{typed} -m pip install "{ARROW}"'


def test_an_environment_without_pip(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    monkeypatch.setattr(extras.shutil, "which", lambda name: name)
    assert extras.install_command("parquet") == f"uv pip install --python '/my env/python' '{ARROW}'"
    monkeypatch.setattr(extras.shutil, "which", lambda name: None)
    assert extras.install_command("parquet").startswith(
        "'/my env/python' -m ensurepip; '/my env/python' -m pip"
    )
