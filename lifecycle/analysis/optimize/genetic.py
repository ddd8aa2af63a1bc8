"""A memetic algorithm for choices: pymoo's genetic algorithm, with a greedy start and local search."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from lifecycle.analysis.optimize.enumeration import tune_numbers
from lifecycle.analysis.optimize.landscape import BudgetSpent, Generation, Landscape
from lifecycle.plan.nodes import Array

_POPULATION = 96
_PATIENCE = 20  # generations without a gain, before a restart
_AGREEING = 3  # restarts in a row that find nothing better, to stop early
_PAIRS_AT_ONCE = 1024
_FOR_THE_NUMBERS = 0.3  # of the budget
_NUMBER_STEPS = (0.01, 0.05, 0.2)


def genetic(
    land: Landscape,
    seen: Generation,
    random: np.random.Generator,
    size: int | None,
    objective: int = 0,
    until: int | None = None,
    first: Array | None = None,
) -> bool:
    """Returns whether it settled. `seen` holds any first guess already."""
    until, mixed, idle, tuned = until or land.budget, not land.discrete.all(), 0, True
    allowance = until - land.spent
    breeding = until - _FOR_THE_NUMBERS * allowance * mixed
    size = size or _POPULATION
    with suppress(BudgetSpent):
        seen = seen + _climb(
            land, _greedy(land, objective, land.spent + allowance / 4), objective, random, breeding
        )
        places = seen.places[np.lexsort((seen.costs[:, objective], seen.violation))][:size]
        while idle < _AGREEING and land.spent < breeding:
            before = land.bests[objective]
            places = np.vstack([places, random.random((size, land.size))])[:size]
            _climb(land, _breed(land, places, objective, random, breeding), objective, random, breeding)
            idle = 0 if _gains(land, land.bests[objective], before, objective) else idle + 1
            places = places[:0]
        # Better numbers may favour other choices, so the two take turns.
        while mixed and land.spent < until:
            tuned = tune_numbers(
                land, land.bests[objective].points[0], random, int(0.8 * (until - land.spent)) + 1, objective
            )
            best = land.bests[objective]
            if not _gains(land, _climb(land, best, objective, random, until), best, objective):
                break
    return tuned and (idle >= _AGREEING or land.is_steady(objective))


def operators(land: Landscape, random: np.random.Generator) -> dict[str, Any]:
    """Uniform crossover, and a mutation that gives a choice another word and a number a small step."""
    from pymoo.core.mutation import Mutation
    from pymoo.operators.crossover.ux import UniformCrossover

    class Resetting(Mutation):
        def _do(self, problem: Any, places: Array, *_: Any, **__: Any) -> Array:
            counts = np.maximum(land.counts, 2)
            other = (places + random.integers(1, counts, places.shape) / counts) % 1
            nudged = places + random.normal(size=places.shape) * random.choice(_NUMBER_STEPS, places.shape)
            hit = random.random(places.shape) < min(0.5, 1.5 / land.size)
            return np.where(hit, np.where(land.discrete, other, np.clip(nudged, 0, 1)), places)

    return {"crossover": UniformCrossover(), "mutation": Resetting()}


def _standing(best: Generation, objective: int) -> tuple[float, ...]:
    return best.violation[0], np.nan_to_num(best.costs[0, objective], nan=np.inf), best.changes[0]


def _gains(land: Landscape, new: Generation, old: Generation, objective: int) -> bool:
    if old.violation[0] > 0:
        return bool(new.violation[0] < old.violation[0])
    cost = old.costs[0, objective]
    return bool(new.violation[0] == 0 and new.costs[0, objective] < cost - 0.1 * land.margin(cost, objective))


def _breed(
    land: Landscape, places: Array, objective: int, random: np.random.Generator, until: float
) -> Generation:
    from pymoo.config import Config

    Config.warnings["not_compiled"] = False
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem
    from pymoo.operators.selection.tournament import TournamentSelection

    def fitter(_: Any, pairs: Array, **__: Any) -> Array:
        return pairs.min(axis=1)  # the population is kept in order

    problem = Problem(n_var=land.size, n_obj=1, xl=0.0, xu=1.0)
    mating = GA(
        selection=TournamentSelection(fitter), eliminate_duplicates=False, **operators(land, random)
    ).mating
    population, size, idle = land.run(places), len(places), 0
    best = population.best(objective)
    while idle < _PATIENCE and land.spent < until:
        # Repeats of a point would soon crowd out all others.
        population = population.rows(np.unique(population.points, axis=0, return_index=True)[1])
        population = population.rows(
            np.lexsort((population.costs[:, objective], population.violation))[:size]
        )
        young = mating.do(problem, Population.new(X=population.places), size, random_state=random)
        population = population + land.run(young.get("X"))
        idle = 0 if _gains(land, population.best(objective), best, objective) else idle + 1
        best = population.best(objective)
    return best


def _moves(land: Landscape, here: Generation) -> tuple[Any, Array]:
    """Each change of one choice: the decision, and its new place."""
    decisions = np.repeat(np.arange(land.size), land.counts)
    words = np.concatenate([np.arange(count) for count in land.counts])
    other = words != here.points[0, land.free][decisions]
    return decisions[other], ((words + 0.5) / land.counts[decisions])[other]


def _run_moves(land: Landscape, here: Generation, *moves: tuple[Any, Array]) -> Generation:
    places = np.tile(here.places, (len(moves[0][0]), 1))
    for decisions, new in moves:
        places[np.arange(len(places)), decisions] = new
    return land.run(places)


def _greedy(land: Landscape, objective: int, until: float) -> Generation:
    """From the model's own values, keep making the change that gains most for what it uses of the constraints."""
    here = land.run(land.place_of(land.own)[None])
    while land.spent < until:
        seen = _run_moves(land, here, _moves(land, here))
        with np.errstate(all="ignore"):
            gain = here.costs[0, objective] - seen.costs[:, objective]
            used = np.nan_to_num(np.maximum(seen.gaps - here.gaps, 0) / np.abs(here.gaps), posinf=1).sum(
                axis=1
            )
            worth = np.where((seen.violation == 0) & (gain > 0), gain / (used + 1e-12), 0)
        if not worth.any():
            break
        here = seen.rows(worth.argmax(0, keepdims=True))
    return here


def _climb(
    land: Landscape, here: Generation, objective: int, random: np.random.Generator, until: float
) -> Generation:
    """Change one choice, or two at once, for as long as that helps."""
    while land.spent < until:
        decisions, new = _moves(land, here)
        best = (here + _run_moves(land, here, (decisions, new))).best(objective)
        pairs = np.column_stack(np.nonzero(decisions[:, None] < decisions))
        pairs = random.permutation(pairs)[: 4 * _PAIRS_AT_ONCE]
        while len(pairs) and land.spent < until and _standing(best, objective) >= _standing(here, objective):
            some, pairs = pairs[:_PAIRS_AT_ONCE].T, pairs[_PAIRS_AT_ONCE:]
            best = (here + _run_moves(land, here, *((decisions[one], new[one]) for one in some))).best(
                objective
            )
        if _standing(best, objective) >= _standing(here, objective):
            break
        here = best
    return here
