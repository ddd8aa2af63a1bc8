"""Simulated annealing with adaptive steps (Corana and others 1987; Goffe and others 1994), as chains in one batch.

A trial changes one decision, `q + u * v`, with `u` uniform on -1..1. Each decision's `v` adapts until about half
of its trials are accepted. The chains share the steps, and at each cooling the worse half move to the best point.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.optimize.landscape import BudgetSpent, Generation, Landscape
from lifecycle.plan.nodes import Array

_CHAINS = 16
_TRIALS = 12  # of a decision, between changes of its step
_COOLINGS = 30
# In SDs of the costs first surveyed. A short search has no time to recover from much heat.
_HOTTEST, _COLDEST, _SWEEPS_FOR_AN_SD = (0.1, 2), 1e-7, 120
_FIRST_STEP, _LEAST_STEP = 0.25, 1e-12  # as shares of the bounds


def annealing(
    land: Landscape,
    seen: Generation,
    random: np.random.Generator,
    size: int | None,
    first: Array | None = None,
) -> bool:
    """The temperature falls by equal ratios over the whole budget. Returns whether the search settled."""
    chains, steps = size or _CHAINS, np.full(land.size, _FIRST_STEP)
    tried, accepted = np.zeros(land.size), np.zeros(land.size)
    costs = seen.costs[np.isfinite(seen.violation), 0]
    scale = (costs.std() if costs.size else 0) or 1.0
    with suppress(BudgetSpent), np.errstate(all="ignore"):
        here = (
            seen.rows(np.resize(_ranking(seen), chains)) if first is None else _everyone(land, first, chains)
        )
        begun, cooled = land.spent, 0
        turns = np.arange(chains) * land.size // chains  # Each chain takes the decisions in turn.
        hottest = np.clip((land.budget - begun) / (chains * land.size * _SWEEPS_FOR_AN_SD), *_HOTTEST)
        while True:
            if (cooling := _COOLINGS * (land.spent - begun) // max(land.budget - begun, 1)) > cooled:
                here, cooled = _culled(land, here), cooling
            temperature = scale * hottest * (_COLDEST / hottest) ** (cooled / _COOLINGS)
            shares, turns = land.shares_of(here.places), (turns + 1) % land.size
            shares[np.arange(chains), turns] += random.uniform(-1, 1, chains) * steps[turns]
            trial = land.run(land.places_of(np.clip(shares, 0, 1)))
            taken = _metropolis(here, trial, temperature, random)
            moved = taken & (trial.points != here.points).any(axis=1)
            here = (here + trial).rows(np.arange(chains) + chains * taken)
            tried += np.bincount(turns, minlength=land.size)
            accepted += np.bincount(turns, moved, land.size)
            due = tried >= _TRIALS
            steps[due] = _adapted(steps[due], accepted[due] / tried[due])
            tried[due] = accepted[due] = 0
    return land.is_steady(0)


def _ranking(points: Generation) -> NDArray[np.intp]:
    return np.lexsort((points.costs[:, 0], points.violation))


def _everyone(land: Landscape, place: Array, chains: int) -> Generation:
    return land.run(place[None]).rows(np.zeros(chains, np.intp))


def _culled(land: Landscape, here: Generation) -> Generation:
    chains = np.arange(len(here.places))
    chains[_ranking(here)[len(chains) // 2 :]] = len(chains)
    return (here + land.bests[0]).rows(chains)


def _metropolis(
    here: Generation, trial: Generation, temperature: float, random: np.random.Generator
) -> NDArray[np.bool_]:
    """A chain that meets the constraints never leaves them, and one that does not only nears them."""
    rise = trial.costs[:, 0] - here.costs[:, 0]
    lucky = rise <= temperature * random.exponential(size=len(rise))
    return np.where(here.violation > 0, trial.violation <= here.violation, (trial.violation == 0) & lucky)


def _adapted(steps: Array, share: Array) -> Array:
    """Corana's rule: up to three times as long above 60% accepted, and as short below 40%."""
    factor = (1 + 5 * np.maximum(share - 0.6, 0)) / (1 + 5 * np.maximum(0.4 - share, 0))
    return np.clip(steps * factor, _LEAST_STEP, 1)
