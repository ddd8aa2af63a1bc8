"""Processor time and peak memory at ten times a usual size; each row gives its worst case."""

import gc
import json
import tempfile
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

import lifecycle as lc
from lifecycle.cli import main
from lifecycle.engine import kernels
from lifecycle.tables.writing import write_result
from tests.benchmarks import growing, jobs
from tests.benchmarks.baselines import snake_river
from tests.benchmarks.measuring import Ratio, best, duration, traced

_UNDER = 15  # ten times, with room for noise and for sorting

USUAL = {
    **{"steps": 100, "labels": 20, "cells": 500, "picks": 10, "delay": 5},
    **{"stages": 10, "branches": 10, "causes": 10, "traits": 3},
    **{"parameters": 20, "formulas": 20, "summaries": 20, "terms": 20, "depth": 9, "parts": 5},
    **{"scenarios": 30, "rows": 1100, "columns": 3, "faults": 10},
}


def _check(path):
    return partial(main, ["check", str(path)])


def _load_mapping(path):
    """Reading a file claims 2 MB, which would hide a small graph's memory."""
    return partial(lc.load, json.loads(path.read_text()))


def _loaded(operation, *arguments, **keywords):
    return lambda path: partial(operation, lc.load(path), *arguments, **keywords)


def _to_file(operation, suffix, **keywords):
    return lambda path: partial(operation, lc.load(path), path.with_suffix(suffix), **keywords)


def _diff(path):
    changed = {"extends": str(path), "parameters": {"effort": {"value": 0.4}}}
    return partial(lc.diff, lc.load(path), lc.load(changed), "abundance")


def _save(suffix):
    return lambda path: partial(write_result, lc.run(path), path.with_suffix(suffix))


# What is done with a graph's file, and the ways of growing that make it more work. `check` includes loading,
# and whatever runs a graph includes compiling it.
ON_GRAPHS = {
    "load and check": {"check": (_check, " ".join(USUAL)), "load": (_load_mapping, "stages formulas")},
    "compile and run": {
        "run": (
            _loaded(lc.run),
            "steps labels cells picks delay stages branches causes traits formulas terms",
        ),
        "sweep": (_loaded(lc.run, lc.grid(effort="0..0.5:32"), threads=1), "cells parameters summaries"),
        "numpy": (_loaded(lc.run, backend="numpy"), "steps cells stages"),
    },
    "review": {
        "draw": (_loaded(lc.draw), "stages branches"),
        "draw inputs": (_loaded(lc.draw, view="inputs"), "parameters formulas parts"),
        "explain": (_loaded(lc.explain, "abundance"), "steps cells stages depth"),
        "ledger": (_loaded(lc.ledger), "steps stages causes"),
        "diff": (_diff, "cells parameters"),
        "report": (_to_file(lc.report, ".html"), "cells stages formulas scenarios"),
        "workbook": (_to_file(lc.workbook, ".xlsx", time={"last": 8}), "labels stages terms"),
    },
    "analyses": {
        "sensitivity": (_loaded(lc.sensitivity, "abundance"), "parameters"),
        "matrix": (_loaded(lc.matrix), "parameters"),
        "equilibrium": (_loaded(lc.equilibrium), "formulas"),
    },
    "tables": {"save .csv": (_save(".csv"), "formulas"), "save .xlsx": (_save(".xlsx"), "formulas")},
}
# The jobs of `jobs.py`, with their usual sizes.
OTHERS = {
    "compile and run": {
        "run, rows of scenarios": (jobs.scenario_rows, 1000),
        "run, selections": (jobs.selections, 20),
        "run, replicates": (jobs.replicates, 1000),
        "run, steps to a flag": (jobs.steps_to_a_flag, 10_000),
    },
    "review": {"diff, edits": (jobs.edits, 4)},
    "analyses": {
        "solve, goals": (jobs.goals, 1000),
        "fit, observations": (jobs.observations, 100),
        "fit, scenarios": (jobs.fits, 30),
        "optimize, scenarios": (jobs.searches, 1),
        "sensitivity, samples": (jobs.samples, 512),
        "viability, replicates": (jobs.risk_replicates, 1000),
        "viability, steps": (jobs.risk_steps, 50),
    },
    "tables": {
        "read .csv, rows": (partial(jobs.table_rows, ".csv"), 2000),
        "read .xlsx, rows": (partial(jobs.table_rows, ".xlsx"), 1000),
        "read .csv, columns": (jobs.table_columns, 5),
        "read .csv, labels": (jobs.table_labels, 100),
        **{f"save {kind}, scenarios": (partial(jobs.saving, kind), 20) for kind in (".csv", ".nc")},
        **{f"open {kind}, scenarios": (partial(jobs.opening, kind), 100) for kind in (".csv", ".nc")},
    },
}


def _on_graph(operation, way, size, folder):
    path = folder / f"{way}.yaml"
    path.write_text(json.dumps(getattr(growing, way)(size, folder), indent=1))
    return operation(path)


def _cases(group):
    for name, (operation, ways) in ON_GRAPHS[group].items():
        for way in ways.split():
            yield f"{name}, {way}", partial(_on_graph, operation, way), USUAL[way]
    for name, (job, usual) in OTHERS.get(group, {}).items():
        yield name, job, usual


def _seconds(call):
    gc.collect()
    gc.freeze()  # or the collector's rounds would take in all that earlier cases have left
    return best(call, rounds=1, clock=time.process_time)[0]


def _anew(job, size, folder):
    kernels._kernels.clear()  # which are found by a Plan's content, whatever model it came from
    return job(size, folder)


def _costs(job, usual):
    """(Large, usual) seconds, and the same in bytes. Each call is new, so none reuses another's work."""
    with (
        tempfile.TemporaryDirectory() as name,
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()),
    ):
        small, large = (partial(_anew, job, size, Path(name)) for size in (usual, 10 * usual))
        least = min(_seconds(small()), _seconds(small()))  # The first may have imports to do.
        return (_seconds(large()), least), (traced(large())[1], traced(small())[1])


def _worst(group):
    costs = {name: _costs(job, usual) for name, job, usual in _cases(group)}
    for place, (what, unit, scale) in enumerate([("time", "ms", 1e3), ("memory", "MB", 1e-6)]):
        name = max(costs, key=lambda name: costs[name][place][0] / costs[name][place][1])
        large, small = costs[name][place]
        detail = f"{name}: {large * scale:,.1f} {unit} against {small * scale:,.1f} {unit}"
        yield Ratio(f"{group}: {what}, worst of {len(costs)}", large / small, under=_UNDER, detail=detail)


def _sweep(count):
    inputs = snake_river.scenarios(count)[1]
    return partial(lc.run, lc.load("snake_river"), inputs, keep=["spawners"], threads=1)


def measure():
    small, large = best(_sweep(100_000), _sweep(1_000_000), clock=time.process_time)
    yield duration("time for each scenario: a million against 100,000", large / 10, small, under=1.5)
    kept, peak = traced(_sweep(1_000_000))
    result = kept.spawners.nbytes + kept.flagged.nbytes
    detail = f"{peak / 1e6:.0f} MB against {result / 1e6:.0f} MB"
    yield Ratio("peak memory above the inputs, against the result", peak / result, under=1.3, detail=detail)
    for group in ON_GRAPHS:
        yield from _worst(group)
        gc.unfreeze()
