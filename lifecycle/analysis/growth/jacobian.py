"""The Jacobian of one step with respect to its state, by forward mode, with a scenario for each column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.one_step.stepping import Numbers, Stepper
from lifecycle.plan.nodes import Array

_VALUES_AT_ONCE = 1e6
_SPECK = 1e-60  # fish: too few for any rate to notice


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
    return max(1, int(_VALUES_AT_ONCE / states**2))


def jacobian(scenarios: Scenarios, state: Array, among: NDArray[np.bool_]) -> Array:
    """(scenario, to, from) for the states `among`.

    Each column is taken with its own state raised by a speck, since a share of no fish, or a corner, has no slope.
    """
    chosen, count, states = np.flatnonzero(among), state.shape[-1], scenarios.stepper.states
    base = scenarios.advance(state)[chosen]
    slopes = np.empty((len(chosen), len(chosen), count))
    width = max(1, int(_VALUES_AT_ONCE / state.size))
    for start in range(0, len(chosen), width):
        columns = chosen[start : start + width]
        along = np.repeat(np.eye(len(state))[:, columns], count, axis=1)
        at = np.tile(state, len(columns))
        at = np.where(along, at + 1e-14 * np.abs(at) + _SPECK, at)
        many = scenarios[np.tile(np.arange(count), len(columns))]
        change = scenarios.stepper.change(
            at, along, many.cells, many.values, many.births, bool(states.traits[among].any())
        )
        slopes[:, start : start + width] = change[chosen].reshape(len(chosen), -1, count)
    slopes[np.abs(slopes) < _SPECK**0.25] = 0
    # A `previous` that is missing, as outside a selection's labels, moves nothing and nothing moves it.
    idle = np.isnan(state[chosen]) & np.isnan(base) & ~states.alive[chosen, None]
    return np.where(
        idle[:, None] | idle[None], 0, np.where(np.isnan(base)[:, None], np.nan, slopes)
    ).transpose(2, 0, 1)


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
