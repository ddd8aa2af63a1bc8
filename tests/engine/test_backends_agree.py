import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings

import lifecycle as lc
from tests.fuzzing import examples
from tests.graphs import SWEPT, graphs, seeded

KNOB = lc.grid({SWEPT: np.linspace(0, 1, 19)})


def assert_close_to_stock(model, actual, expected):
    stock = max(float(abs(expected[name]).max()) for name in model.stages)
    for name in actual.data_vars:
        np.testing.assert_allclose(actual[name] * 1.0, expected[name] * 1.0, rtol=1e-12, atol=1e-12 * stock)


@pytest.mark.slow
@settings(seeded, max_examples=examples(25))
@given(graphs())
def test_native_matches_numpy(graph):
    model = lc.load(graph)
    expected = lc.run(model, KNOB, backend="numpy")
    assert not expected.flagged.any()
    assert_close_to_stock(model, lc.run(model, KNOB), expected)


@pytest.mark.slow
@settings(seeded, max_examples=examples(8))
@given(graphs())
def test_keeping_less_changes_nothing_and_neither_does_running_alone(graph):
    model = lc.load(graph)
    keep = ["final", "average"]
    swept = lc.run(model, KNOB, keep=keep)
    expected = lc.run(model, KNOB, backend="numpy")
    assert_close_to_stock(model, swept, expected)
    alone = lc.run(model, lc.grid({SWEPT: [1.0]}), keep=keep)
    xr.testing.assert_equal(alone, swept.isel({SWEPT: [-1]}))


@pytest.mark.slow
@settings(seeded, max_examples=examples(25))
@given(graphs())
def test_a_graph_loads_back_equal_and_its_order_does_not_matter(graph):
    model = lc.load(graph)
    assert lc.load(model.graph) == model
    backwards = graph | {key: dict(reversed(graph[key].items())) for key in ("stages", "edges", "formulas")}
    assert_close_to_stock(model, lc.run(backwards, backend="numpy"), lc.run(model, backend="numpy"))
