import pytest

from lifecycle import LifecycleError
from lifecycle.cli import values
from lifecycle.cli.columns import numbers
from lifecycle.engine.grid_text import sweep


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.6..0.9:4", [0.6, 0.7, 0.8, 0.9]),
        ("0..0.3 by 0.1", [0, 0.1, 0.2, 0.3]),
        ("-1..1,5", [-1, 0, 1, 5]),
        ("1e3..2e3:2", [1000, 2000]),
        ("[1, 2]", [1, 2]),
        ("0,100,200", [0, 100, 200]),
        ("10%..30%:3", ["10 %", "20 %", "30 %"]),
        ("0..500 by 500 cfs", ["0 cfs", "500 cfs"]),
        ("1 m^3/s..3 m^3/s by 2 m^3/s", ["1 m^3/s", "3 m^3/s"]),
        ("wet, 30%, 010", ["wet", "30%", "010"]),
    ],
)
def test_sweeps(text, expected):
    assert sweep("x", text) == expected


@pytest.mark.parametrize("text", ["1,000,2,000", "1,,2", "a..b", "1 cfs..5 TAF", "1..5:x"])
def test_unreadable_sweeps(text):
    with pytest.raises(LifecycleError, match="E902"):
        sweep("x", text)


def test_a_selection_keeps_its_own_signs_and_commas():
    assert values.assignments("--set", ["m[age=2, origin=a] = 7 %"]) == {"m[age=2, origin=a]": "7 %"}
    assert values.names(["a,b[x=1,y=2]", "a"]) == ["a", "b[x=1,y=2]"]
    assert values.setting("m", "{NO: 1e6, else: [1, 2]}") == {"NO": "1e6", "else": ["1", "2"]}


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([354.52, 1234.56], ["354.5", "1,234.6"]),
        ([0, 0.5, 1], ["0.0", "0.5", "1.0"]),
        ([2e6, 0.00123, float("nan")], ["2,000,000      ", "0.00123", "missing      "]),
        ([1e300, float("inf")], ["1e+300", "inf"]),
    ],
)
def test_a_column_never_rounds_a_value_away(column, expected):
    assert numbers(column) == expected
