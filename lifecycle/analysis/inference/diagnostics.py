"""Rank-normalised R-hat, effective sample sizes and Pareto-smoothed leave-one-out, from arviz-stats."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecycle.analysis.inference.density import Density
from lifecycle.analysis.inference.joint import value_as
from lifecycle.analysis.inference.nuts import Chains, extra
from lifecycle.plan.nodes import Array

# Vehtari et al. (2021). Among hundreds of latent cells, one would pass 1.01 by chance.
_R_HAT, _LATENT_R_HAT, _ESS_A_CHAIN = 1.01, 1.05, 100


@dataclass(frozen=True)
class Mixing:
    r_hat: Array  # by cell of the parameters
    ess_bulk: Array
    ess_tail: Array
    poor: list[str]  # the worst first
    needed: float
    least: float
    by_site: Mapping[str, float]  # a rough least ESS


def _statistics() -> Any:
    return extra("arviz_stats.base").array_stats


def mixing_of(density: Density, chains: Chains, values: Mapping[str, Array]) -> Mixing:
    joint, (count, draws) = density.joint, chains.diverging.shape
    rows = [values[value_as(name)][one.mask] for name, one in joint.estimated.items()]
    cells = np.concatenate([np.empty((0, count * draws)), *rows]).reshape(-1, count, draws)
    labels = [label for name in joint.estimated for label in joint.labels(joint.unknowns[name])]
    needed = min(_ESS_A_CHAIN * max(count, 4), 0.1 * count * draws)
    with warnings.catch_warnings(action="ignore"):  # a chain that never moved
        r_hat = np.array([_statistics().rhat(_two_or_more(cell)) for cell in cells])
        bulk = np.array([_statistics().ess(cell, method="bulk") for cell in cells])
        tail = np.array([_statistics().ess(cell, method="tail", prob=(0.05, 0.95)) for cell in cells])
        rough_r_hat, rough = _by_batch_means(chains.x)
    # Short runs cannot show R-hat to a hundredth: it varies by about 4 / ESS.
    fine = (r_hat < max(_R_HAT, 1 + 4 / needed)) & (np.minimum(bulk, tail) >= needed)
    poor = [labels[at] for at in np.argsort(np.nan_to_num(bulk)) if not fine[at]]
    apart = ~(rough_r_hat < max(_LATENT_R_HAT, 1 + 20 / needed))
    poor += [density.label(at) for at in np.argsort(rough) if apart[at] and density.label(at) not in poor]
    least = np.nan_to_num(np.concatenate([bulk, tail, rough[apart]]) if len(bulk) else rough).min()
    by_site = {name: float(rough[at].min(initial=np.inf)) for name, at in density.places.items()}
    return Mixing(r_hat, bulk, tail, poor, needed, float(least), by_site)


def _two_or_more(chains: Array) -> Array:
    """R-hat compares chains, so a lone one is halved."""
    return chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)


def _by_batch_means(x: Array) -> tuple[Array, Array]:
    """Split R-hat and a rough ESS of every coordinate at once. Ranks for each would take longer than sampling."""
    size, count, draws = x.shape
    halves = x[..., : draws // 2 * 2].reshape(size, 2 * count, -1)
    within = halves.var(axis=2, ddof=1).mean(axis=1)
    r_hat = np.sqrt(1 - 1 / halves.shape[2] + halves.mean(axis=2).var(axis=1, ddof=1) / within)
    length = max(draws // 10, 1)
    means = x[..., : draws // length * length].reshape(size, -1, length).mean(axis=2)
    return r_hat, np.nan_to_num(means.shape[1] * x.reshape(size, -1).var(axis=1) / means.var(axis=1, ddof=1))


def leave_one_out(log_likelihood: Array) -> tuple[Array, Array]:
    """Each point's expected log predictive density and Pareto k, from an array by point and draw."""
    from scipy.special import logsumexp

    scores, shapes = log_likelihood[:, 0].copy(), np.zeros(len(log_likelihood))
    for point, row in enumerate(log_likelihood):
        try:
            with warnings.catch_warnings(action="ignore"):
                weights, shapes[point] = _statistics().psislw(row)
        except ValueError:  # too few draws, or a tail whose values are all the same
            weights, shapes[point] = -row, np.nan
        scores[point] = logsumexp(weights + row) - logsumexp(weights)
    return scores, shapes
