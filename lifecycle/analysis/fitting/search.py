"""Levenberg and Marquardt's search within bounds, for many fits in step.

scipy's solvers take one problem at a time. Here each round is three batched runs for all the fits: one
for their derivatives, and two for a ladder of dampings.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lifecycle.plan.nodes import Array

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

MOST_ROUNDS = 800
# Below this share of the largest singular value, a direction is lost in the derivatives' own error.
_RANK_TOLERANCE = 2e-8
_LADDER = 5.0 ** np.arange(-2, 3)
# A Gauss-Newton step's squared length in standard errors: at the answer, and near enough to it.
_EXACT, _CLOSE = 1e-18, 1e-6
_PROBE, _MOST_BEND = 0.1, 0.25  # shares of a step
_MOST_DAMPING = 1e14
_RADII, _STRIDES = (1e-2, 1e-3), 2.0 ** np.arange(-6, 3)  # in standard errors, and in Newton steps
_POLL_DIRECTIONS = 12
_POLL_LENGTHS = 10.0 ** np.arange(-5, 1)


@dataclass(frozen=True)
class Linearised:
    """Near a point, a step costs `cost` + |residuals − step · slopes|² / 2 − |residuals|² / 2."""

    cost: Array  # by fit
    residuals: Array  # by fit and point
    slopes: Array  # by fit, unknown and point
    rounding: Array  # the squared length of the residuals' rounding error
    spread: Array  # the error size that the residuals were divided by
    change: Callable[
        [Array], Array
    ]  # from several trial values for each fit, to what step · slopes stands for


class Surface(Protocol):
    def cost(self, rows: Rows, values: Array) -> Array: ...

    def linearised(self, rows: Rows, values: Array) -> Linearised: ...


def minimise(
    surface: Surface, rows: Rows, start: Array, low: Array, high: Array, tick: Callable[[int], None]
) -> tuple[Array, Mask]:
    """The best values for each of `rows`, and whether they were found. `tick` hears how many are done."""
    values, converged, blind = _descend(surface, rows, start, low, high, tick, cautious=False)
    # From a poor start, an unknown of little influence may be thrown to where it has none at all.
    if (again := np.flatnonzero(blind | ~converged)).size:
        second, found, _ = _descend(
            surface, rows[again], start[again], low[again], high[again], lambda _: None, True
        )
        before, after = (surface.linearised(rows[again], tried).cost for tried in (values[again], second))
        better = found & (~converged[again] | (after < before - 1e-6))
        values[again[better]], converged[again[better]] = second[better], True
        # A best that is worse than where the other search had got to is no answer.
        converged[again[better & (after > before + 1e-3)]] = False
    return values, converged


def _descend(
    surface: Surface,
    rows: Rows,
    start: Array,
    low: Array,
    high: Array,
    tick: Callable[[int], None],
    cautious: bool,
) -> tuple[Array, Mask, Mask]:
    """Also says which fits ended blind to some direction.

    A cautious search damps relative changes alike, and changes no unknown more than fourfold in a step.
    """
    values, count = start.copy(), len(start)
    blind = np.zeros(count, dtype=bool)
    converged, damping = np.zeros(count, dtype=bool), np.full(count, 1e-2)
    scales, last_gain = np.zeros_like(start), np.full(count, np.inf)
    live = np.arange(count)
    for _ in range(MOST_ROUNDS):
        if not live.size:
            break
        here, now = surface.linearised(rows[live], values[live]), values[live]
        usable = np.isfinite(here.cost) & np.isfinite(here.slopes).all(axis=(1, 2))
        slopes = np.where(usable[:, None, None], here.slopes, 0)
        residuals = np.where(usable[:, None], here.residuals, 0)
        pull = np.einsum("fpn,fn->fp", slopes, residuals)
        held = ((now <= low[live]) & (pull < 0)) | ((now >= high[live]) & (pull > 0))
        slopes[held] = 0
        lengths = np.linalg.norm(slopes, axis=2)
        # As in MINPACK, an unknown keeps the largest influence it has had, so that it cannot run away.
        scales[live] = np.fmax(scales[live], lengths * here.spread[:, None])
        if cautious:
            sizes = np.where(now != 0, np.abs(now), 1 / np.where(lengths > 0, lengths, 1))
            scales[live] = (lengths * sizes).max(axis=1, keepdims=True) / sizes * here.spread[:, None]
        plain = Decomposition(slopes, lengths)
        blind[live] = (~plain.seen).sum(axis=1) > held.sum(axis=1)
        gain = (plain.along(residuals) ** 2).sum(axis=1)
        noise = 10 * np.sqrt(here.rounding * residuals.shape[1]) + 1e-14 * np.abs(here.cost)
        close = gain <= _CLOSE + 1e4 * here.rounding
        # The cost cannot tell the last digits apart, so they are taken for as long as the steps shrink.
        polishing = close & (gain <= 10 * noise)
        done = (gain <= _EXACT + here.rounding) | (polishing & (gain >= 0.9 * last_gain[live]))
        last_gain[live] = gain

        damped = Decomposition(slopes, scales[live] / here.spread[:, None])
        ladder = damping[live, None] * _LADDER
        ends = low[live, None], high[live, None]
        steps = np.concatenate(
            [
                plain.steps(residuals[:, None], np.zeros((len(live), 1))),
                damped.steps(residuals[:, None], ladder),
            ],
            axis=1,
        )
        rash = np.zeros(steps.shape[:2], dtype=bool)
        if not close.all():
            steps[:, 1:], rash[:, 1:] = _bent(steps[:, 1:], here, now, slopes, damped, ladder, ends, close)
        if cautious:
            growth = np.where(now[:, None] != 0, steps / now[:, None], 0)
            rash |= ((growth < -0.75) | (growth > 3)).any(axis=2)
        trials = np.clip(now[:, None] + steps, *ends)
        costs = np.where(rash, np.inf, _costs(surface, rows[live], trials, usable & ~done))
        # An undamped step from far away may land on a plateau, so it must do nearly what it promised.
        promised = gain / 2
        costs[~close & (here.cost - costs[:, 0] < 0.9 * promised), 0] = np.inf
        best = np.where(polishing & (costs[:, 0] <= here.cost + noise), 0, costs.argmin(axis=1))
        every = np.arange(len(live))
        moved = costs[every, best] < here.cost + np.where(polishing, noise, -0.01 * noise)
        values[live[moved]] = trials[every, best][moved]
        chosen = ladder[every, np.maximum(best - 1, 0)]
        damping[live] = np.where(moved, np.maximum(chosen, 1e-30), np.maximum(damping[live] * 3e3, 1e-9))

        stuck = usable & ~moved & ~done & (close | (damping[live] > _MOST_DAMPING))
        if (cornered := stuck & ~close).any():
            trials = _all_round(surface, rows[live], now, plain, ends, cornered)
            costs = _costs(surface, rows[live], trials, cornered)
            freed = costs.min(axis=1) < here.cost - noise - 1e-9
            values[live[freed]] = trials[every, costs.argmin(axis=1)][freed]
            damping[live[freed]] = 1e-2
            stuck &= ~freed
        converged[live] = usable & (done | stuck)
        live = live[usable & ~done & ~stuck]
        tick(count - len(live))
    return values, converged, blind


def _bent(
    steps: Array,
    here: Linearised,
    now: Array,
    slopes: Array,
    damped: Decomposition,
    ladder: Array,
    ends: tuple[Array, Array],
    close: Mask,
) -> tuple[Array, Mask]:
    """Transtrum and Sethna's geodesic acceleration: steps bent along their valley, and which bend too much."""
    short = np.clip(now[:, None] + _PROBE * steps, *ends)
    curve = here.change(short) - np.einsum("fdp,fpn->fdn", short - now[:, None], slopes)
    bends = damped.steps(np.where(close[:, None, None], 0, -curve / _PROBE**2), ladder)
    bent, straight = (np.linalg.norm(s * damped.scales[:, None], axis=2) for s in (bends, steps))
    rash = ~(bent <= _MOST_BEND * straight)
    return steps + np.where(rash[..., None], 0, bends), rash


def _all_round(
    surface: Surface, rows: Rows, now: Array, plain: Decomposition, ends: tuple[Array, Array], cornered: Mask
) -> Array:
    """Values to try before calling a corner best: on one such as a hockey stick's, slopes mislead."""
    ridges = np.zeros((len(rows), len(_RADII) * len(_STRIDES), now.shape[1]))
    for at in np.flatnonzero(cornered):
        ridges[at] = _along_ridge(surface, rows[at], now[at], plain.root()[at], ends[0][at], ends[1][at])
    return np.clip(now[:, None] + np.concatenate([plain.probes(), ridges], axis=1), *ends)


def _along_ridge(surface: Surface, row: int, now: Array, root: Array, low: Array, high: Array) -> Array:
    """Gradient sampling: the shortest mix of the slopes on all sides of a corner points along it."""
    from scipy.optimize import nnls

    ways = np.random.default_rng(1).standard_normal((2 * len(now) + 4, root.shape[1])) @ root.T
    near = np.clip(
        now + np.concatenate([sign * radius * ways for radius in _RADII for sign in (1, -1)]), low, high
    )
    found = surface.linearised(np.full(len(near), row), near)
    pulls = np.nan_to_num(np.einsum("fpn,fn->fp", found.slopes, found.residuals) @ root, posinf=0, neginf=0)
    steps = []
    for some in np.split(pulls, len(_RADII)):
        weights = nnls(
            np.vstack([some.T, np.ones(len(some))]), np.eye(root.shape[1] + 1)[-1], maxiter=10_000
        )[0]
        steps.append(np.outer(_STRIDES, root @ (weights @ some) / weights.sum()))
    return np.concatenate(steps)


def _costs(surface: Surface, rows: Rows, trials: Array, wanted: Mask) -> Array:
    costs = np.full(trials.shape[:2], np.inf)
    if wanted.any():
        found = surface.cost(np.repeat(rows[wanted], trials.shape[1]), np.concatenate(trials[wanted]))
        costs[wanted] = np.where(np.isfinite(found), found, np.inf).reshape(-1, trials.shape[1])
    return costs


class Decomposition:
    """The singular values and vectors of slopes, with each unknown's divided by its scale."""

    def __init__(self, slopes: Array, scales: Array) -> None:
        self.inert = np.asarray(~slopes.any(axis=2))
        self.scales = np.where(np.isfinite(scales) & (scales > 0), scales, 1)
        self.axes, self.sizes, self.patterns = np.linalg.svd(
            slopes / self.scales[..., None], full_matrices=False
        )
        self.seen = self.sizes > _RANK_TOLERANCE * self.sizes[:, :1]

    def along(self, residuals: Array) -> Array:
        return np.einsum("fkn,fn->fk", self.patterns, residuals) * self.seen

    def steps(self, residuals: Array, dampings: Array) -> Array:
        sizes, along = self.sizes[:, None], residuals @ self.patterns.transpose(0, 2, 1)
        kept = np.where(dampings[..., None] > 0, sizes > 1e-14 * sizes[..., :1], self.seen[:, None])
        shares = np.where(kept, sizes / (sizes**2 + dampings[..., None]), 0) * along
        return np.einsum("fpk,fdk->fdp", self.axes, shares) / self.scales[:, None] * ~self.inert[:, None]

    def root(self) -> Array:
        """A square root of the covariance, over the directions that the data can see."""
        inverse = np.where(self.seen, 1 / self.sizes, 0)
        return self.axes * inverse[:, None] / self.scales[..., None] * ~self.inert[..., None]

    def probes(self) -> Array:
        """Steps of many lengths, in fixed directions that are spread over the error ellipse."""
        count = self.sizes.shape[1]
        ways = np.random.default_rng(0).standard_normal((_POLL_DIRECTIONS * min(count, 4), count))
        ways = np.concatenate([sign * length * ways for length in _POLL_LENGTHS for sign in (1, -1)])
        return np.einsum("fpk,dk->fdp", self.root(), ways)
