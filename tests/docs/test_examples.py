"""Every example in the README and the manual runs, and prints what the page shows."""

import shutil
from pathlib import Path

import pytest

from tests.docs.examples import Reader, blocks_of

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): text
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if "```" in (text := path.read_text(encoding="utf-8"))
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "110")
    Path("docs").mkdir()
    shutil.copy(ROOT / "docs" / "river.yaml", "docs")


def follow(page, name="page"):
    reader = Reader()
    for block in blocks_of(page):
        try:
            reader.follow(block)
        except Exception as error:
            error.add_note(f"In the example at {name}:{block.line}")
            raise
    return reader


FIRST_READ = ("README.md", "docs/tutorial.md", "docs/language.md")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in FIRST_READ else [pytest.mark.slow]) for name in PAGES]
)
def test_the_examples_run(name):
    reader = follow(PAGES[name], name)
    if reader.r_blocks and not reader.run_r():
        pytest.skip("The examples in R were NOT run, though the others were: install R and its ncdf4.")


def test_the_readme_shows_the_graph_that_it_runs():
    assert Path("docs/river.yaml").read_text(encoding="utf-8") in PAGES["README.md"]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("sh", "lifecycle run nothing.yaml"),
        ("sh", "# Needs a cluster.\nlifecycle run snake_river --wrokers 2"),
        ("console", "$ lifecycle --version\nlifecycle 0.0.0"),
        ("python", "[0.5, 1 / 3]  # 0.5 and 0.34"),
        ("yaml", "edges: {a -> b: {survivl: 1}}"),
        ("yaml", "time: 2000..2001\nformulas: {a: 1 fish + 1 egg}"),
        ("", "lifecycle list"),
    ],
)
def test_a_wrong_example_is_caught(kind, text):
    with pytest.raises(AssertionError):
        follow(f"```{kind}\n{text}\n```\n")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["docs/escapement-goal.md", "docs/estimation.md"])
def test_the_examples_that_sample_run_too(name, monkeypatch):
    monkeypatch.setenv("SLOW_EXAMPLES", "1")
    follow(PAGES[name], name)
