"""Global sensitivity designs: where each one runs the model, and what it makes of the results.

Points run over (run, factor), from 0 to 1. Results run over (run, output), so that every year of every scenario is
analysed at once. The Morris and Sobol designs are SALib's, and their estimators are tested against its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from lifecycle.plan.nodes import Array

Indices = dict[str, Array]  # over (factor, output), or (output) alone
_LEVELS = 4


def _interval(name: str, value: Array, error: Array, level: float, freedom: int) -> Indices:
    from scipy.special import stdtrit

    half = stdtrit(freedom, (1 + level) / 2) * error
    low = np.maximum(value - half, 0) if name in ("mu_star", "total_order") else value - half
    return {name: value, f"{name}_lower": low, f"{name}_upper": value + half}


def _problem(factors: int) -> dict[str, Any]:
    return {"num_vars": factors, "names": [f"x{i}" for i in range(factors)], "bounds": [[0.0, 1.0]] * factors}


class Design(ABC):
    indices: tuple[str, ...]  # the first ranks the factors
    with_interval: tuple[str, ...]
    usual_samples: int

    def __init__(self, factors: int, samples: int) -> None:
        self.factors, self.samples = factors, samples

    @property
    def least_samples(self) -> int:
        return 4

    @property
    @abstractmethod
    def runs(self) -> int: ...

    @abstractmethod
    def points(self, seed: int) -> Array: ...

    @abstractmethod
    def analyse(
        self, points: Array, drawn: Array, choices: Sequence[int], results: Array, level: float
    ) -> Indices:
        """`drawn` holds the values that the points stood for, and `choices` each factor's number of them, or 0."""


class Regression(Design):
    """Standardised coefficients of one linear fit to a Latin hypercube."""

    indices = with_interval = ("coefficient",)
    usual_samples = 1000

    @property
    def least_samples(self) -> int:
        return 2 * self.factors + 4

    @property
    def runs(self) -> int:
        return self.samples

    def points(self, seed: int) -> Array:
        from scipy.stats import qmc

        return np.asarray(qmc.LatinHypercube(self.factors, seed=seed).random(self.samples))

    def analyse(
        self, points: Array, drawn: Array, choices: Sequence[int], results: Array, level: float
    ) -> Indices:
        # Three or more choices have no order, so each but the first gets a column of its own.
        blocks = [
            drawn[:, [f]] == np.arange(1, count) if count > 2 else drawn[:, [f]]
            for f, count in enumerate(choices)
        ]
        owners = np.repeat(np.arange(self.factors), [block.shape[1] for block in blocks])
        x, y = np.hstack(blocks).astype(float), (results - results.mean(axis=0)) / results.std(axis=0)
        varies = np.ptp(x, axis=0) > 0
        x = np.where(varies, x - x.mean(axis=0), 0) / np.where(varies, x.std(axis=0), 1)
        solver = np.linalg.pinv(x)
        slopes, freedom = solver @ y, max(len(x) - x.shape[1] - 1, 1)
        residuals = y - x @ slopes
        # The model's curvature makes residuals uneven, so the errors are White's.
        errors = np.sqrt(solver**2 @ residuals**2 * len(x) / freedom)
        value, error = np.empty((2, self.factors, y.shape[1]))
        for factor, count in enumerate(choices):
            own = owners == factor
            value[factor] = (x[:, own] @ slopes[own]).std(axis=0) if count > 2 else slopes[own][0]
            error[factor] = errors[own].max(axis=0)
        return _interval("coefficient", value, error, level, freedom) | {
            "r_squared": 1 - residuals.var(axis=0)
        }


class Morris(Design):
    """Elementary effects along random paths that move one factor at a time."""

    indices, with_interval = ("mu_star", "mu", "sigma"), ("mu_star",)
    usual_samples = 100

    @property
    def runs(self) -> int:
        return self.samples * (self.factors + 1)

    def points(self, seed: int) -> Array:
        from SALib.sample import morris

        return np.asarray(morris.sample(_problem(self.factors), self.samples, _LEVELS, seed=seed))

    def analyse(
        self, points: Array, drawn: Array, choices: Sequence[int], results: Array, level: float
    ) -> Indices:
        moves = np.diff(points.reshape(self.samples, -1, self.factors), axis=1)
        changes = np.diff(results.reshape(self.samples, self.factors + 1, -1), axis=1)
        turns = np.abs(moves).argmax(axis=1)
        sizes = np.take_along_axis(moves, turns[:, None], axis=1)[:, 0]
        effects = np.take_along_axis(changes, turns[..., None], axis=1) / sizes[..., None]
        error = np.abs(effects).std(axis=0, ddof=1) / np.sqrt(self.samples)
        found = _interval("mu_star", np.abs(effects).mean(axis=0), error, level, self.samples - 1)
        return found | {"mu": effects.mean(axis=0), "sigma": effects.std(axis=0, ddof=1)}


class Sobol(Design):
    """Shares of the variance, by Saltelli's and Jansen's estimators."""

    indices = with_interval = ("total_order", "first_order")
    usual_samples = 1024

    def __init__(self, factors: int, samples: int) -> None:
        super().__init__(factors, 1 << (samples - 1).bit_length())  # the sequence is even only in powers of 2

    @property
    def runs(self) -> int:
        return self.samples * (self.factors + 2)

    def points(self, seed: int) -> Array:
        from SALib.sample import sobol

        return np.asarray(
            sobol.sample(_problem(self.factors), self.samples, calc_second_order=False, seed=seed)
        )

    def analyse(
        self, points: Array, drawn: Array, choices: Sequence[int], results: Array, level: float
    ) -> Indices:
        y = ((results - results.mean(axis=0)) / results.std(axis=0)).reshape(
            self.samples, self.factors + 2, -1
        )
        a, mixed, b = y[:, :1], y[:, 1:-1], y[:, -1:]
        centre = (a + b).mean(axis=0) / 2
        spread = ((a - centre) ** 2 + (b - centre) ** 2) / 2
        found: Indices = {}
        for name, parts in (("total_order", (a - mixed) ** 2 / 2), ("first_order", b * (mixed - a))):
            share = parts.mean(axis=0) / spread.mean(axis=0)
            # The delta method, for a ratio of two means.
            error = (parts - share * spread).std(axis=0, ddof=1) / spread.mean(axis=0) / np.sqrt(self.samples)
            found |= _interval(name, share, error, level, self.samples - 1)
        return found


DESIGNS: dict[str, type[Design]] = {"regression": Regression, "morris": Morris, "sobol": Sobol}
