"""Searches among choices, against dynamic programming and enumeration; and `lc.each`."""

from itertools import product

import numpy as np
import pytest

import lifecycle as lc
from lifecycle.cli import main

QUESTION = {"maximize": "gain", "subject_to": "spent <= budget"}


def knapsack(costs, values, choices=("no", "yes")):
    return lc.load(
        {
            "time": "1..1",
            "dimensions": {"project": [f"p{n}" for n in range(len(costs))]},
            "parameters": {
                "fund": {"dims": ["project"], "choices": list(choices), "value": "no"},
                "price": {"dims": ["project"], "unit": "USD", "value": list(map(int, costs))},
                "fish_gained": {"dims": ["project"], "unit": "fish", "value": list(map(int, values))},
                "budget": f"{sum(costs) // 2} USD",
                "stocking": {"value": "0 USD", "range": [0, 1000]},
            },
            "formulas": {
                "gain": 'sum(fish_gained * (fund == "yes"), project) + 10 fish * sqrt(stocking / 1 USD)',
                "spent": 'sum(price * (fund == "yes"), project) + stocking',
            },
        }
    )


def optima(costs, values):
    """The most that each whole budget can gain."""
    best = np.zeros(sum(costs) + 1)
    for cost, value in zip(costs, values, strict=True):
        best[cost:] = np.maximum(best[cost:], best[:-cost] + value)
    return best


def items(kind, seed, count=26):
    random = np.random.default_rng(seed)
    costs = random.integers(10, 1000, count)
    noise = {
        "uncorrelated": random.integers(10, 1000, count) - costs,
        "weak": random.integers(0, 200, count),
        "strong": 100,
    }
    return costs, costs + noise[kind]


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("strong", 0),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in product(("uncorrelated", "weak", "strong"), (1, 2, 3))
        ),
    ],
)
def test_the_search_finds_the_optimum_of_26_items(kind, seed):
    costs, values = items(kind, seed)
    budget = int(costs.sum() * (0.5, 0.15, 0.35, 0.7)[seed])
    best = lc.optimize(
        knapsack(costs, values), "fund", **QUESTION, inputs={"budget": budget}, backend="numpy"
    )
    assert best.attrs["method"] == "genetic" and best["converged"]
    assert best["gain"] >= 0.995 * optima(costs, values)[budget]
    assert costs[best["fund"] == "yes"].sum() == best["spent"] <= budget


def test_a_small_space_is_enumerated_for_each_budget_and_the_answer_runs(tmp_path, capsys):
    costs, values = [30, 50, 20, 10, 45], [40, 90, 10, 0, 70]
    model, budgets = knapsack(costs, values, ("yes", "no")), [0, 50, 95, 155]
    best = lc.optimize(model, "fund", **QUESTION, inputs=lc.grid(budget=budgets), backend="numpy")
    assert best.attrs["method"] == "enumeration" and (best["evaluations"] == 32).all()
    np.testing.assert_array_equal(best["gain"], optima(costs, values)[budgets])
    assert (best["fund"].sel(project="p3") == "no").all()  # it gains nothing
    np.testing.assert_array_equal(lc.run(model, best, backend="numpy")["gain"], best["gain"])
    (graph := tmp_path / "plan.yaml").write_text(model.to_yaml())
    line = [
        "optimize",
        str(graph),
        "--vary",
        "fund[project=p0..p2]",
        "--maximize",
        "gain",
        "--subject-to",
        "spent <= budget",
    ]
    line += ["--grid", "budget=50,80", "--backend", "numpy"]
    assert main([*line, "--plot", str(tmp_path / "plan.svg")]) == 0
    assert (
        "budget 80 USD: fund[project=p0..p2] is yes for p0 and p1; no for the other 1."
        in capsys.readouterr().out
    )
    assert main([*line, "--out", str(tmp_path / "plan.nc")]) == 0
    assert (
        main(
            [
                "run",
                str(graph),
                "--scenarios",
                str(tmp_path / "plan.nc"),
                "--keep",
                "gain",
                "--backend",
                "numpy",
            ]
        )
        == 0
    )
    assert "130" in capsys.readouterr().out


@pytest.mark.parametrize("count", [2, 12])
@pytest.mark.slow
def test_choices_and_numbers_are_chosen_together(count):
    costs, values = items("weak", 4, count)
    budget = int(costs.sum() * 0.7)
    left = np.minimum(budget - np.arange(budget + 1), 1000)
    known = (optima(costs, values)[: budget + 1] + 10 * np.sqrt(left)).max()
    best = lc.optimize(knapsack(costs, values), ["fund", "stocking"], **QUESTION, inputs={"budget": budget})
    assert best["gain"] == pytest.approx(known, rel=1e-3) and best["spent"] <= budget


def test_a_front_of_choices_is_exact():
    costs, values = items("uncorrelated", 5, 7)
    front = lc.optimize(knapsack(costs, values), "fund", "gain", "spent", backend="numpy")
    np.testing.assert_array_equal(front["gain"], np.unique(optima(costs, values)))


def test_some_choices_may_be_listed_and_a_wrong_one_is_refused():
    model = knapsack([1, 2], [3, 4], ("no", "later", "yes"))
    best = lc.optimize(model, {"fund": ["later", "yes"]}, minimize="spent", backend="numpy")
    assert best["fund"].values.tolist() == ["later", "later"]
    assert lc.optimize(model, "fund", "gain", start=best, method="genetic", backend="numpy")["gain"] == 7
    with pytest.raises(lc.LifecycleError, match="`maybe` is not a choice"):
        lc.optimize(model, {"fund": ["maybe"]}, "gain")
    with pytest.raises(lc.LifecycleError, match="not a method for one objective with choices"):
        lc.optimize(model, "fund", "gain", method="cma")


def test_each_sets_one_cell_at_a_time_and_compare_ranks_them():
    model = knapsack([30, 50, 20, 10], [40, 90, 10, 0])
    trial, benchmark = (
        lc.run(model, inputs, keep=["gain", "spent", "price"], backend="numpy")
        for inputs in (lc.each(fund="yes"), None)
    )
    for cost in ("spent", "price"):
        ranking = lc.table(lc.compare(trial, benchmark, "gain", cost))
        assert ranking["each_fund"].tolist() == ["p1", "p0", "p2", "p3"]
        np.testing.assert_allclose(ranking["cost_per_fish"], [50 / 90, 30 / 40, 2, np.nan])
    inputs = [
        {"fund[project=p0]": "yes"},
        lc.each({"fund[project=p1..p2]": "yes"}) | lc.grid(stocking=[0, 1]),
    ]
    np.testing.assert_array_equal(lc.run(model, inputs, backend="numpy")["gain"], [[130, 140], [50, 60]])
    with pytest.raises(lc.LifecycleError, match="no cells"):
        lc.run(model, lc.each(budget=3))
