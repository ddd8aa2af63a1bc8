"""Goodness of fit, for one series."""

from __future__ import annotations

import numpy as np

from lifecycle.analysis.fitting import likelihood
from lifecycle.analysis.fitting.likelihood import Misfit
from lifecycle.analysis.fitting.objective import Objective
from lifecycle.analysis.fitting.search import Mask
from lifecycle.analysis.fitting.series import Series
from lifecycle.plan.nodes import Array


def statistics_of(
    objective: Objective, number: int, model: Array, misfit: Misfit, freedom: Array
) -> dict[str, Array]:
    series, used, fits = objective.series[number], objective.used[number], objective.fits
    data, memory = series.of(fits), objective.memory(number, np.arange(len(fits)))
    if series.kind == "multinomial":
        data, model = as_shares(series, data, model)
    target = np.where(used, likelihood.on_scale(series, data), 0)
    residual = np.where(used, target - likelihood.on_scale(series, model), 0)
    squares = (misfit.residuals**2).sum(axis=1)
    found = {
        "fitted": model,
        "residual": np.where(used, residual, np.nan),
        "r_squared": 1 - (residual**2).sum(axis=1) / _variation(target, used),
        "durbin_watson": memory.durbin_watson(misfit.residuals),
    }
    if series.has_free_spread:
        found["residual_sd"] = misfit.spread * np.sqrt(squares / freedom)
    else:
        found["dispersion"] = squares / freedom
    if objective.problem.ar1[number] is not None:
        correlation = found["autocorrelation"] = objective.correlations[number]
        target, residual = (memory.whitened(values, correlation) for values in (target, residual))
        found["whitened_r_squared"] = 1 - (residual**2).sum(axis=1) / _variation(target, used)
    if series.is_gaussian:
        found["uncentred_r_squared"] = 1 - (residual**2).sum(axis=1) / (target**2).sum(axis=1)
    return {name: np.where(np.isinf(values), np.nan, values) for name, values in found.items()}


def as_shares(series: Series, data: Array, model: Array) -> tuple[Array, Array]:
    """A composition as observed and in the model, among the labels observed, or all where none were."""
    sample = series.totals(np.nan_to_num(data))
    counted = ~np.isnan(data) | (sample == 0)
    return data / sample, np.where(counted, model / series.totals(np.where(counted, model, 0)), np.nan)


def _variation(values: Array, used: Mask) -> Array:
    mean = values.sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    return (np.where(used, values - mean, 0) ** 2).sum(axis=1)
