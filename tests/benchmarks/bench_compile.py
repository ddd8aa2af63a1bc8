"""Loading and compiling a graph of 1,000 edges, beside one of 100; and a long formula."""

import time
from itertools import count

import lifecycle as lc
from tests.benchmarks.measuring import best, duration

_fresh = count()


def river(edges, dims):
    """A life cycle through a chain of reaches, each with a fishery and a density-dependent survival."""
    reaches = edges // 2
    graph = {
        "name": f"river_{next(_fresh)}",  # so that nothing compiled before is reused
        "time": {"first": 1, "last": 30},
        "dimensions": {"age": "1..5"},
        "parameters": {"effort": 0.5},
        "stages": {},
        "edges": {},
    }
    for n in range(reaches):
        graph["parameters"][f"capacity_{n}"] = f"{10**7 + n} fish"
        graph["stages"] |= {f"reach_{n}": {"dims": dims}, f"catch_{n}": {"dims": dims}}
        onward = {"survival": f"1 / (1 + reach_{n} / capacity_{n})"} | (
            {"delay": "1 year"} if n == reaches - 1 else {}
        )
        graph["edges"][f"reach_{n} -> catch_{n}"] = {"harvest": f"effort / {1000 + n}"}
        graph["edges"][f"reach_{n} -> reach_{(n + 1) % reaches}"] = onward
    graph["stages"]["reach_0"]["initial"] = "each(1000 fish, age)" if dims else "1000 fish"
    return graph


def first_run(edges, dims):
    return lambda: lc.run(lc.load(river(edges, dims)), lc.grid(effort=[n / 32 for n in range(32)]), threads=1)


def long_formula(terms):
    def first_run():
        formula = " + ".join(f"x * {next(_fresh)}.5" for _ in range(terms))
        lc.run({"time": {"first": 1, "last": 20}, "parameters": {"x": 0.5}, "formulas": {"y": formula}})

    return first_run


def measure():
    for what, dims in (("no dimensions", []), ("five ages", ["age"])):
        times = best(first_run(1000, dims), first_run(100, dims), rounds=2, clock=time.process_time)
        yield duration(f"{what}: time for ten times the edges", *times, under=15)
    times = best(long_formula(5000), long_formula(500), rounds=2, clock=time.process_time)
    yield duration("a formula of 5,000 terms against 500: time", *times, under=12)
