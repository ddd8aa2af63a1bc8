"""Exhaustive search: every combination of choices is tried, so the best of them is known."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from lifecycle.analysis.optimize.evolution import cma_es
from lifecycle.analysis.optimize.landscape import BudgetSpent, Generation, Landscape
from lifecycle.plan.nodes import Array

_RUNS_AT_ONCE = 8192


def enumeration(
    land: Landscape,
    seen: Generation | None,
    random: np.random.Generator,
    size: int | None,
    first: Array | None = None,
) -> bool:
    """Where there are numbers to choose too, they are searched under each combination."""
    counts = land.counts[land.discrete].tolist()
    total = math.prod(counts)

    def points(start: int, stop: int) -> Array:
        found = np.tile(land.own, (stop - start, 1))
        found[:, np.flatnonzero(land.free)[land.discrete]] = np.column_stack(
            np.unravel_index(np.arange(start, stop), counts)
        )
        return found

    if not land.discrete.all():
        each = enumerate(points(0, total))
        settled = [
            tune_numbers(land, point, random, (land.budget - land.spent) // (total - n)) for n, point in each
        ]
        return all(settled)
    size = size or max(16, _RUNS_AT_ONCE // land.problem.cells.shape[1])
    for start in range(0, total, size):
        seen = land.run(land.place_of(points(start, min(start + size, total))))
        if len(land.bests) > 1:
            land.population = _unbeaten(seen + land.population if land.population else seen)
    return True


def tune_numbers(
    land: Landscape, point: Array, random: np.random.Generator, budget: int, objective: int = 0
) -> bool:
    """CMA-ES on the numbers, with the choices of `point` held. True if it settled or nothing is feasible."""
    numbers, settled = land.with_choices_of(point, budget), False
    try:
        with suppress(BudgetSpent):
            settled = cma_es(numbers, numbers.survey(point, random), random, None, objective)
    finally:
        land.absorb(numbers)
    return settled or bool(numbers.bests and numbers.bests[objective].violation[0] > 0)


def _unbeaten(seen: Generation) -> Generation:
    from pymoo.util.nds.non_dominated_sorting import find_non_dominated

    seen = seen.rows(seen.violation == 0)
    seen = seen.rows(np.argsort(seen.changes, kind="stable"))
    seen = seen.rows(np.unique(seen.costs, axis=0, return_index=True)[1])
    return seen.rows(np.sort(find_non_dominated(seen.costs))) if len(seen.costs) else seen
