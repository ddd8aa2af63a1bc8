"""Eigenanalysis of a stack of projection matrices. Each runs over (scenario, to, from)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lifecycle.engine.one_step.stepping import Numbers
from lifecycle.plan.nodes import Array

_TIE = 1e-7


def _loops(matrices: Array, alive: NDArray[np.bool_]) -> Iterator[tuple[Numbers, Numbers]]:
    """Scenarios, with a set of states that all lead to each other there and hold some of the population.

    Apart, their eigenvalues stay accurate where two are equal, and a mere tally cannot pass for growth.
    """
    from scipy.sparse.csgraph import connected_components

    (sound,) = np.nonzero(np.isfinite(matrices).all(axis=(1, 2)))
    groups: dict[bytes, list[int]] = {}
    for scenario, links in zip(sound.tolist(), matrices[sound] != 0, strict=True):
        groups.setdefault(links.tobytes(), []).append(scenario)
    for scenarios in groups.values():
        _, classes = connected_components(matrices[scenarios[0]] != 0, connection="strong")
        for number in np.unique(classes[alive]):
            yield np.array(scenarios), np.flatnonzero(classes == number)


def dominant(matrices: Array, alive: NDArray[np.bool_]) -> NDArray[np.complex128]:
    """The largest eigenvalue. Of several as large, as in a life cycle of fixed length, the most positive."""
    best = np.where(np.isfinite(matrices).all(axis=(1, 2)), 0j, np.nan)
    for scenarios, loop in _loops(matrices, alive):
        values = np.column_stack(
            [best[scenarios], np.linalg.eigvals(matrices[np.ix_(scenarios, loop, loop)])]
        )
        largest = np.abs(values) >= (1 - _TIE) * np.abs(values).max(axis=1, keepdims=True)
        best[scenarios] = values[
            np.arange(len(values)), np.where(largest, values.real, -np.inf).argmax(axis=1)
        ]
    return best


def eigenvectors(matrices: Array, values: NDArray[np.complex128], alive: NDArray[np.bool_]) -> Array:
    """Right eigenvectors, by inverse iteration from an even start, so that a repeated eigenvalue has no
    negative ones. They are missing where the eigenvalue is 0 or not real."""
    vectors = np.full(matrices.shape[:2], np.nan)
    (real,) = np.nonzero((np.abs(values.imag) <= _TIE * np.abs(values)) & (values != 0))
    shifted = (1 + 1e-10) * np.eye(len(alive)) - matrices[real] / values[real, None, None].real
    found = np.broadcast_to(alive[:, None] * 1.0, (len(real), len(alive), 1))
    for _ in range(3):
        found = np.linalg.solve(shifted, found)
        found /= np.abs(found).max(axis=1, keepdims=True)
    vectors[real] = np.where(np.abs(found) < 1e-20, 0, found)[..., 0]
    return vectors


def lifetime_offspring(matrices: Array, survivals: Array, alive: NDArray[np.bool_]) -> Array:
    """The growth from one generation to the next. `survivals` are the matrices without births."""
    births = np.where(np.abs(matrices - survivals) > 1e-9 * np.abs(matrices), matrices - survivals, 0)
    rates = np.where(np.isfinite(births).all(axis=(1, 2)), 0.0, np.nan)
    for scenarios, loop in _loops(matrices, alive):
        within = np.ix_(scenarios, loop, loop)
        (breeding,) = np.nonzero(
            np.nan_to_num(births[within]).any(axis=(1, 2)) & np.isfinite(rates[scenarios])
        )
        born, survive = births[within][breeding], survivals[within][breeding]
        mortal = np.abs(np.linalg.eigvals(survive)).max(axis=1) < 1 - 1e-12
        lifetimes = born[mortal] @ np.linalg.inv(np.eye(len(loop)) - survive[mortal])
        found = np.full(len(breeding), np.inf)
        found[mortal] = np.abs(np.linalg.eigvals(lifetimes)).max(axis=1)
        rates[scenarios[breeding]] = np.maximum(rates[scenarios[breeding]], found)
    return rates
