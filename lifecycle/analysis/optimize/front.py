"""The Pareto front: points at which no objective can improve unless another worsens."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from lifecycle.analysis.optimize.evolution import cma_es
from lifecycle.analysis.optimize.genetic import genetic, operators
from lifecycle.analysis.optimize.landscape import BudgetSpent, Generation, Landscape
from lifecycle.plan.nodes import Array

_FOR_THE_ENDS = 0.4  # of the budget
_SIZE_BY_OBJECTIVES = {2: 64, 3: 128}
_MOST_SOLUTIONS = 192
_STEADY = 0.01  # growth of the front's hypervolume over the last fifth of the search


def nsga2(
    land: Landscape,
    seen: Generation,
    random: np.random.Generator,
    size: int | None,
    first: Array | None = None,
) -> bool:
    """pymoo's NSGA-II, seeded with each objective's own best, which it is slow to reach unaided."""
    from pymoo.config import Config

    Config.warnings["not_compiled"] = False
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.evaluator import Evaluator
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
    from pymoo.problems.static import StaticProblem

    objectives = seen.costs.shape[1]
    size = size or _SIZE_BY_OBJECTIVES.get(objectives, _MOST_SOLUTIONS)
    land.population = seen
    for objective in range(objectives):
        share = int(_FOR_THE_ENDS * land.budget / objectives)
        (genetic if land.discrete.any() else cma_es)(
            land, seen, random, None, objective, land.spent + max(share, 1), first
        )
    ends = np.vstack([best.places for best in land.bests])
    blends = random.dirichlet(np.ones(objectives), size // 2) @ ends
    places = np.vstack([ends, blends, seen.places, random.random((size, land.size))])[:size]
    problem = Problem(n_var=land.size, n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0)
    survival = RankAndCrowding(crowding_func="pcd" if objectives == 2 else "mnn")
    breeding = operators(land, random) if land.discrete.any() else {}
    search = NSGA2(pop_size=size, sampling=places, survival=survival, eliminate_duplicates=False, **breeding)
    search.setup(problem, termination=NoTermination(), seed=int(random.integers(2**31)))
    history: list[Array] = []
    with suppress(BudgetSpent), np.errstate(all="ignore"):
        while True:
            asked = search.ask()
            found = land.run(asked.get("X"))
            asked.set(X=found.places, seen=[_Row(found, row) for row in range(len(asked))])
            # A repeat of a point would crowd out another.
            kept = search.pop.get("F") if search.pop is not None and len(search.pop) else found.costs[:0]
            both = np.vstack([kept, found.costs])
            novel = np.isin(np.arange(len(kept), len(both)), np.unique(both, axis=0, return_index=True)[1])
            violation = np.minimum(found.violation, 1e30) + 1e-300 * ~novel
            costs = np.where(np.isfinite(found.costs), found.costs, 1e300)
            Evaluator().eval(StaticProblem(problem, F=costs, G=violation[:, None]), asked)
            search.tell(infills=asked)
            land.population = _gathered(search.pop.get("seen"))
            history.append(land.population.costs[land.population.violation == 0])
    return len(history) >= 10 and _is_steady(history[-1 - len(history) // 5], history[-1])


class _Row:
    def __init__(self, generation: Generation, row: int) -> None:
        self.arrays = [array[row] for array in vars(generation).values()]


def _gathered(rows: Any) -> Generation:
    return Generation(*map(np.array, zip(*(row.arrays for row in rows), strict=True)))


def _is_steady(earlier: Array, last: Array) -> bool:
    from pymoo.indicators.hv import HV

    if not len(earlier) or not len(last):
        return False
    low, width = last.min(axis=0), np.ptp(last, axis=0)
    volume = HV(ref_point=np.full(last.shape[1], 1.1))
    before, after = (volume((costs - low) / np.where(width > 0, width, 1)) for costs in (earlier, last))
    return bool(after <= (1 + _STEADY) * before)


def front_of(land: Landscape) -> Array:
    """The feasible points that no other beats, from the lowest value of the first objective."""
    from pymoo.util.nds.non_dominated_sorting import find_non_dominated

    seen = sum(land.bests[1:], land.bests[0])
    seen = seen + land.population if land.population else seen
    seen = seen.rows(seen.violation == 0)
    if not len(seen.costs):
        return seen.points
    seen = seen.rows(np.unique(seen.costs * land.problem.signs, axis=0, return_index=True)[1])
    return seen.points[np.sort(find_non_dominated(seen.costs))]
