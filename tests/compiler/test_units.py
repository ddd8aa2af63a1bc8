"""Rounding errors of conversions, and units that were forgotten."""

import pytest

import lifecycle as lc

STARTER = """
time: {first: 1, last: 3}
parameters:
  fecundity: 2000 egg/fish
  productivity: 0.08 smolt/egg
  capacity: 150000 smolt
  warmth: 14 degC
  death: 0.2 /year
  survival: 0.04
stages: {adults: {initial: 9 fish}, eggs: {unit: egg}, smolts: {unit: smolt}}
edges:
  adults -> eggs: {fecundity: fecundity}
  eggs -> smolts:
    survivors: beverton_holt(taken, productivity, capacity)
  smolts -> adults:
    survival: if(warmth > 20 degC, 0, survival * exp(-death * step))
    delay: 1 year
"""


@pytest.mark.parametrize("written", ["2000 egg/fish", "150000 smolt", "14 degC", "0.2 /year"])
def test_a_forgotten_unit_is_blamed_at_its_own_line(tmp_path, written):
    path = tmp_path / "g.yaml"
    path.write_text(STARTER.replace(written, written.split()[0]))
    with pytest.raises(lc.LifecycleError, match="has no unit") as caught:
        lc.load(path)
    assert [fault.line for fault in caught.value.faults] == [
        1 + STARTER[: STARTER.index(written)].count("\n")
    ]


@pytest.mark.parametrize("delay", [{}, {"delay": "1 year", "in_transit": 0}])
def test_values_that_differ_by_a_conversion_are_equal_wherever_they_go(run, delay):
    tests = [
        "b.t",
        "c.t",
        "previous(b.t, 17 degC)",
        "max(b.t, limit)",
        "if(year > 0, T, limit)",
        "running_mean(c.t, 1)",
    ]
    graph = {
        "time": {"first": 1, "last": 4},
        "parameters": {"T": "62.6 degF", "limit": "17 degC"},
        "stages": {"a": {}, "b": {"traits": {"t": "10 degC"}}, "c": {"like": "b"}},
        "edges": {
            "outside -> a": {"release": "7 fish"},
            "a -> b": {"traits": {"t": "T"}} | delay,
            "b -> c": delay,
            "outside -> c": {"release": "3 fish", "traits": {"t": "limit"}},
        },
        "formulas": {f"x{i}": f"{test} == limit and {test} - limit == 0" for i, test in enumerate(tests)},
    }
    result = run(graph).isel(year=-1)
    assert [float(result[name]) for name in graph["formulas"]] == [1] * len(tests)
