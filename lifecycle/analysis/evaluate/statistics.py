"""Monte Carlo estimates from replicates, along the last axis. A missing replicate is left out, and counted."""

from __future__ import annotations

import numpy as np

from lifecycle.plan.nodes import Array

OF_VALUES = ("", "_se", "_median", "_lower", "_upper", "_missing")
OF_CHANGES = ("_change", "_change_se", "_higher")
_ROUNDING = 1e-12  # two kernels may differ by this much where the model does not


def of_values(values: Array, level: float) -> dict[str, Array]:
    """By the suffix of each statistic's name."""
    ordered = np.sort(values, axis=-1)  # what is missing goes last
    whole = not np.isnan(ordered[..., -1]).any()
    known = np.full(values.shape[:-1], values.shape[-1]) if whole else (~np.isnan(ordered)).sum(axis=-1)
    spread = (_quantile(ordered, known, share) for share in (0.5, (1 - level) / 2, (1 + level) / 2))
    return dict(
        zip(OF_VALUES, (*_mean(ordered, known, whole), *spread, values.shape[-1] - known), strict=True)
    )


def of_changes(values: Array, benchmark: Array) -> dict[str, Array]:
    """From paired replicates, whose shared luck cancels. A tie counts as half."""
    with np.errstate(all="ignore"):
        change = values - benchmark
        change[(values == benchmark) | (np.abs(change) < _ROUNDING * np.abs(benchmark))] = 0
        known = change.shape[-1] - np.isnan(change).sum(axis=-1)
        higher = 0.5 + 0.5 * ((change > 0).sum(axis=-1) - (change < 0).sum(axis=-1)) / known
    whole = bool((known == change.shape[-1]).all())
    return dict(zip(OF_CHANGES, (*_mean(change, known, whole), higher), strict=True))


def _mean(values: Array, known: Array, whole: bool) -> tuple[Array, Array]:
    """And its standard error."""
    counted = True if whole else ~np.isnan(values)
    with np.errstate(all="ignore"):
        mean = values.sum(axis=-1, where=counted) / known
        off = values - mean[..., None]
        squares = np.square(off, out=off).sum(axis=-1, where=counted)
        return mean, np.sqrt(squares / (known - 1) / known)


def _quantile(ordered: Array, known: Array, share: float) -> Array:
    """Interpolated as numpy's are."""
    place = share * np.maximum(known - 1, 0)
    low, high = (
        np.take_along_axis(ordered, end(place).astype(int)[..., None], -1)[..., 0]
        for end in (np.floor, np.ceil)
    )
    with np.errstate(all="ignore"):
        return np.where((low == high) | np.isinf(low), low, low + (high - low) * (place % 1))
