"""Projection onto constraints that prove linear in the decisions, such as a budget."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lifecycle.plan.nodes import Array

_EXACT = 1e-9
_MARGIN = 1e-11  # aims this far inside, so that rounding never lands outside
_SWEEPS = 12


class LinearConstraints:
    def __init__(
        self, points: Array, gaps: Array, equal: NDArray[np.bool_], possible: NDArray[np.bool_]
    ) -> None:
        """Fit each `possible` column of `gaps` to `points`, which lie in the unit cube."""
        self.equal, self.inside = equal, np.empty(0)
        self.rows = possible & np.isfinite(gaps).all(axis=0) & (len(points) > points.shape[1] + 4)
        known = np.where(self.rows, gaps, 0)
        fitted = np.linalg.lstsq(np.column_stack([points, np.ones(len(points))]), known, rcond=None)[0]
        self.sizes = np.abs(known).max(axis=0, initial=0)
        self.slopes, self.offsets = (
            np.where(np.abs(fitted[:-1]) > _EXACT * self.sizes, fitted[:-1], 0),
            fitted[-1],
        )
        self.rows &= self.slopes.any(axis=0)
        self.verify(points, gaps)
        met = self.met(points)
        met = met[(self._excess(met) <= _EXACT * self.sizes).all(axis=1)]
        self.inside = met.mean(axis=0) if len(met) else self.inside

    def verify(self, points: Array, gaps: Array) -> None:
        """Forget any that turn out to bend."""
        self.rows &= (np.abs(points @ self.slopes + self.offsets - gaps) <= 100 * _EXACT * self.sizes).all(
            axis=0
        )

    def _excess(self, points: Array) -> Array:
        gaps = points @ self.slopes + self.offsets
        return np.where(self.rows, np.where(self.equal, np.abs(gaps), gaps + _MARGIN * self.sizes / 2), 0)

    def met(self, points: Array) -> Array:
        """Each point moved straight towards the corner that suits a constraint, so keeping its shape."""
        for _ in range(_SWEEPS):
            (broken,) = np.nonzero((self._excess(points) > _MARGIN * self.sizes * self.equal).any(axis=0))
            if not broken.size:
                return points
            for row in sorted(broken, key=lambda row: self.equal[row]):
                slope, equal = self.slopes[:, row], self.equal[row]
                gap = points @ slope + self.offsets[row] + _MARGIN * self.sizes[row] * (not equal)
                gap = gap if equal else np.maximum(gap, 0)
                way = np.where(slope == 0, 0, (gap[:, None] * slope < 0) - points)
                reach = -(way @ slope)
                share = np.divide(gap, reach, out=np.zeros_like(gap), where=reach != 0)
                points = points + np.clip(share, 0, 1)[:, None] * way
        if not self.inside.size:
            return points
        # Constraints that pull against each other: go towards a point that meets them all.
        here, there = (np.where(self.equal, 0, self._excess(p)) for p in (points, self.inside[None]))
        shares = np.divide(here, here - there, out=np.zeros_like(here), where=(here > 0) & (there < 0))
        return points + shares.max(axis=1)[:, None] * (self.inside - points)
