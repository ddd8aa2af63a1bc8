import re
import shutil
from pathlib import Path

import pytest
import xarray as xr

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.commands.help import explanations

TEMPLATES = {
    path.stem: path for folder in (bundled.GRAPHS, bundled.TEMPLATES) for path in folder.glob("*.yaml")
}


def test_list_names_every_model_and_template(command):
    out = command("list").out
    assert set(TEMPLATES) <= set(out.split())
    assert lc.load("snake_river").title in out


def test_the_starter_checks_cleanly_and_runs(command):
    assert command("new 'my river'").status == 0
    status, out, err = command("check 'my river.yaml'")
    assert (status, err) == (0, "")
    assert out.startswith("my_river: ")
    assert out.endswith("No faults found.\n")
    result = lc.run("my river.yaml", scenario=["baseline", "restored"])
    assert 0 < result.mean_spawners[0] < result.mean_spawners[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(TEMPLATES))
def test_a_copy_reads_its_own_files(command, name):
    assert command(f"new work/copy --from {name}").status == 0
    copy, original = lc.load("work/copy.yaml"), lc.load(TEMPLATES[name])
    assert list(copy.parameters) == list(original.parameters)
    assert sorted(copy.data_files.values()) == sorted(original.data_files.values())
    text = Path("work/copy.yaml").read_text(encoding="utf-8")
    assert all(Path("work", file).is_file() for file in re.findall(r"file: *([\w./-]+\.\w+)", text))


def test_a_copy_brings_its_base_and_data_along(command, tmp_path, monkeypatch):
    package = tmp_path.resolve() / "package"
    for name, text in {
        "graphs/child.yaml": "# a comment\nname: child\nextends: base.yaml\n",
        "graphs/base.yaml": "time: {first: 2000, last: 2001}\nformulas: {twice: 2 * flow}\n"
        "parameters:\n  flow: {dims: [year], value: {file: ../data/base/flow.csv, column: flow}}\n",
        "data/base/flow.csv": "year,flow\n2000,3\n2001,4\n",
        "data/base/README.md": "Made up.",
    }.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    monkeypatch.setattr(bundled, "GRAPHS", package / "graphs")
    monkeypatch.setattr(bundled, "DATA", package / "data")
    assert command("new mine --from child").status == 0
    shutil.rmtree(package)
    assert lc.run("mine.yaml", backend="numpy").twice.values.tolist() == [6, 8]
    assert Path("mine.yaml").read_text().startswith("# a comment\nname: mine\n")
    assert Path("mine_files/base/README.md").read_text() == "Made up."


def test_a_copy_gives_the_same_results(command):
    command("new copy --from snake_river")
    xr.testing.assert_equal(lc.run("copy.yaml", backend="numpy"), lc.run("snake_river", backend="numpy"))


def test_new_refuses_and_never_overwrites(command):
    Path("mine.yaml").write_text("precious")
    assert "E905" in command("new mine --from snake_river").err
    assert "E905" in command("new folder/").err
    assert "E904" in command("new other --from snake").err
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]


def test_check_reports_all_faults(command):
    Path("a.yaml").write_text("time: {first: 1, last: 2}\nformulas:\n  a: nothing\n  b: 1 fish + 1 egg\n")
    status, out, err = command("check a.yaml")
    assert (status, out) == (2, "")
    assert re.findall(r"a\.yaml:(\d):", err) == ["3", "4"]
    assert "2 faults." in err


def test_check_marks_a_parameter_that_nothing_reads(command):
    Path("a.yaml").write_text("time: 1..2\nparameters: {kept: 1, forgotten: 2}\nformulas: {x: kept}\n")
    marked = [line.split()[0] for line in command("check a.yaml").out.splitlines() if "in no formula" in line]
    assert marked == ["forgotten"]


def test_draw(command):
    assert command("draw snake_river --view inputs").err == "Wrote snake_river_inputs.svg\n"
    assert command("draw snake_river a.dot").status == 0
    assert Path("a.dot").read_text(encoding="utf-8").startswith("digraph")
    assert command("draw snake_river --out -").out.startswith("<svg")


def test_help(command):
    assert command("help e010").out.startswith("E010 Not a unit\n\nThe word")
    assert "E903" in command("help E99999").err
    assert set(explanations()) <= set(command("help codes").out.split())
    assert command("--version").out == f"lifecycle {lc.__version__}\n"
    assert "Did you mean `run`?" in command("rnu").err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(command, name):
    assert f"\n  {name} " in command("").out
    assert command(f"{name} --help").out == command(f"help {name}").out
    assert command(f"{name} --help").out.startswith(f"usage: lifecycle {name}")


def test_every_code_is_explained_once_and_every_explanation_is_used():
    def found(pattern, paths):
        return [code for path in paths for code in re.findall(pattern, path.read_text(encoding="utf-8"))]

    used = found(r"""["']([EW]\d{3})["']""", Path(lc.__file__).parent.rglob("*.py"))
    explained = found(r"(?m)^## ([EW]\d{3}) ", bundled.EXPLANATIONS.glob("*.md"))
    assert sorted(set(used)) == sorted(explained) == sorted(explanations())
