"""A model's text and its digest hold on other machines and in later releases."""

import shutil

import networkx as nx
import pytest
from ruamel.yaml import YAML

from lifecycle import bundled
from tests.model.graphs import HEAD, read, read_text


@pytest.mark.parametrize("name", ["winter_run", "rogue_umpqua"])
def test_a_bundled_model_is_saved_without_the_folder_it_is_installed_in(name, tmp_path):
    (tmp_path / "delta_survival.yaml").write_text("doc: Not the bundled part of this name.")
    model = read(name)
    assert bundled.GRAPHS.parent.as_posix() not in model.to_yaml()
    copy = read_text(tmp_path, model.to_yaml())
    assert (copy, copy.spec) == (model, model.spec)


def test_a_graph_saved_for_a_folder_moves_with_its_files(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    (here / "saved").mkdir(parents=True)
    (here / "~flow.csv").write_text("year,flow\n2000,3\n")
    (here / "part.yaml").write_text("parameters: {k: 2}")
    entries = "include: {p: part}\nparameters: {flow: {file: ./~flow.csv, gaps: hold}}"
    model = read_text(here, HEAD + entries)
    assert "file: ../part.yaml" in model.to_yaml(here / "saved")
    assert "file: ./~flow.csv" in model.to_yaml(here)
    (here / "saved" / "m.yaml").write_text(model.to_yaml(here / "saved"))
    shutil.move(here, there)
    assert read(there / "saved" / "m.yaml") == model


def test_a_parameter_called_file_is_not_a_path(tmp_path):
    model = read_text(tmp_path, HEAD + "parameters: {file: 1 m}")
    assert "file: 1 m" in model.to_yaml(tmp_path / "other")


def test_a_digest_is_the_one_that_earlier_releases_recorded():
    graph = """
dimensions: {age: 1..2}
time: 2000..2001
parameters: {k: {dims: [age], value: [1 m, 2 m], prior: "normal(1 m, 1 m)"}}
functions: {"f(x, y=1)": -x * y}
formulas: {a: "interpolate(magnitude(k[age=1..2], m), [0, 1], [0, f(1)])", b: "'word'"}
stages: {s: {dims: [age], initial: [1, 2], traits: {w: 1 g}}}
edges: {s -> s: {survival: 0.5, advance: age, delay: 1 year}}
scenarios: {one: {"k[age=1]": 3 m}}
studies: {plain: {published: {file: table.csv}}}
"""
    recorded = "ab658033297fee92ea070c505dbbd24fa591a98fb8055979ec2022a9d83478a9"
    assert read(YAML(typ="safe").load(graph)).digest == recorded


def test_overflow_is_an_edge_of_the_networkx_graph():
    model = read("tuolumne")
    assert nx.has_path(model.graph, "spawners", "recruits")
    assert read(model.graph) == model
