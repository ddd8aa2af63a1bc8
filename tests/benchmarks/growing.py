"""One small life cycle, and the ways in which it can grow. Each takes a size and a folder for its files."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd


def cycle(last=30, ages=5):
    return {
        "time": {"first": 1, "last": last},
        "dimensions": {"age": f"1..{ages}"},
        "parameters": {
            "effort": {"value": 0.3, "range": [0, 1]},
            "maturing": {"dims": ["age"], "value": [0.2 + 0.5 * age / ages for age in range(ages)]},
        },
        "stages": {"ocean": {"dims": ["age"], "initial": "each(1000 fish, age)"}, "run": {}, "spawners": {}},
        "edges": {
            "ocean -> run": {"maturation": "maturing"},
            "ocean -> ocean": {"survival": 0.8, "advance": "age", "delay": "1 year"},
            "run -> spawners": {"survival": "(1 - effort) * luck"},
            "spawners -> ocean": {
                "offspring": "beverton_holt(spawners, 4, 5000 fish)",
                "into": {"age": 1},
                "delay": "1 year",
            },
        },
        "formulas": {"luck": "1", "abundance": "mean(spawners, year)"},
    }


def _with_luck(expression, **more):
    graph = cycle()
    graph["formulas"]["luck"] = expression
    for key, entries in more.items():
        graph[key] = graph.get(key, {}) | entries
    return graph


def _chain(name, count, term):
    """Formulas up to `{name}_{count}`, each the one before it times a term."""
    return {f"{name}_0": "1"} | {f"{name}_{n + 1}": f"{name}_{n} * {term(n)}" for n in range(count)}


def steps(count, folder):
    return cycle(last=count)


def labels(count, folder):
    return cycle(ages=count)


def cells(count, folder):
    """Three dimensions, with named sites."""
    graph = cycle()
    graph["dimensions"] |= {"origin": ["wild", "bred"], "site": [f"site_{n}" for n in range(count // 10)]}
    graph["parameters"]["stock"] = {
        "dims": ["site"],
        "value": {site: f"{100 + n} fish" for n, site in enumerate(graph["dimensions"]["site"])},
    }
    graph["stages"] = {
        "ocean": {"dims": ["age", "origin", "site"], "initial": "each(stock, age, origin)"},
        "run": {"dims": ["origin", "site"]},
        "spawners": {"like": "run"},
    }
    graph["formulas"]["abundance"] = "mean(total(spawners), year)"
    return graph


def picks(count, folder):
    """A formula for each site, which it names."""
    graph = cells(10 * count, folder)
    graph["formulas"] |= {f"at_{site}": f"total(run[site={site}])" for site in graph["dimensions"]["site"]}
    return graph


def stages(count, folder):
    """A chain of reaches, with crowding in each."""
    graph = cycle()
    reaches = ["run", *(f"reach_{n}" for n in range(count)), "spawners"]
    graph["edges"][f"{reaches[-2]} -> spawners"] = graph["edges"].pop("run -> spawners")
    for n, (source, target) in enumerate(pairwise(reaches[:-1])):
        graph["stages"][target] = {}
        graph["edges"][f"{source} -> {target}"] = {"survival": f"1 / (1 + {source} / {10**7 + n} fish)"}
    return graph


def branches(count, folder):
    """Edges that all leave one stage, and meet again in another."""
    graph = cycle()
    for n in range(count):
        graph["stages"][f"creek_{n}"] = {}
        graph["edges"][f"run -> creek_{n}"] = {"share": f"effort / {count + n}"}
        graph["edges"][f"creek_{n} -> spawners"] = {"survival": 0.5}
    return graph


def causes(count, folder):
    graph = cycle()
    graph["edges"]["run -> spawners"]["survival"] = {
        f"cause_{n}": f"1 - effort / {count + n}" for n in range(count)
    }
    return graph


def traits(count, folder):
    graph = cycle()
    for name, stage in graph["stages"].items():
        stage["traits"] = {f"trait_{n}": f"{n + len(name)} g" for n in range(count)}
    return graph


def parameters(count, folder):
    rates = {f"rate_{n}": {"value": 1 - 1e-5 * (n + 1), "range": [0.9, 1]} for n in range(count)}
    return _with_luck(f"part_{count}", parameters=rates, formulas=_chain("part", count, "rate_{}".format))


def formulas(count, folder):
    """Each is an output, and is worked out from the one before."""
    return _with_luck(
        f"part_{count}", formulas=_chain("part", count, lambda n: f"(1 - run / {10**9 + n} fish)")
    )


def summaries(count, folder):
    return _with_luck("1", formulas={f"mean_{n}": f"mean(run + {n} fish, year)" for n in range(count)})


def terms(count, folder):
    return _with_luck("1 - " + " - ".join(f"run / {10**9 + n} fish" for n in range(count)))


def depth(count, folder):
    return _with_luck("".join(f"min(run / {n + 1} fish, " for n in range(count)) + "1" + ")" * count)


def parts(count, folder):
    part = {"parameters": {"load": 0, "loss": 1e-4}, "formulas": {"survival": "1 - loss * load"}}
    (folder / "dam.yaml").write_text(json.dumps(part))
    dams = {f"dam_{n}": {"file": str(folder / "dam.yaml"), "bind": {"load": "effort"}} for n in range(count)}
    return _with_luck(f"past_{count}", include=dams, formulas=_chain("past", count, "dam_{}.survival".format))


def delay(count, folder):
    """A delay and a `previous` of this many steps, in a run of fixed length."""
    graph = cycle(last=400)
    graph["formulas"]["luck"] = f"1 / (1 + previous(run, 0, steps={count}) / 1e6 fish)"
    graph["edges"]["spawners -> ocean"] |= {"delay": f"{count} years", "in_transit": "each(100 fish, age)"}
    return graph


def scenarios(count, folder):
    return cycle() | {"scenarios": {f"plan_{n}": {"effort": n / count} for n in range(count)}}


def gauges(rows, columns):
    days = pd.date_range("1950-01-01", periods=rows, name="date")
    flows = np.random.default_rng(0).uniform(100, 900, (rows, columns)).round(1)
    return pd.DataFrame(flows, days, [f"gauge_{n}" for n in range(columns)])


def _gauged(rows, columns, folder):
    file, last = folder / f"gauges_{rows}_{columns}.csv", 1949 + rows // 366
    gauges(rows, columns).to_csv(file)
    source = {"file": str(file), "window": "Aug 1..Aug 31", "summary": "mean"}
    flows = {
        f"flow_{n}": {"dims": ["year"], "value": source | {"column": f"gauge_{n}"}} for n in range(columns)
    }
    return _with_luck("flow_0 / 900", parameters=flows) | {"time": {"first": 1950, "last": last}}


def rows(count, folder):
    """Daily flows, summarised for each year."""
    return _gauged(count, 3, folder)


def columns(count, folder):
    """A parameter from each column of one file."""
    return _gauged(1100, count, folder)


def faults(count, folder):
    """Misspelt names, among as many right ones."""
    return _with_luck(
        "1",
        parameters={f"rate_{n}": 0.5 for n in range(count)},
        formulas={f"slip_{n}": f"2 * rtae_{n}" for n in range(count)},
    )
