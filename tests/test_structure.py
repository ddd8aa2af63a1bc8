import grimp
import networkx as nx
import pint
import pytest

import lifecycle as lc
from tests.bundled_models import MODELS


def test_no_files_import_each_other_in_a_circle():
    imports = grimp.build_graph("lifecycle", exclude_type_checking_imports=True, cache_dir=None)
    graph = nx.DiGraph(
        (m, other) for m in imports.modules for other in imports.find_modules_directly_imported_by(m)
    )
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_public_registry_reads_every_unit_of_a_result(name):
    model = lc.load(name)
    result = lc.run(model, keep=[*model.parameters, *model.stages, *model.formulas], backend="numpy")
    for variable in result.data_vars.values():
        assert isinstance(lc.units.Quantity(1.0, variable.attrs["units"]), pint.Quantity)
    assert lc.units.Quantity(2, "thousand * fish").to("fish").magnitude == 2000


def test_the_graph_says_what_its_entries_come_to_and_loads_back():
    model = lc.load(
        {
            "time": "1..3",
            "dimensions": {"age": "1..2"},
            "parameters": {"rate": 0.5},
            "stages": {
                "a": {"dims": ["age"], "initial": [1, 2], "traits": {"size": "2 g"}},
                "b": {"like": "a"},
            },
            "edges": {"a -> b": {"share": "rate"}, "b -> a": {"delay": "1 year"}},
        }
    )
    graph = model.graph
    assert {key: graph.nodes["b"][key] for key in ("unit", "dims", "traits", "like")} == {
        "unit": "fish", "dims": ["age"], "traits": {"size": "2.0 g"}, "like": "a",
    }  # fmt: skip
    there, back = graph.edges["a", "b", "a_to_b"], graph.edges["b", "a", "b_to_a"]
    assert (there["kind"], there["delay"], there["expressions"]) == ("share", None, {"share": "rate"})
    assert (back["kind"], back["delay"], there["reads"]) == ("remainder", "1 year", ["rate"])
    assert lc.load(graph) == model
    edited = nx.MultiDiGraph(graph)
    edited.nodes["b"]["unit"] = "thousand fish"
    assert str(lc.load(edited).stages["b"].unit) == "thousand fish"
