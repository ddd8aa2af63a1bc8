"""What a flag's warning says, which a long run works out in machine code and a short one in numpy."""

import pytest

import lifecycle as lc
from lifecycle.plan.interpreter import Interpreter


def worsening(last):
    """Survival passes 1 at age 2 five steps before the end, if `gain` is 1, and at age 1 three steps later."""
    return {
        "time": {"first": 1, "last": last},
        "dimensions": {"age": "1..2"},
        "parameters": {"gain": 1, "effort": 0.5},
        "stages": {"a": {"dims": ["age"], "initial": "each(100 fish, age)"}, "b": {"like": "a"}, "c": {}},
        "edges": {
            "a -> a": {"offspring": "a", "delay": "1 year"},
            "a -> b": {"survival": f"max(0.5, gain * (year - {last} + 3 * age) + 0.25)"},
            "b -> c": {"harvest": "effort"},
        },
    }


def said(*arguments, **keywords):
    with pytest.warns(lc.LifecycleWarning, match="W502") as caught:
        lc.run(*arguments, **keywords)
    return caught[0].message.message.splitlines()


@pytest.mark.parametrize("last, backend", [(20, "native"), (600, "native"), (600, "numpy")])
def test_the_first_failure_is_named_with_its_step_cell_and_scenario(last, backend):
    assert said(worsening(last), lc.grid(gain=[0, 1]), backend=backend) == [
        f"The survival on `a_to_b` is 1.25, which is outside 0..1, in year {last - 5} at age=2 (gain=1)."
    ]


@pytest.mark.parametrize("last", [20, 600])
def test_a_failure_in_every_step_comes_first(last):
    lines = said(worsening(last), {"effort": -1})
    assert lines[0] == "The harvest on `b_to_c` is -1, which is outside 0..1, in every step, from year 1."
    assert f"in year {last - 5} at age=2." in lines[1]


def test_a_long_native_run_is_not_repeated_in_numpy(monkeypatch):
    monkeypatch.delattr(Interpreter, "__call__")
    assert "in year 99995 at age=2." in said(worsening(100_000))[0]
