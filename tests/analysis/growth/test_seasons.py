"""One step cannot stand for rates that go round."""

import numpy as np
import pytest

import lifecycle as lc

NUMPY = {"backend": "numpy"}
YEARS = {"first": 2000, "last": 2021}


def dated(step):
    return {
        "first": "2000-01-01",
        "last": "2002-12-01" if step != "week" else "2002-11-30",
        "step": f"1 {step}",
    }


def pond(time, born, **parameters):
    delay = time.get("step", "1 year")
    edges = [{"name": "stay", "survival": 0.95, "delay": delay}, {"name": "born", "delay": delay, **born}]
    return {
        "time": time,
        "parameters": parameters,
        "stages": {"a": {"initial": "100 fish"}},
        "edges": {"a -> a": edges},
    }


SERIES = {"dims": ["date"], "value": [2 * (month % 12 == 9) for month in range(36)]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph",
    [
        *(pond(dated(step), {"fecundity": "if(month == 10, 2, 0)"}) for step in ("month", "week", "day")),
        pond(dated("month"), {"fecundity": "f"}, f=SERIES),
        pond(dated("month"), {"fecundity": 2, "where": "month == 10"}),
        pond(dated("month"), {"fecundity": "previous(f, 0)"}, f=SERIES),
        pond(YEARS, {"fecundity": "f"}, f={"dims": ["year"], "value": [2, 0] * 11}),
        pond(YEARS, {"fecundity": "f * year / 2000"}, f={"dims": ["year"], "value": [2, 0] * 11}),
    ],
)
def test_rates_that_go_round_are_reported(graph):
    with pytest.warns(lc.LifecycleWarning, match="W772"):
        lc.matrix(graph, vary=[], **NUMPY)
    with pytest.warns(lc.LifecycleWarning, match="W772"):
        assert lc.equilibrium(graph, **NUMPY).outcome == "varying rates"


def test_only_the_seasonal_scenarios_lose_their_verdict():
    graph = pond(dated("month"), {"fecundity": "if(month == 10, f, 0)"}, f=2)
    with pytest.warns(lc.LifecycleWarning):
        found = lc.equilibrium(graph, inputs=lc.grid(f=[0, 2]), **NUMPY)
    assert found.outcome.values.tolist() == ["collapse", "varying rates"]


@pytest.mark.parametrize(
    "graph",
    [
        pond(dated("month"), {"fecundity": 0.1}) | {"formulas": {"autumn": "if(month == 10, a, 0 fish)"}},
        pond(dated("month"), {"fecundity": "if(year > 2001, 0.1, 0)"}),
        pond(YEARS, {"fecundity": "f"}, f={"dims": ["year"], "value": np.linspace(1, 0.1, 22)}),
    ],
)
def test_other_changes_are_no_season(graph):
    np.testing.assert_allclose(lc.matrix(graph, vary=[], **NUMPY).growth_rate, 1.05)


@pytest.mark.slow
def test_a_period_composes_the_steps_of_a_year():
    """Adults breed in March, and half of them last the year."""
    graph = {
        "time": {"first": "2021-01-01", "last": "2022-12-31", "step": "1 month"},
        "parameters": {"young": 2},
        "stages": {"adults": {"initial": "10 fish"}},
        "edges": {
            "adults -> adults": [
                {"name": "stay", "survival": "0.5 ^ (1 / 12)", "delay": "1 month"},
                {
                    "name": "born",
                    "fecundity": "(month == 3) * young / (1 + adults / 100 fish)",
                    "delay": "1 month",
                },
            ]
        },
        "formulas": {"yearly": "sum(adults, date, per=year)"},
    }
    stay = 0.5 ** (1 / 12)
    found = lc.matrix(graph, period="1 year", vary=["young"])
    assert found.growth_rate == pytest.approx(0.5 * (1 + 2 / stay)) and found.generation_time.units == "year"
    assert found.parameter_elasticity.item() == pytest.approx(2 / (stay + 2), rel=1e-5)
    steady = lc.equilibrium(graph, period="1 year")
    assert steady.outcome == "stable" and steady.sizes["date"] == 12 and "yearly" not in steady
    assert steady.adults.sel(date="2022-03-01") == pytest.approx(100 * (2 / stay - 1))
    with pytest.raises(lc.LifecycleError, match="less than 3 years"):
        lc.matrix(graph, period="3 years")
