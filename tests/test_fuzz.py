"""Any graph gives a model or a LifecycleError, and any model a result or a LifecycleError."""

import copy
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifecycle as lc
from lifecycle.compiler.functions import BUILT_IN
from lifecycle.model.library import library
from tests.fuzzing import examples
from tests.graphs import seeded

GRAPH = {
    "time": {"first": 2000, "last": 2003},
    "dimensions": {"age": "1..3", "origin": ["wild", "reared"], "one": [7]},
    "parameters": {
        "rate": {"dims": ["age"], "value": [0.1, "missing", 0.9]},
        "mix": {"dims": ["age", "to_age"], "value": 1 / 3},
        "flow": {"dims": ["year"], "unit": "cfs", "value": [1, 0, 3, 4]},
        "T": "10 degC",
        "k": {"value": 2, "range": [0, 5], "prior": "lognormal(2, 0.1)"},
        "kind": {"choices": ["wild", "other"], "value": "other"},
    },
    "functions": {"f(x, y=1)": "x * y"},
    "formulas": {"x": "k", "y": "x"},
    "stages": {
        "a": {"dims": ["age"], "initial": [1, 0, 3], "traits": {"mass": "1 g"}},
        "b": {"dims": ["age", "origin"], "traits": {"mass": "2 g"}},
        "c": {},
    },
    "edges": {
        "a -> b": {"name": "e", "harvest": 0.5, "into": {"origin": "wild"}},
        "a -> a": {"advance": "age", "delay": "1 year"},
        "b -> c": {},
        "outside -> c": {"release": "5 fish"},
    },
    "scenarios": {"s": {"k": 3}},
}
DATED = {"first": "2000-01-01", "last": "2000-04-01", "step": "1 month"}
ATOMS = """0 1 2 -1 0.5 1e308 2001 missing pi step elapsed true rate mix flow T k kind x y a b c a.mass e.taken e.died
e.arrived taken age to_age origin one year date month wild other "wild" 2000-02-01""".split()  # noqa: SIM905
ATOMS += ["3 fish", "1 year", "2 month", "5 degC", "1 g", "20 %", "[1, 2]", "[]", "[0 cfs, 2 cfs]"]
KEYWORDS = ["weights", "by", "steps", "exclusive", "skip_missing", "over", "y"]
OPERATORS = ["+", "-", "*", "/", "^", "<", "==", ">=", "and", "or"]
EDGE_KEYS = (
    "harvest take fecundity offspring survival survivors where split delay in_transit overflow advance"
)
PLACES = [
    *[("formulas", "x")] * 12,
    *(("edges", edge, key) for edge in ("a -> b", "a -> a", "outside -> c") for key in EDGE_KEYS.split()),
    ("edges", "outside -> c", "release"),
    *(
        ("edges", "a -> b", key, part)
        for key, part in [("into", "age"), ("advance", "age"), ("traits", "mass")]
    ),
    *(("stages", "a", key) for key in ("initial", "given", "unit", "dims", "like")),
    *(("parameters", "k", key) for key in ("value", "prior", "range", "unit", "gaps")),
    ("functions", "f(x, y=1)"),
    ("scenarios", "s", "k"),
    ("dimensions", "one"),
]


def expression(random, depth):
    def inner():
        return expression(random, depth - 1)

    form = random.randrange(8) if depth else 0
    if form < 2:
        return random.choice(ATOMS)
    if form < 4:
        return f"({inner()} {random.choice(OPERATORS)} {inner()})"
    if form == 4:
        choice = random.choice([inner(), f"{random.choice(ATOMS)}..{random.choice(ATOMS)}"])
        return f"({inner()})[{random.choice(['age', 'origin', 'year', 'date', 'month', 'one'])}={choice}]"
    arguments = [inner() for _ in range(random.choice([1, 1, 2, 2, 2, 3, 4]))]
    if len(arguments) > 1 and random.random() < 0.4:
        arguments[1] = random.choice(["age", "year", "origin"])
    arguments += [f"{random.choice(KEYWORDS)}={inner()}"] * (random.random() < 0.15)
    return f"{random.choice([*BUILT_IN, *BUILT_IN, *library(), 'f', '-', 'not '])}({', '.join(arguments)})"


def mutated(random):
    graph = copy.deepcopy(GRAPH)
    if random.random() < 0.2:
        graph["time"], graph["parameters"]["flow"]["dims"] = DATED, ["date"]
        graph["edges"]["a -> a"]["delay"] = "1 month"
    for _ in range(random.choice([1, 1, 2])):
        *path, key = random.choice(PLACES)
        entry = graph
        for name in path:
            entry[name] = entry[name] if isinstance(entry.get(name), dict) else {}
            entry = entry[name]
        entry[key] = expression(random, random.choice([0, 1, 1, 2]))
    return graph


def attempt(graph, random):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lc.LifecycleWarning)
        try:
            model = lc.load(graph)
            inputs = lc.grid(k=[2, 0, -1, np.inf, np.nan]) if random.random() < 0.5 else {}
            chance = {"replicates": 2, "seed": 1, "uncertainty": True, "demographic": random.random() < 0.5}
            keywords = chance if random.random() < 0.2 else {}
            expected = lc.run(model, inputs, backend="numpy", **keywords)
        except lc.LifecycleError as error:
            assert error.code and error.remedy
            return
        if random.random() < 0.25:
            actual = lc.run(model, inputs, **keywords)
            np.testing.assert_array_equal(actual.flagged, expected.flagged)
            sound = ~expected.flagged
            for name in ("a", "c", "x"):
                np.testing.assert_allclose(actual[name].where(sound), expected[name].where(sound), 1e-9, 1e-9)


@pytest.mark.slow
@settings(seeded, max_examples=examples(250))
@given(st.randoms(use_true_random=True))
def test_any_graph_gives_a_result_or_a_clear_error(random):
    attempt(mutated(random), random)
