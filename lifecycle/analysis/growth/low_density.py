"""One step's matrix where the fish are too few to crowd each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.growth.jacobian import Scenarios, jacobian, settled
from lifecycle.plan.nodes import Array

_FEW = 1e-4  # fish in all
_MOST_STEPS = 2000


@dataclass(frozen=True)
class Point:
    """Where each scenario's step is linearised."""

    empty: Array  # the state with no fish
    sparse: Array  # and with a few, in their lasting mix
    # Rates that depend on the mix (of sexes, of origins) have no slope at no fish, so `sparse` is used.
    by_mix: NDArray[np.bool_]


def low_density(scenarios: Scenarios) -> tuple[Array, Point]:
    states, count = scenarios.stepper.states, len(scenarios.cells)
    remembered = states.driving & ~states.counts
    sparse = np.zeros((states.size, count))
    if not states.alive.all():
        sparse = scenarios.state_in_run()
        sparse[np.isinf(sparse)] = 0
        sparse[states.traits] = np.nan_to_num(sparse[states.traits])
    uneven = 1 + np.arange(states.counts.sum()) * 0.618 % 1
    sparse[states.counts] = (_FEW * uneven / uneven.sum())[:, None]
    probe = sparse[states.counts]
    if remembered.any():
        sparse = _lasting_mix(scenarios, sparse)
    empty = np.where(states.counts[:, None], 0, sparse)
    empty = settled(scenarios, empty, remembered & ~states.traits)[0]
    point = Point(empty, sparse, np.zeros(count, dtype=bool))
    matrix = matrix_at(scenarios, point)
    # A curve that is merely steep straightens out with fewer fish, but the effect of a mix does not.
    linear = [_is_linear(scenarios, matrix, empty, probe * fewer) for fewer in (1, 1e-3)]
    (mixed,) = np.nonzero(~np.any(linear, axis=0))
    if mixed.size:
        if not remembered.any():
            sparse[:, mixed] = _lasting_mix(scenarios[mixed], sparse[:, mixed])
        point.by_mix[mixed] = True
        matrix[mixed] = _in_mix(scenarios[mixed], sparse[:, mixed], empty[:, mixed])
    return matrix, point


def matrix_at(scenarios: Scenarios, point: Point) -> Array:
    states = scenarios.stepper.states
    size = int((~states.traits).sum())
    matrix = np.empty((len(scenarios.cells), size, size))
    if (plain := np.flatnonzero(~point.by_mix)).size:
        matrix[plain] = jacobian(scenarios[plain], point.empty[:, plain], ~states.traits)
    if (mixed := np.flatnonzero(point.by_mix)).size:
        matrix[mixed] = _in_mix(scenarios[mixed], point.sparse[:, mixed], point.empty[:, mixed])
    return matrix


def _in_mix(scenarios: Scenarios, sparse: Array, empty: Array) -> Array:
    """The matrices at two low densities, carried on in a line to none."""
    states = scenarios.stepper.states
    full, half = (jacobian(scenarios, state, ~states.traits) for state in (sparse, (sparse + empty) / 2))
    return np.where(np.abs(2 * half - full) < 1e-3 * np.abs(half), 0, 2 * half - full)


def _is_linear(scenarios: Scenarios, matrix: Array, empty: Array, probe: Array) -> NDArray[np.bool_]:
    states = scenarios.stepper.states
    few, counts = empty.copy(), states.counts[~states.traits]
    few[states.counts] = probe
    released, after = scenarios.advance(empty)[states.counts], scenarios.advance(few)[states.counts]
    expected = np.einsum("sij,js->is", matrix[:, counts][:, :, counts], probe)
    with np.errstate(all="ignore"):
        close = np.abs(after - released - expected) <= 1e-4 * np.abs(expected) + 1e-14 * np.abs(after)
    return np.asarray(close.all(axis=0))


def _lasting_mix(scenarios: Scenarios, state: Array) -> Array:
    """Steps a few fish, keeping their number, until their mix, their traits and each `previous` stay the same."""
    states, state = scenarios.stepper.states, state.copy()
    counts, active = states.counts, np.arange(state.shape[-1])
    released = np.nan_to_num(scenarios.advance(np.where(states.counts[:, None], 0, state))[counts])
    noise = 1e-14 * np.abs(released).max(axis=0) / _FEW
    for _ in range(_MOST_STEPS):
        before = state[:, active]
        after = scenarios[active].advance(before)
        with np.errstate(all="ignore"):
            young = np.maximum(after[counts] - released[:, active], 0)
            # Half stay as they were, or a life cycle of fixed length would go round for ever.
            after[counts] = (before[counts] + young * _FEW / young.sum(axis=0)) / 2
            after = np.where(np.isfinite(after) & states.driving[:, None], after, before)
            scale = np.where(counts[:, None], _FEW, np.abs(after) + 1e-9)
            moving = np.abs(after - before) > (1e-11 + noise[active]) * scale
        state[:, active] = after
        if not (active := active[moving.any(axis=0)]).size:
            break
    return state
