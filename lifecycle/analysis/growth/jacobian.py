"""Derivatives of one step with respect to its state, from batched steps.

No one difference suits every model: a large one meets density dependence, and a small one is lost beside a
hatchery's release or inside `1 - exp(-x)`. So a ladder of them is tried, and each entry takes the one that agrees
best with its neighbour.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.one_step.stepping import Numbers, Stepper
from lifecycle.plan.nodes import Array

_RUNGS = 12
_RATIO = 9.87  # not 10, or neighbours could share a rounding error and seem to agree
_VALUES_AT_ONCE = 4e6
_ROUNDING = 4 * np.finfo(np.float64).eps


@dataclass(frozen=True)
class Scenarios:
    """Some cells of the sweep, each with its own values of the varied parts."""

    stepper: Stepper
    cells: Numbers
    values: Mapping[str, Array] = field(default_factory=dict)
    births: float = 1

    def __getitem__(self, chosen: Numbers) -> Scenarios:
        values = {key: given[..., chosen] for key, given in self.values.items()}
        return replace(self, cells=self.cells[chosen], values=values)

    def advance(self, state: Array) -> Array:
        return self.stepper.advance(state, self.cells, self.values, self.births)

    def released(self, state: Array) -> Array:
        return self.stepper.released(state, self.cells, self.values)

    def state_in_run(self) -> Array:
        return self.stepper.state_in_run(self.cells, self.values)


def scenarios_at_once(states: int) -> int:
    return max(1, int(_VALUES_AT_ONCE / (_RUNGS * states**2)))


def jacobian(
    scenarios: Scenarios, state: Array, largest: Array, among: NDArray[np.bool_], rungs: int = _RUNGS
) -> Array:
    """(scenario, to, from) for the states `among`, each raised by at most its `largest` difference."""
    chosen, count = np.flatnonzero(among), state.shape[-1]
    base = scenarios.advance(state)[chosen]
    ladder = _RATIO ** -np.arange(rungs)
    slopes = np.empty((len(chosen), len(chosen), count))
    width = max(1, int(_VALUES_AT_ONCE / (rungs * state.size)))
    for start in range(0, len(chosen), width):
        columns = chosen[start : start + width]
        tried = np.broadcast_to(state[:, None, None], (len(state), rungs, len(columns), count)).copy()
        raised = state[columns] + ladder[:, None, None] * largest[columns]
        tried[columns, :, np.arange(len(columns))] = raised.swapaxes(0, 1)
        many = scenarios[np.tile(np.arange(count), rungs * len(columns))]
        after = many.advance(tried.reshape(len(state), -1)).reshape(tried.shape)[chosen]
        with np.errstate(all="ignore"):
            slopes[:, start : start + width] = _best(
                after.swapaxes(0, 1), base[:, None], raised - state[columns]
            )
    # A `previous` that is missing, as outside a selection's labels, moves nothing and nothing moves it.
    idle = np.isnan(state[chosen]) & np.isnan(base) & ~scenarios.stepper.states.alive[chosen, None]
    return np.where(idle[:, None] | idle[None], 0, slopes).transpose(2, 0, 1)


def _best(after: Array, base: Array, differences: Array) -> Array:
    """`after` runs over (rung, to, from, scenario)."""
    change, differences = after - base, differences[:, None]
    slopes = change / differences
    refined = slopes[1:] + (slopes[1:] - slopes[:-1]) / (_RATIO - 1)
    error = np.abs(np.diff(refined, axis=0)) + _ROUNDING * np.abs(after[2:]) / differences[2:]
    # No change at all, where a modest difference makes one, is rounding and not a slope of 0.
    error[np.isnan(error) | ((change[2:] == 0) & (change[max(1, len(change) - 9)] != 0))] = np.inf
    # Of several that are as good as exact, the smallest difference is the least likely to pass a threshold.
    rung = len(error) - 1 - np.fmax(error, 1e-13 * np.abs(refined[1:]))[::-1].argmin(axis=0)[None]
    best, doubt = np.take_along_axis(refined[1:], rung, 0)[0], np.take_along_axis(error, rung, 0)[0]
    return np.where(np.abs(best) <= 2 * doubt, 0 * best, best)


def around(state: Array, counts: NDArray[np.bool_]) -> Array:
    """The largest differences that suit a state: a small share of each value, or of the usual count."""
    size = np.abs(np.nan_to_num(state, posinf=0, neginf=0))
    floor = np.where(counts[:, None], 1e-2 * size[counts].max(axis=0, initial=0), 1e-3)
    return 1e-2 * np.where(np.maximum(size, floor) > 0, np.maximum(size, floor), 1)


def settled(
    scenarios: Scenarios, state: Array, free: NDArray[np.bool_], steps: int = 3000
) -> tuple[Array, NDArray[np.bool_]]:
    """The state with its `free` values stepped until they stay, and which of its values do."""
    state, still = state.copy(), np.ones(state.shape, dtype=bool)
    active = np.arange(state.shape[-1] if free.any() else 0)
    speed = np.full(state.shape, np.inf)
    for step in range(steps):
        if not active.size:
            break
        before = state[:, active]
        after = scenarios[active].advance(before)
        with np.errstate(all="ignore"):
            moved = np.where(free[:, None], np.abs(after - before), 0)
            still[:, active] = ~(moved > 1e-14 * np.abs(after) + 1e-20)
            going = ~still[:, active]
            if step and step % 100 == 0:  # A tally or a clock moves as fast as ever, and will never stay.
                going &= moved < 0.999 * speed[:, active]
                speed[:, active] = moved
        state[:, active] = np.where(free[:, None] & np.isfinite(after), after, before)
        active = active[going.any(axis=0)]
    return state, still
