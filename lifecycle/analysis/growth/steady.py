"""Pseudo-transient continuation: finds the state that one step leaves as it is, in many scenarios at once.

Half steps first bring each scenario near, and calm a cycle. Newton's method then works on the logs of the counts,
where extinction is not a root, with a pseudo time step that keeps it going the way the population does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.growth.jacobian import Scenarios, jacobian, settled
from lifecycle.analysis.growth.spectrum import dominant
from lifecycle.plan.nodes import Array

STABLE, CYCLE, THRESHOLD, NEUTRAL = "stable", "cycle", "threshold", "neutral"
COLLAPSE, UNBOUNDED, NOT_FOUND = "collapse", "unbounded growth", "not found"
VARYING = "varying rates"  # `equilibrium` says this in place of a fate that only one season would have

_NONE, _ENDLESS = 1e-30, 1e30
_HALF_STEPS, _NEWTON_STEPS = 150, 120
_LONGEST_MOVE = 4.0  # in the log of a count
_TOLERANCE = 1e-12
_OTHER_STARTS = (1e4, 1e8)


@dataclass(frozen=True)
class Steady:
    state: Array  # missing where none was found
    outcome: NDArray[np.str_]
    eigenvalue: NDArray[np.complex128]  # the dominant one there


def steady_states(scenarios: Scenarios) -> Steady:
    states, start = scenarios.stepper.states, scenarios.state_in_run()
    start[np.isinf(start)] = 0
    start[states.driving] = np.nan_to_num(start[states.driving])
    # Every cell gets some fish, at a size from which they can still be seen to grow or shrink.
    fish = np.maximum(start[states.alive], 0)
    most = fish.max(axis=0)
    start[states.alive] = np.where(most > 0, np.maximum(fish / np.where(most > 0, most, 1), 1e-3), 1)
    start[states.alive] *= np.clip(most, 1, 1e9)
    found = _search(scenarios, start)
    # Where few fish do badly, many may still persist.
    for count in _OTHER_STARTS:
        (again,) = np.nonzero(np.isin(found.outcome, [COLLAPSE, THRESHOLD, NOT_FOUND]))
        if again.size:
            other = _search(scenarios[again], np.where(states.alive[:, None], count, start[:, again]))
            better = np.isin(other.outcome, [STABLE, CYCLE])
            found.state[:, again[better]] = other.state[:, better]
            found.outcome[again[better]] = other.outcome[better]
            found.eigenvalue[again[better]] = other.eigenvalue[better]
    return found


def _search(scenarios: Scenarios, start: Array) -> Steady:
    states = scenarios.stepper.states
    with np.errstate(all="ignore"):
        state, outcome = _newton(scenarios, _approached(scenarios, start))
        # Releases keep fish in the river even if none survive a delay.
        outcome[(outcome == COLLAPSE) & (scenarios.released(state) > 0)] = STABLE
    eigenvalue = np.full(len(outcome), np.nan + 0j)
    (found,) = np.nonzero(outcome == STABLE)
    state[:, outcome != STABLE] = np.nan
    if found.size:
        at, still = settled(scenarios[found], state[:, found], ~states.driving)
        state[:, found] = np.where(still, at, np.nan)  # a tally has no steady value
        slopes = jacobian(scenarios[found], at, states.driving)
        value = eigenvalue[found] = dominant(np.nan_to_num(slopes), states.alive[states.driving])
        size, turns = np.abs(value), np.abs(np.angle(value)) > 1e-6
        kinds = [size < 1 - 1e-8, turns, size > 1 + 1e-8]
        outcome[found] = np.select(kinds, [STABLE, CYCLE, THRESHOLD], NEUTRAL)
    return Steady(state, outcome, eigenvalue)


def _approached(scenarios: Scenarios, state: Array) -> Array:
    states = scenarios.stepper.states
    for _ in range(_HALF_STEPS):
        halfway = (state + scenarios.advance(state)) / 2
        total = halfway[states.alive].sum(axis=0)
        sound = np.isfinite(halfway) & states.driving[:, None] & (total > 1e-6) & (total < 1e15)
        state = np.where(sound, halfway, state)
    return state


def _newton(scenarios: Scenarios, state: Array) -> tuple[Array, NDArray[np.str_]]:
    """Each state that was found is marked STABLE, for now."""
    states, state = scenarios.stepper.states, state.copy()
    driving, alive = states.driving, states.alive[states.driving, None]
    outcome, active = np.full(state.shape[-1], NOT_FOUND, dtype="U16"), np.arange(state.shape[-1])
    patience, last = np.full(len(active), 4.0), np.full(len(active), np.inf)
    drift = np.zeros(len(active))  # the log of the last move's change in the total
    for _ in range(_NEWTON_STEPS):
        whole = state[:, active]
        now, after = whole[driving], scenarios[active].advance(whole)[driving]
        after = np.where(alive & (np.abs(after) < _NONE), 0, after)
        after = np.where(np.isnan(after) & ~alive, now, after)
        logged = alive & (now > 0) & (after > 0)
        scale = np.where(logged, now, np.maximum(np.maximum(np.abs(now), np.abs(after)), 1e-6))
        gap = np.where(logged, np.log(after / now), (after - now) / scale)
        worst = np.where(alive & ~logged, after != now, np.abs(gap)).max(axis=0)
        fish = np.where(alive, after, 0)
        ends = [fish.max(axis=0) > _ENDLESS, ~np.isfinite(gap).all(axis=0), ~fish.any(axis=0) & (worst == 0)]
        # Rounding, or a `root` inside the step, may keep the gap from closing altogether.
        stalled = (worst < 1e-8) & (worst >= 0.99 * last[active]) & (np.abs(drift[active]) < 1e-6)
        ends.append((worst < _TOLERANCE) | stalled)
        outcome[active] = np.select(ends, [UNBOUNDED, NOT_FOUND, COLLAPSE, STABLE], NOT_FOUND)
        worse = worst > 1.5 * last[active]
        patience[active] = np.clip(patience[active] * np.where(worse, 0.25, 3), 0.5, 1e7)
        last[active], going = worst, ~np.any(ends, axis=0)
        if not going.any():
            break
        active, whole = active[going], whole[:, going]
        now, after, scale, gap = (part[:, going] for part in (now, after, scale, gap))
        logged = logged[:, going]
        slopes = np.nan_to_num(jacobian(scenarios[active], whole, driving), posinf=0, neginf=0)
        slopes *= scale.T[:, None, :] / np.where(logged, after, scale).T[:, :, None]
        solved = (logged | ~alive).T
        system = np.eye(len(now)) * (1 + 1 / patience[active])[:, None, None]
        system -= slopes * (solved[:, None, :] & solved[:, :, None])
        move = _solved(system, (gap.T * solved)[..., None]).T
        leap = np.where(
            logged, now * np.exp(np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)), now + move * scale
        )
        # A cell that sends nothing may only be overcrowded, so it is emptied by degrees.
        fading = np.where((after == 0) & (now > 1e-12), now * np.exp(-_LONGEST_MOVE), after)
        state[np.ix_(driving, active)] = np.where(solved.T, leap, fading)
        drift[active] = np.log(state[states.alive][:, active].sum(axis=0) / whole[states.alive].sum(axis=0))
    # At exact replacement the population creeps up or down for ever.
    creeping = (outcome == NOT_FOUND) & (last < 1e-6) & (np.abs(drift) > 1e-4)
    outcome[creeping] = np.where(drift[creeping] > 0, UNBOUNDED, COLLAPSE)
    return state, outcome


def _solved(system: Array, gaps: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(system, gaps)[..., 0], dtype=np.float64)
    except np.linalg.LinAlgError:
        return (np.linalg.pinv(np.nan_to_num(system)) @ gaps)[..., 0]
