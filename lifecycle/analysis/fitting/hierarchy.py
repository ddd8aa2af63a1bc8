"""Hierarchical priors: their arguments change during a fit, as when they name another estimated parameter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaln, digamma, gammaln

from lifecycle.analysis.fitting.priors import Link, PriorPenalty
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.plan.nodes import Array

_STEP = 1e-3  # of an unknown's reach, for second derivatives
_MOST_FLOATS = 2_000_000
_COLLAPSED = 1e-12
_FLAT = 1e-7  # a scaled curvature that is only rounding error


def _cost(family: str, x: Array, a: Array, b: Array) -> Array:
    """The negative log density, with every term that depends on an argument."""
    if family == "normal":
        return ((x - a) / b) ** 2 / 2 + np.log(b)
    if family == "lognormal":
        return (np.log(x / a) / b + b / 2) ** 2 / 2 + np.log(x) + np.log(b)
    if family == "gamma":
        cost = (1 - a) * np.log(x) + x / b + a * np.log(b) + gammaln(a)
    else:
        cost = (1 - a) * np.log(x) + (1 - b) * np.log1p(-x) + betaln(a, b)
    return np.where((a > 0) & (b > 0), cost, np.nan)


def _derivatives(family: str, x: Array, a: Array, b: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The cost's slope by each of the three, and for each a change that matters."""
    if family == "normal":
        z = (x - a) / b
        return (z / b, -z / b, (1 - z**2) / b), (b, b, b)
    if family == "lognormal":
        z = np.log(x / a) / b + b / 2
        return ((z / b + 1) / x, -z / (a * b), z + (1 - z**2) / b), (b * x, b * a, b)
    if family == "gamma":
        return ((1 - a) / x + 1 / b, np.log(b / x) + digamma(a), (a - x / b) / b), (x, a, b)
    both = digamma(a + b)
    slopes = (1 - a) / x - (1 - b) / (1 - x), digamma(a) - both - np.log(x), digamma(b) - both - np.log1p(-x)
    return slopes, (x * (1 - x), a, b)


@dataclass(frozen=True)
class Hierarchy:
    links: Sequence[tuple[PriorPenalty, Link]]
    fits: Fits

    def cost(self, values: Array) -> Array:
        total = np.zeros(len(values))
        for prior, link in self.links:
            found = link.runner.run(self.fits, values[:, link.columns], link.outputs)
            own = values[:, prior.unknown.place]
            total += _cost(prior.family, own, *link.for_cells(self.fits, found)).sum(axis=1)
        return total

    def _gradient(self, values: Array) -> tuple[Array, Array]:
        """Also each unknown's reach: roughly the change in it that the priors would notice."""
        gradient, weight = np.zeros_like(values), np.zeros_like(values)
        for prior, link in self.links:
            place, named = prior.unknown.place, values[:, link.columns]
            found = link.runner.run(self.fits, named, link.outputs)
            slopes, sizes = _derivatives(prior.family, values[:, place], *link.for_cells(self.fits, found))
            gradient[:, place] += slopes[0]
            weight[:, place] += sizes[0] ** -2
            if link.columns:
                moves = link.runner.slopes(self.fits, named, link.outputs, found)
                for move, slope, size in zip(
                    link.for_cells(self.fits, moves), slopes[1:], sizes[1:], strict=True
                ):
                    gradient[:, link.columns] += (move * slope[:, None]).sum(axis=2)
                    weight[:, link.columns] += ((move / size[:, None]) ** 2).sum(axis=2)
        return gradient, np.where(weight > 0, weight**-0.5, 0)

    def linearised(self, values: Array, starts: Array) -> tuple[Array, Array, Array]:
        """Residuals and slopes that give the cost's gradient, and what their curvature lacks of its true Hessian.

        Least squares has no negative curvature, which a prior with an estimated spread has.
        """
        gradient, reach = self._gradient(values)
        every = np.arange(values.shape[1])
        named = np.isin(every, [column for _, link in self.links for column in link.columns])

        # In units of reach. Unknowns that no prior names do not affect each other, so they can move together.
        moved = np.vstack([~named, every == every[named, None]])
        trials = values + _STEP * reach * np.stack([-1.0 * moved, moved])[:, :, None]
        rows, flat = np.tile(np.arange(len(values)), 2 * len(moved)), trials.reshape(-1, len(every))
        size = max(len(values), _MOST_FLOATS // (len(every) * len(moved)))
        pieces = (slice(start, start + size) for start in range(0, len(rows), size))
        found = [replace(self, fits=self.fits[rows[p]])._gradient(flat[p])[0] for p in pieces]
        lower, higher = np.concatenate(found).reshape(trials.shape)
        own, *others = (higher - lower) * reach / (2 * _STEP)
        hessian = own[:, :, None] * np.diag(~named)
        for column, change in zip(every[named], others, strict=True):
            hessian[:, column] = hessian[:, :, column] = change
        # A spread can shrink for ever, with the density growing all the way. There is then no mode to find.
        collapsed = (reach > 0) & (reach < _COLLAPSED * np.maximum(np.abs(values), np.abs(starts)))
        sound = np.isfinite(hessian).all(axis=(1, 2)) & ~collapsed.any(axis=1)
        sizes, axes = np.linalg.eigh(np.where(sound[:, None, None], hessian, 0))
        along = np.einsum("fpk,fp->fk", axes, gradient * reach)
        sizes = np.where(np.abs(sizes) > _FLAT, sizes, 0)
        kept = np.where(sound[:, None], np.maximum(np.maximum(sizes, -0.1 * sizes), 1e-4 * along**2), np.nan)
        axes = axes * np.where(reach > 0, 1 / reach, 0)[:, :, None]
        lacking = (axes * (sizes - kept)[:, None]) @ axes.swapaxes(1, 2)
        return np.where(kept == 0, 0, -along / np.sqrt(kept)), axes * np.sqrt(kept)[:, None], lacking


def corrected(root: Array, lacking: Array) -> Array:
    """A root of the covariance once `lacking` joins the curvature. It is missing where that is no minimum."""
    inner = np.eye(root.shape[2]) + root.swapaxes(1, 2) @ lacking @ root
    sound = np.asarray(np.isfinite(inner).all(axis=(1, 2)))
    sizes, axes = np.linalg.eigh(np.where(sound[:, None, None], inner, 0))
    return np.asarray(root @ axes / np.sqrt(np.where(sizes > 0, sizes, np.nan))[:, None])
