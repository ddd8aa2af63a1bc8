"""The JSON Schema that editors use: it takes what the loader takes, and marks plain slips."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import lifecycle as lc
from lifecycle import bundled
from lifecycle.analysis.registry import ANALYSES
from lifecycle.analysis.studies.claims import SIDES
from lifecycle.analysis.studies.reading import read_recipe
from lifecycle.cli import main
from lifecycle.model.definitions import STATUSES
from lifecycle.spec.nodes import Map
from tests.docs.editor import SCHEMA, slips

DEFINITIONS = SCHEMA["definitions"]

# One of everything that has keys of its own.
EVERYTHING = """
time: {first: 2000, last: 2001}
dimensions: {age: 1..2}
include: {delta: {file: delta_survival}}
parameters: {flow: {dims: [year], value: {file: flow.csv}}}
tables: {gauge: {file: flow.csv, dims: [year], columns: {gauged: {column: flow}}}}
functions: {twice(x): 2 * x}
formulas: {more: twice(flow)}
observations: {flow: "normal(1, 1)"}
stages: {fry: {traits: {weight: 1 g}}}
edges: {outside -> fry: {release: 1 fish}}
studies:
  cited: {published: {values: {more: 2}, tolerance: 1}}
"""
OWNERS = {
    "a graph": SCHEMA,
    "`time`": DEFINITIONS["time"],
    "an included part": DEFINITIONS["part"],
    "a file value": DEFINITIONS["file"],
    "a table": DEFINITIONS["table"],
    "a column": DEFINITIONS["column"],
    "an observation": DEFINITIONS["observation"],
    "an edge": DEFINITIONS["edge"],
    "a report": SCHEMA["properties"]["report"],
    "`published`": DEFINITIONS["comparison"],
} | {
    f"a {kind}": DEFINITIONS[kind]
    for kind in ("dimension", "parameter", "function", "formula", "stage", "trait", "study", "run")
}


def test_it_is_a_valid_schema_that_describes_every_key():
    Draft7Validator.check_schema(SCHEMA)
    for entry in (SCHEMA, *DEFINITIONS.values()):
        for key, rule in entry.get("properties", {}).items():
            assert DEFINITIONS.get(rule.get("$ref", "").rpartition("/")[2], rule)["description"], key


@pytest.mark.parametrize("path", sorted(bundled.GRAPHS.rglob("*.yaml")), ids=lambda path: path.stem)
def test_it_accepts_every_bundled_file(path):
    assert slips(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("text", "marked"),
    [
        ("paramters: {a: 1}", "paramters"),
        ("format: 2", "2"),
        ("time: {first: 2000, end: 2010}", "end"),
        ("dimensions: {age: {labels: 1..3, plus_group: maybe}}", "maybe"),
        ("parameters: [a, b]", "object"),
        ("parameters: {a: {value: 1, units: cfs}}", "units"),
        ("parameters: {a: {value: 1, status: guessed}}", "guessed"),
        ("parameters: {a: {value: {natural: {file: a.csv, colum: b}}}}", "colum"),
        ("formulas: {a: [1, 2]}", "[1, 2]"),
        ("stages: {fry: 100}", "100"),
        ("stages: {fry: {inital: 100}}", "inital"),
        ("edges: {fry to smolts: {survival: 0.5}}", "fry to smolts"),
        ("edges: {a -> b: [{name: one, survivl: 0.5}]}", "survivl"),
        ("edges: {a -> b: {harvest: [0.1, 0.2]}}", "[0.1, 0.2]"),
        ("edges: {a -> b: {share: min(a, b)}}", "b)"),
        ("studies: {a: {solve: {unknwon: b}}}", "unknwon"),
        ("studies: {a: {published: [{file: a.csv, tolerence: 1}]}}", "tolerence"),
    ],
)
def test_it_marks_a_slip(text, marked):
    [message] = slips(text)
    assert marked in message


def test_it_has_the_loaders_keys(tmp_path, monkeypatch):
    allowed, check_keys = {}, Map.check_keys

    def recording(self, known, owner):
        allowed[owner] = set(known)
        check_keys(self, known, owner)

    monkeypatch.setattr(Map, "check_keys", recording)
    (tmp_path / "flow.csv").write_text("year,flow\n2000,1\n2001,2\n")
    (tmp_path / "all.yaml").write_text(EVERYTHING + "".join(f"  {a}: {{{a}: {{}}}}\n" for a in ANALYSES))
    model = lc.load(tmp_path / "all.yaml")
    for study in model.studies:
        with suppress(lc.LifecycleError):  # for its lack of arguments, once their names have been checked
            read_recipe(model, study)
    for analysis in ANALYSES:
        assert set(DEFINITIONS[analysis]["properties"]) == allowed.pop(f"`{analysis}`") | allowed["a run"]
    assert {owner: set(entry["properties"]) for owner, entry in OWNERS.items()} == allowed
    assert DEFINITIONS["parameter"]["properties"]["status"]["enum"] == [*STATUSES, None]
    assert DEFINITIONS["comparison"]["properties"]["side"]["enum"] == [*SIDES, None]


def test_the_command_writes_it_and_the_line_that_it_gives_loads(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["schema"]) == 0
    line = capsys.readouterr().out.splitlines()[-1]
    assert json.loads(Path(line.partition("$schema=")[2]).read_bytes()) == SCHEMA
    Path("river.yaml").write_text(graph := f"{line}\nextends: snake_river\n")
    assert "spawners" in lc.load("river.yaml").stages

    assert main(["schema", "--out", "-"]) == 0
    assert json.loads(capsys.readouterr().out) == SCHEMA
    assert main(["schema", "--out", "river.yaml"]) == 2
    assert Path("river.yaml").read_text() == graph
