"""Laplace's approximation to the marginal likelihood, and its maximum (Skaug and Fournier, 2006)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from lifecycle.analysis.inference.density import TOTAL, Density
from lifecycle.analysis.inference.estimated import Mask
from lifecycle.errors import LifecycleError, listing
from lifecycle.plan.interpreter import evaluate
from lifecycle.plan.nodes import Array
from lifecycle.plan.special import LOG_ROOT_TWO_PI

_MOST_NEWTON_STEPS, _MOST_HALVINGS = 200, 40
_THIRD_ORDER_STEP = 1e-4  # in SDs
_FLAT = 1e-3  # the curvature, along a log or a logit, of an estimate that has run off to a limit
_WEAK = 1e-6  # an eigenvalue of the Hessian, scaled to a diagonal of 1


class NoMode(Exception):
    """The latent cells have no mode here. It holds the coordinates at fault."""


@dataclass(frozen=True)
class Mode:
    """The best latent values for the parameters in `x`."""

    x: Array
    log_likelihood: float
    slopes: Array  # of the joint density
    factor: Array  # the lower Cholesky factor of the latent cells' precision
    coupling: Array  # the Hessian's columns for the parameters

    @cached_property
    def root(self) -> Array:
        """Its columns' outer products add up to the latent cells' covariance."""
        return linalg.solve_triangular(
            self.factor, np.eye(len(self.factor)), lower=True, check_finite=False
        ).T


class Laplace:
    def __init__(self, density: Density, outer: Mask) -> None:
        self.density, self.outer, self.inner = density, np.flatnonzero(outer), np.flatnonzero(~outer)
        self.last: Mode | None = None

    def _at(self, x: Array) -> tuple[float, Array]:
        value, slopes, _ = self.density.products(x[:, None], np.zeros((len(x), 1)))
        return float(value[0]), slopes[:, 0]

    def mode(self, parameters: Array) -> Mode:
        """Newton's method, from where the last mode suggests."""
        x, inner = self.density.start.copy(), self.inner
        x[self.outer] = parameters
        if not len(x):
            plan, fixed = self.density.value_plan
            (total,) = evaluate(plan, [plan.equations[TOTAL]], fixed)
            return Mode(x, float(total), x, np.empty((0, 0)), np.empty((0, 0)))
        if self.last is not None:
            x[inner] = self.last.x[inner]
            moved = x.copy()
            moved[inner] += self.following(self.last) @ (parameters - self.last.x[self.outer])
            x = moved if self._at(moved)[0] > self._at(x)[0] else x
        before = np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            values, slopes, hessian = self.density.products(x[:, None], np.eye(len(x)))
            value, slope, precision = values[0], slopes[:, 0].copy(), -hessian[np.ix_(inner, inner)]
            if not np.isfinite(value) or not np.isfinite(hessian).all():
                raise NoMode(np.flatnonzero(~np.isfinite(np.diagonal(hessian))))
            factor, is_definite = _factorised(precision)
            step = _solved(factor, slope[inner])
            gain = float(step @ slope[inner])
            if gain < 1e-15 or (gain < 1e-8 and gain > before / 4):
                if not is_definite:
                    raise NoMode(inner[_weakest(precision)])
                volume = len(inner) * LOG_ROOT_TWO_PI - np.log(np.diagonal(factor)).sum()
                return Mode(x, value + volume, slope, factor, hessian[:, self.outer])
            x, before = self._uphill(x, value, step, gain), gain
        raise NoMode(inner[np.argsort(-np.abs(step * slope[inner]))[:3]])

    def _uphill(self, x: Array, value: float, step: Array, gain: float) -> Array:
        for halvings in range(_MOST_HALVINGS):
            moved = x.copy()
            moved[self.inner] += step / 2**halvings
            # Near the mode, rounding hides the gain.
            if (there := self._at(moved)[0]) > value or (gain < 1e-6 and there > value - 1e-6):
                return moved
        raise NoMode(self.inner[np.argsort(-np.abs(step))[:3]])

    def following(self, mode: Mode) -> Array:
        """How the mode moves with the parameters, by the implicit-function rule."""
        return _solved(mode.factor, mode.coupling[self.inner])

    def gradient(self, mode: Mode) -> Array:
        """The log determinant needs third derivatives: differences of exact Hessian-vector products."""
        slopes = mode.slopes.copy()
        if len(self.inner):
            along = np.zeros((len(mode.x), len(self.inner)))
            along[self.inner] = mode.root
            for sign in (1, -1):
                products = self.density.products(mode.x[:, None] + sign * _THIRD_ORDER_STEP * along, along)[2]
                slopes += sign * products.sum(axis=1) / (4 * _THIRD_ORDER_STEP)
        return slopes[self.outer] + self.following(mode).T @ slopes[self.inner]

    def cost(self, parameters: Array) -> tuple[float, Array]:
        """The negative log likelihood and its gradient; infinite where there is no mode."""
        try:
            mode = self.mode(parameters)
        except NoMode:
            return np.inf, np.zeros(len(parameters))
        if not np.isfinite(slopes := self.gradient(mode)).all():
            return np.inf, np.zeros(len(parameters))
        if self.last is None or mode.log_likelihood > self.last.log_likelihood:
            self.last = mode
        return -mode.log_likelihood, -slopes

    def first_mode(self) -> Mode:
        try:
            self.last = self.mode(self.density.start[self.outer])
        except NoMode as failure:
            named = (
                listing((f"`{self.density.label(at)}`" for at in failure.args[0]), most=4)
                or "the latent cells"
            )
            message = f"At the starting values, Laplace's method finds no one best value for {named}."
            remedy = "Start from other values. If the density has a corner or is flat there, use `sample`."
            raise LifecycleError("E748", message, remedy) from None
        return self.last


def _solved(factor: Array, right: Array) -> Array:
    return linalg.cho_solve((factor, True), right, check_finite=False) if len(factor) else right


def _factorised(precision: Array) -> tuple[Array, bool]:
    """With as little Levenberg damping as makes it definite, and whether that is none."""
    diagonal = np.abs(np.diagonal(precision)) + 1e-12
    for damping in (0, *np.logspace(-3, 12, 16)):
        try:
            return np.linalg.cholesky(
                precision + np.diag(damping * diagonal) if damping else precision
            ), not damping
        except np.linalg.LinAlgError:
            continue
    return np.diag(np.sqrt(diagonal)), False


def _scaled(matrix: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors once its diagonal is 1 or -1, and the scale that makes it so."""
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(matrix)), 1e-200))
    sizes, axes = np.linalg.eigh(matrix * scale * scale[:, None])
    return sizes, axes, scale


def _weakest(matrix: Array) -> NDArray[np.intp]:
    return np.argsort(-np.abs(_scaled(matrix)[1][:, 0]))[:3]


@dataclass(frozen=True)
class Maximum:
    mode: Mode
    converged: bool
    root: Array  # of the covariance of all the coordinates; no column moves a parameter that is `flat`
    flat: Mask  # by parameter: the likelihood has levelled off
    tangled: Mask  # the Hessian is not positive definite along it


def maximise(laplace: Laplace, is_bounded: Mask) -> Maximum:
    """BFGS, and then Newton's method on differences of the gradient, which also give the covariance."""
    mode, outer, count = laplace.first_mode(), laplace.outer, len(laplace.outer)
    hessian, converged, start = np.zeros((count, count)), not count, mode.x[outer]
    reach = np.where(is_bounded, 1, np.abs(start) + 1)

    def scale_at(mode: Mode) -> Array:
        profile = mode.coupling[outer] + mode.coupling[laplace.inner].T @ laplace.following(mode)
        return np.minimum(1 / np.sqrt(np.abs(np.diagonal(profile)) + 1e-300), reach)

    def scaled_cost(y: Array) -> tuple[float, Array]:
        cost, slopes = laplace.cost(start + scale * y)
        return cost, slopes * scale

    if count:
        scale = scale_at(mode)
        optimize.minimize(
            scaled_cost,
            np.zeros(count),
            jac=True,
            method="BFGS",
            options={"gtol": 1e-5, "maxiter": 50 + 20 * count},
        )
    for _ in range(30 if count else 0):
        mode = laplace.last or mode
        at, slopes = mode.x[outer], -laplace.gradient(mode)
        sides = [
            [laplace.cost(at + sign * step) for step in np.diag(1e-3 * scale_at(mode))] for sign in (1, -1)
        ]
        if not all(np.isfinite(cost) for side in sides for cost, _ in side):
            break
        hessian = (
            np.array([a[1] - b[1] for a, b in zip(*sides, strict=True)]) / (2e-3 * scale_at(mode))[:, None]
        )
        hessian = (hessian + hessian.T) / 2
        free = ~_is_flat(hessian, is_bounded) | (np.abs(slopes) > _FLAT / 10)
        step, (sizes, axes, unit) = np.zeros(count), _scaled(hessian[np.ix_(free, free)])
        step[free] = -unit * (axes @ (axes.T @ (unit * slopes[free]) / np.maximum(np.abs(sizes), 1e-4)))
        if converged := bool(-step @ slopes < 1e-7):
            break
        step /= max(1, np.abs(step / reach)[is_bounded].max(initial=0) / 2)
        if not any(laplace.cost(at + step / 2**n)[0] < -mode.log_likelihood for n in range(20)):
            converged = bool(-step @ slopes < 1e-4)
            break
    return _with_covariance(laplace, mode, converged, hessian, is_bounded)


def _is_flat(hessian: Array, is_bounded: Mask) -> Mask:
    return np.asarray(np.abs(np.diagonal(hessian)) <= np.where(is_bounded, _FLAT, 0))


def _with_covariance(
    laplace: Laplace, mode: Mode, converged: bool, hessian: Array, is_bounded: Mask
) -> Maximum:
    flat, count = _is_flat(hessian, is_bounded), len(hessian)
    sizes, axes, unit = _scaled(hessian[np.ix_(~flat, ~flat)])
    tangled, firm = np.zeros(count, bool), sizes > _WEAK
    tangled[~flat] = (axes[:, ~firm] ** 2).sum(axis=1) > 1e-3
    own = np.zeros((count, firm.sum()))
    own[~flat] = unit[:, None] * axes[:, firm] / np.sqrt(sizes[firm])
    root = np.zeros((len(mode.x), own.shape[1] + len(laplace.inner)))
    root[laplace.outer, : own.shape[1]] = own
    if len(laplace.inner):
        root[laplace.inner] = np.hstack([laplace.following(mode) @ own, mode.root])
    return Maximum(mode, converged and not (sizes < -1e-3).any(), root, flat, tangled)
