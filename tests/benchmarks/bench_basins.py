"""River networks from 400 to 40,000 reaches, routing beside hand-written C, and the fall run."""

import ctypes
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lifecycle as lc
from lifecycle.backends.llvm.jit import CompiledFunction
from lifecycle.backends.llvm.printer import print_llvm
from lifecycle.backends.lowering.lower import lower
from lifecycle.engine.prepare import prepare
from tests.benchmarks.measuring import ROOT, Unavailable, best, c_library, duration, speed

YEARS = 200
FALL_RUN = ROOT.parent / "shared" / "fall_run"
_ROUTING = {"survival": "survival", "advance": "reach", "overflow": "sea"}
_best = partial(best, clock=time.process_time)


def _river(size, folder, moving=_ROUTING):
    """Each reach drains to one of the fifty before it. Gives the table and the graph."""
    random, ids = np.random.default_rng(size), np.arange(size)
    below = np.maximum(ids - random.integers(1, 51, size), 0)
    table = pd.DataFrame({"id": 7 * ids + ids % 3, "flows_to": pd.array(7 * below + below % 3, "Int64")})
    table.loc[0, "flows_to"] = None
    for name, ends in {"emerging": (10, 100), "room": (20, 120), "survival": (0.8, 1)}.items():
        table[name] = random.uniform(*ends, size).round(3)
    table.to_csv(file := str(folder / f"{size}.csv"), index=False)
    columns = {"emerging": "fish", "room": "fish", "survival": None, "flows_to": {"label_of": "reach"}}
    cells = {"dims": ["reach"]}
    graph = {
        "time": f"1..{YEARS}",
        "dimensions": {"reach": {"file": file, "column": "id", "downstream": "flows_to"}},
        "tables": {"reaches": {"file": file, **cells, "index": {"reach": "id"}, "columns": columns}},
        "stages": {"passing": cells | {"initial": 0}, "settled": cells, "sea": None},
        "edges": {
            "outside -> passing": {"release": "emerging"},
            "passing -> settled": {"take": "min(passing, room)"},
            "passing -> passing": moving,
            "settled -> passing": {"survival": 0.5, "delay": "1 year"},
        },
        "formulas": {"all": "total(settled)"},
    }
    return table.assign(below=np.where(ids, below, -1)), graph


def _compile(plan):
    """Past the caches."""
    CompiledFunction(print_llvm(lower(plan, ["sea"], ()), 1).text + f"; {time.time_ns()}")


def _growth(folder):
    graphs = [_river(size, folder)[1] for size in (40_000, 400)]
    large, small = _best(*(partial(lc.load, graph) for graph in graphs), rounds=2)
    yield duration("loading, for each reach: 40,000 against 400", large / 100, small, under=1.5)
    runs = [prepare(graph, outputs=["sea"]) for graph in graphs]
    large, small = _best(*(partial(_compile, run.program.plan) for run in runs), rounds=3)
    yield duration("compiling: 40,000 reaches against 400", large, small, under=1.5)
    large, small = _best(*runs, rounds=5)
    yield duration("running, for each reach: 40,000 against 400", large / 100, small, under=1.5)
    ways = ({"into": {"reach": "flows_to"}, "where": "not is_missing(flows_to)"}, {"advance": "reach"})
    runs = [prepare(_river(3000, folder, way | {"delay": "1 year"})[1], outputs=["all"]) for way in ways]
    yield duration("3,000 reaches: `into` against `advance`", *_best(*runs, rounds=5), under=2)


def _against_c(folder):
    library = c_library(Path(__file__).parent / "baselines" / "river.c")
    for size in (400, 4000, 40_000):
        table, graph = _river(size, folder)
        model = lc.load(graph)
        order = np.argsort(model.dimensions["reach"].waves, kind="stable")
        arrays = [array.astype(np.int32) for array in (order, table.below.to_numpy())]
        arrays += [table[name].to_numpy() for name in ("emerging", "room", "survival")]
        arrays += [np.empty(size), np.empty(size), np.empty(YEARS)]
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
        in_c = partial(library.run, ctypes.c_size_t(size), ctypes.c_size_t(YEARS), *pointers)
        in_c()
        run = prepare(model, outputs=["sea"], threads=1)
        np.testing.assert_allclose(run()["sea"][:, 0], arrays[-1], rtol=1e-9)
        times = _best(run, in_c, rounds=15 if size > 400 else 300)
        yield speed(f"routing {size:,} reaches: speed against C", *times, at_least=0.5)
        if size == 400:
            bound = run.kernel(1).bound(run.fixed | {"sea": np.empty(YEARS)})
            times = _best(partial(bound.function.call, *bound.arguments), in_c, rounds=300)
            yield speed("the same, without the call's own Python", *times, at_least=0.5)


def _fall_run():
    if not FALL_RUN.is_dir():
        raise Unavailable("the fall run's data are not in ../shared")
    models = [
        lc.load(path) for path in (ROOT / "tests/agency/fall_run.yaml", FALL_RUN / "today/fall_run.yaml")
    ]
    plans = lc.grid(chosen_plan=models[0].labels("plan").tolist())
    for what, inputs in (("one plan", None), ("14 plans", plans)):
        runs = [partial(lc.run, model, inputs, keep="mean_spawners", threads=1) for model in models]
        np.testing.assert_allclose(*(run().mean_spawners for run in runs), rtol=1e-8)
        yield speed(f"fall run, {what}: speed against nine copies of a reach", *_best(*runs), at_least=1)


def measure():
    with tempfile.TemporaryDirectory() as name:
        yield from _growth(Path(name))
        yield from _against_c(Path(name))
    yield from _fall_run()
