import numpy as np
import pytest

import lifecycle as lc

METHODS = ["cma", "differential_evolution"]
# Logistic growth: the yield is greatest at a harvest of r / 2, where it is r K / 4.
FISHERY = lc.load(
    {
        "time": {"first": 1, "last": 300},
        "parameters": {"rate": {"value": 0.1, "range": [0, 1]}, "r": 0.6, "K": "1000 fish", "luck": 1},
        "formulas": {
            "stock": "previous(stock + r * stock * (1 - stock / K) - rate * stock, K)",
            "catch": "rate * stock[year=300]",
        },
    }
)


def cells(count, low, high):
    parameters = {"x": {"dims": ["i"], "value": low, "range": [low, high]}}
    return lc.load(
        {"time": {"first": 1, "last": 1}, "dimensions": {"i": f"1..{count}"}, "parameters": parameters}
    )


@pytest.mark.parametrize("method", METHODS)
def test_maximum_sustained_yield_in_each_scenario(method):
    best = lc.optimize(FISHERY, ["rate"], maximize="catch", inputs=lc.grid(r=[0.4, 0.8]), method=method)
    np.testing.assert_allclose(best.rate, [0.2, 0.4], rtol=1e-5)
    np.testing.assert_allclose(best.catch, [100, 200], rtol=1e-9)
    assert best.converged.all()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_constraint_has_units_and_holds_in_every_year(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    best = lc.optimize(FISHERY, "rate", "catch", subject_to="stock >= 0.75 thousand fish", method=method)
    assert best.rate.item() == pytest.approx(0.15, rel=1e-5)
    assert best.stock.min() >= 750
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "most", "limits", "known"),
    [
        ((2, -2, 2), "-100 * (x[i=2] - x[i=1]^2)^2 - (1 - x[i=1])^2", None, 0),
        ((3, -5, 4), "sum(10 * cos(2 * pi * x) - x^2, i)", None, 30),
        ((8, 0, 100), "sum(i * sqrt(x), i)", "sum(x, i) <= 100", 20_400**0.5),
        ((3, -2, 2), "sum(i * x, i)", "sum(x^2, i) <= 1", 14**0.5),
        ((3, -2, 2), "sum(i * x, i)", "sum(x^2, i) == 1", 14**0.5),
        ((3, 0, 1), "-sum(x^2, i)", "sum(i * x, i) == 1", -1 / 14),
        (
            (2, 0, 10),
            "3 * x[i=1] + 5 * x[i=2]",
            ["1 <= x[i=1] <= 4 and x <= 6", "3 * x[i=1] + 2 * x[i=2] <= 18"],
            36,
        ),
        ((1, 0, 10), "-abs(x[i=1] - 4)", "x[i=1] <= 1 or x[i=1] >= 6", -2),
        ((1, 1e-6, 1e6), "-log(x[i=1] / 1e-4)^2", None, 0),
    ],
)
def test_known_optima(model, most, limits, known):
    best = lc.optimize(cells(*model), "x", {"most": most}, subject_to=limits)
    assert best.most.item() == pytest.approx(known, rel=1e-5, abs=1e-8)
    assert best.converged


def test_a_part_is_varied_and_the_rest_left_alone():
    best = lc.optimize(cells(4, 1, 9), {"x[i=2..3]": [2, [5, 6]]}, "sum(x, i)")
    assert best["sum(x, i)"].item() == pytest.approx(13)
    np.testing.assert_allclose(best["x[i=2..3]"], [np.nan, 5, 6, np.nan])


def test_flagged_and_missing_points_are_infeasible():
    best = lc.optimize("snake_river", {"downstream_survival": [0, 2]}, "final_spawners")
    assert best.downstream_survival.item() == pytest.approx(1, abs=1e-4)
    assert lc.optimize(cells(1, 0, 9), "x", minimize="sqrt(x[i=1] - 4)").x.item() == pytest.approx(4)


@pytest.mark.parametrize("objectives", ["catch", ["catch", "stock[year=300]"]])
def test_no_feasible_point_gives_no_answer(objectives):
    with pytest.warns(lc.LifecycleWarning, match="W720.*breaks `catch >= 200 fish`"):
        best = lc.optimize(FISHERY, "rate", objectives, subject_to="catch >= 200 fish", evaluations=600)
    assert best.rate.isnull().all()
    assert not (best.feasible or best.converged)


def test_the_budget_is_kept_the_start_is_used_and_the_seed_repeats():
    def search(**keywords):
        with pytest.warns(lc.LifecycleWarning, match="W721"):
            return lc.optimize(
                cells(6, -1, 1), "x", minimize={"f": "sum((x - 0.3)^2, i)"}, evaluations=150, **keywords
            )

    first = search(seed=1)
    assert (first.evaluations, first.converged, first.feasible) == (150, False, True)
    assert first.identical(search(seed=1))
    assert not first.x.equals(search(seed=2).x)
    assert search(start=first).f <= first.f * (1 + 1e-12)


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(done, total):
        if done > 200:
            raise KeyboardInterrupt

    with pytest.warns(lc.LifecycleWarning, match="W722"):
        best = lc.optimize(FISHERY, "rate", "catch", progress=interrupt)
    assert best.catch.item() == pytest.approx(150, rel=0.01)
    assert not best.converged


def test_a_front_lies_on_the_known_curve():
    front = lc.optimize(FISHERY, "rate", ["catch", "stock[year=300]"], evaluations=4000)
    stock = front["stock[year=300]"]
    np.testing.assert_allclose(front.catch, 0.6 * stock * (1 - stock / 1000), atol=1e-6)
    assert (stock.min().item(), stock.max().item()) == pytest.approx((500, 1000), rel=1e-3)
    assert front.sizes["solution"] >= 50
    assert (front.catch.diff("solution") > 0).all()
    assert (stock.diff("solution") < 0).all()


def test_replicates_share_one_decision():
    model = lc.load(cells(1, 0, 9).spec | {"formulas": {"draw": "uniform(2, 4)"}})
    best = lc.optimize(model, "x", minimize="(x[i=1] - draw[year=1])^2", replicates=16, seed=3, keep="draw")
    assert best.x.item() == pytest.approx(best.draw.mean().item(), rel=1e-5)


@pytest.mark.parametrize(
    "keywords",
    [
        {"maximize": None},
        {"maximize": "stock"},
        {"minimize": "catch"},
        {"vary": []},
        {"vary": {"rate": [0.5, 0.5]}},
        {"vary": ["rate", "rate[year=3]"]},
        {"subject_to": "catch"},
        {"method": "guessing"},
        {"evaluations": 0},
        {"start": {"rate": 3}},
        {"start": {"r": 3}},
        {"inputs": lc.grid(rate=[0.1, 0.2])},
    ],
)
def test_bad_questions(keywords):
    with pytest.raises(lc.LifecycleError, match="E720"):
        lc.optimize(FISHERY, **{"vary": "rate", "maximize": "catch"} | keywords)


@pytest.mark.filterwarnings("ignore::lifecycle.LifecycleWarning")
def test_progress_shows_the_best_so_far_unless_it_is_turned_off(monkeypatch, capsys):
    monkeypatch.setattr("lifecycle.engine.batches._QUIET_SECONDS", 0)
    best = lc.optimize(FISHERY, "rate", "catch", evaluations=64)
    with_progress = capsys.readouterr().err
    assert with_progress.startswith(f"64 of 64 runs; best so far {best.catch.item():.5g}\n")
    lc.optimize(FISHERY, "rate", "catch", subject_to="catch > K", evaluations=64)
    assert "nothing feasible yet" in capsys.readouterr().err
    lc.optimize(FISHERY, "rate", "catch", evaluations=64, progress=False)
    assert capsys.readouterr().err == ""


def test_each_scenario_has_its_own_panel_on_one_scale():
    from lifecycle.review.plots.optimize import plot_optimize

    parameters = {"x": {"dims": ["i"], "value": 0, "range": [0, 9]}, "cap": 1}
    model = {"time": {"first": 1, "last": 1}, "dimensions": {"i": "1..3"}, "parameters": parameters}
    with pytest.warns(lc.LifecycleWarning, match="No point"):
        best = lc.optimize(
            model,
            "x",
            "sum(i * x, i)",
            subject_to="sum(x, i) <= cap",
            inputs=lc.grid(cap=[-1, 2, 8]),
            evaluations=1500,
        )
    none, low, high, _ = plot_optimize(best).axes
    assert not none.axison
    assert low.get_ylim() == high.get_ylim()
    assert [bar.get_height() for bar in high.patches] == pytest.approx([0, 0, 8], abs=1e-3)


def test_annealing_finds_the_greatest_yield_and_keeps_a_constraint():
    keywords = {"method": "annealing", "evaluations": 2000}
    best = lc.optimize(FISHERY, "rate", "catch", **keywords)
    assert best.rate.item() == pytest.approx(0.3, rel=1e-3)
    assert best.evaluations == 2000
    held = lc.optimize(FISHERY, "rate", "catch", subject_to="stock >= 750 fish", **keywords)
    assert held.rate.item() == pytest.approx(0.15, rel=1e-3)
    assert held.stock.min() >= 750


def test_annealing_climbs_out_of_a_local_minimum_and_shares_a_budget():
    rastrigin = "sum(x^2 + 10 - 10 * cos(2 * pi * x), i)"
    best = lc.optimize(cells(4, -5, 5), "x", minimize=rastrigin, method="annealing", start={"x": 3})
    # Each whole number is near a minimum, and a descent would stay at 3.
    assert abs(best.x).max() < 1.01
    np.testing.assert_allclose(best.x, best.x.round() * 0.995, atol=1e-3)
    # Lagrange's condition gives each a share in proportion to the square of its weight.
    shared = lc.optimize(
        cells(3, 0, 20), "x", "sum(i * sqrt(x), i)", subject_to="sum(x, i) <= 14", method="annealing"
    )
    np.testing.assert_allclose(shared.x, [1, 4, 9], rtol=1e-2)
