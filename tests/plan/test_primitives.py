"""A row added to the table, and nothing else, gives a function to the language and to every target."""

import json
import subprocess
import sys

import numpy as np
import pytest

from tests.programs import chromium
from tests.review.workbook.office import FIRST_STEP, Book, recalculated

# The other modules read the table as they are imported, so this needs a process of its own.
WITH_NEW_ROWS = """
import json, numpy as np
from lifecycle.plan.primitives import PRIMITIVES, Primitive

for row in (
    Primitive("tanh(x)", np.tanh, "Math.tanh({x})", "tanh", spreadsheet="TANH({x})", units="pure"),
    Primitive("hypot(a, b)", np.hypot, "Math.hypot({a}, {b})", "hypot", spreadsheet="({a}^2+{b}^2)^0.5", units="kept"),
):
    PRIMITIVES[row.name] = row

import lifecycle as lc
from lifecycle.engine.prepare import prepare
from lifecycle.backends.javascript import print_javascript
from lifecycle.backends.lowering.lower import lower

formulas = {"y": "tanh(k / (year - 1)) + (hypot(k * 1 m, year * 100 cm) / 1 m) ^ 3"}
graph = {"time": "1..3", "parameters": {"k": 1}, "formulas": formulas}
found = {
    backend: lc.run(graph, lc.grid(k=np.arange(1, 41)), backend=backend).y.transpose("k", "year").values.tolist()
    for backend in ("numpy", "native")
}
found["alone"] = lc.run(graph, {"k": 2}).y.values.tolist()
found["javascript"], _ = print_javascript(lower(prepare(graph).program.plan, ["y"], ()))
lc.workbook(graph, "made.xlsx")
found["refused"] = []
for slip in ("tanh(1 m)", "hypot(1 m, 1 g)", "hypot(1 m)"):
    try:
        lc.load(graph | {"formulas": {"y": slip}})
    except lc.LifecycleError as error:
        found["refused"].append(error.code)
print(json.dumps(found))
"""


def expected(k):
    return np.array([1, np.tanh(k), np.tanh(k / 2)]) + (k**2 + np.array([1, 4, 9])) ** 1.5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("new_rows")


@pytest.fixture(scope="module")
def found(folder):
    done = subprocess.run([sys.executable, "-c", WITH_NEW_ROWS], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_the_language_checks_its_arguments(found):
    assert found["refused"] == ["E303", "E303", "E302"]


def test_both_back_ends_run_it(found):
    for backend in ("numpy", "native"):
        np.testing.assert_allclose(found[backend], [expected(k) for k in range(1, 41)], rtol=1e-14)
    assert found["alone"] == found["native"][1]


def test_a_browser_runs_it(found):
    from playwright.sync_api import sync_playwright

    call = f"() => {{ const k = ({found['javascript']})(); k.input[0][0] = 2; k.run(); return [...k.output[0]]; }}"
    path = chromium()
    with sync_playwright() as playwright:
        values = playwright.chromium.launch(executable_path=path).new_page().evaluate(call)
    np.testing.assert_allclose(values, expected(2), rtol=1e-14)


@pytest.mark.usefixtures("found")
def test_a_spreadsheet_runs_it(folder):
    (book,) = recalculated([Book(folder / "made.xlsx").edited(folder / "edited.xlsx", {"k": 2})], folder)
    values = [book.cells["Model"][book.rows("Model")["y"], FIRST_STEP + step] for step in range(3)]
    np.testing.assert_allclose(values, expected(2), rtol=1e-13)
