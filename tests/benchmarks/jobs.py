"""Jobs whose size is an argument, not the graph's. Each prepares one of a given size, and returns the call."""

from functools import partial

import numpy as np
import pandas as pd

import lifecycle as lc
from lifecycle.tables.writing import write_result
from tests.benchmarks import growing

_RANDOM = {"luck": "lognormal(1, 0.2)"}


def _cycle(last=30, **formulas):
    graph = growing.cycle(last)
    graph["formulas"] |= formulas
    return lc.load(graph)


def _efforts(count):
    return lc.grid(effort=np.linspace(0, 0.6, count))


def _observed(model):
    truth = lc.run(model, {"effort": 0.4}, keep="spawners", backend="numpy").spawners
    return {"spawners": truth * np.random.default_rng(0).lognormal(0, 0.05, truth.shape)}


def scenario_rows(count, folder):
    plans = pd.DataFrame({"effort": np.linspace(0, 0.6, count)}, [f"plan_{n}" for n in range(count)])
    return partial(lc.run, _cycle(), plans, threads=1)


def selections(count, folder):
    """Inputs that each set one year of a parameter."""
    return partial(lc.run, _cycle(count), {f"effort[year={n + 1}]": n / count for n in range(count)})


def replicates(count, folder):
    return partial(lc.run, _cycle(**_RANDOM), replicates=count, seed=1, demographic=True, threads=1)


def steps_to_a_flag(count, folder):
    return partial(lc.run, _cycle(count, luck=f"if(year < {count}, 1, 3)"))


def goals(count, folder):
    graph = growing.cycle()
    graph["parameters"]["target"] = "100 fish"
    targets = lc.grid(target=np.linspace(100, 1000, count))
    return partial(lc.solve, lc.load(graph), "effort", "abundance == target", inputs=targets, threads=1)


def observations(count, folder):
    model = _cycle(count)
    return partial(lc.fit, model, "effort", _observed(model), ar1=True, threads=1)


def fits(count, folder):
    model = _cycle()
    inputs = lc.grid({"maturing[age=1]": np.linspace(0.1, 0.3, count)})
    return partial(lc.fit, model, "effort", _observed(model), inputs=inputs, threads=1)


def samples(count, folder):
    model = lc.load(growing.parameters(5, folder))
    return partial(lc.sensitivity, model, "abundance", "sobol", samples=count, seed=1, threads=1)


def risk_replicates(count, folder):
    return partial(lc.viability, _cycle(**_RANDOM), "spawners", 500, replicates=count, seed=1, threads=1)


def risk_steps(count, folder):
    model = _cycle(count, **_RANDOM)
    return partial(lc.viability, model, "spawners", 500, rule="mean", window=4, seed=1, threads=1)


def searches(count, folder):
    inputs = lc.grid({"maturing[age=1]": np.linspace(0.1, 0.3, count)})
    return partial(lc.optimize, _cycle(), "effort", "effort * abundance", inputs=inputs, seed=1, threads=1)


def edits(count, folder):
    old, new = growing.parameters(count, folder), growing.parameters(count, folder)
    for n in range(count):
        new["parameters"][f"rate_{n}"]["value"] = 0.999
    return partial(lc.diff, lc.load(old), lc.load(new), "abundance", threads=1)


def _saved(frame, path):
    if path.suffix == ".xlsx":
        frame.to_excel(path, engine="xlsxwriter")
    else:
        frame.to_csv(path)
    return path


def table_rows(suffix, count, folder):
    return partial(lc.read_table, _saved(growing.gauges(count, 3), folder / f"rows{suffix}"), "gauge_1")


def table_columns(count, folder):
    flows = growing.gauges(400, count)
    return partial(lc.read_table, _saved(flows, folder / "wide.csv"), list(flows), across="gauge")


def table_labels(count, folder):
    """A long table, with 30 years for each of many sites."""
    flows = growing.gauges(30, count).set_axis(pd.RangeIndex(1990, 2020, name="year"))
    path = _saved(flows.rename_axis(columns="site").stack().rename("flow"), folder / "long.csv")
    return partial(lc.read_table, path, "flow", ["year", "site"])


def saving(suffix, count, folder):
    """A sweep of this many scenarios, as `--out` writes it."""
    return partial(write_result, lc.run(_cycle(), _efforts(count)), folder / f"result{suffix}")


def opening(suffix, count, folder):
    path = folder / f"result{suffix}"
    write_result(lc.run(_cycle(), _efforts(count), keep="spawners"), path)
    if suffix == ".nc":
        return partial(lc.read_table, path, "spawners")
    return partial(lc.read_table, path, "value", ["year", "effort"], {"variable": "spawners"})
