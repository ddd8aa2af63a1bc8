"""Forecasts' errors, beside those of the last known value and the running mean."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifecycle.analysis.fitting.labelling import Labeller
from lifecycle.analysis.fitting.search import Rows
from lifecycle.analysis.fitting.statistics import as_shares
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.plan.nodes import Array
from lifecycle.quantities import Unit

_BASELINES = ("last_known", "running_mean")


def quietly(summary: Callable[..., Any], values: Array, **keywords: Any) -> Array:
    """A summary over steps, which is missing where they all are."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return summary(values, axis=1, **keywords)


def baselines(observed: Array, leads: Rows) -> dict[str, Array]:
    """By fit, step and cell, from the observations that are at least a lead earlier."""
    steps, seen = np.arange(observed.shape[1])[:, None], ~np.isnan(observed)
    latest = np.take_along_axis(observed, np.maximum.accumulate(np.where(seen, steps, 0), axis=1), axis=1)
    mean = np.nancumsum(observed, axis=1) / np.cumsum(seen, axis=1)
    origins = steps - leads[:, None, None]
    return {
        name: np.where(origins >= 0, np.take_along_axis(known, np.maximum(origins, 0), axis=1), np.nan)
        for name, known in zip(_BASELINES, (latest, mean), strict=True)
    }


def add_skill(
    labeller: Labeller, number: int, leads: Rows, forecast: Array, lower: Array, upper: Array
) -> None:
    series, prefix = labeller.problem.series[number], labeller.prefix(number)
    observed: Array = series.data.reshape(len(forecast), -1)
    shape = forecast.shape
    if series.kind == "multinomial":
        observed, shares = as_shares(series, observed, forecast.reshape(observed.shape))
        forecast = shares.reshape(shape)
        lower = upper = np.full(shape, np.nan)
    observed = observed.reshape(shape)
    if np.isnan(forecast).all() and labeller.problem.runner.hidden:
        message = f"`{series.text}` cannot be forecast that far ahead: it needs observations that are not yet known."
        hidden = listing(f"`{name}`" for name in labeller.problem.runner.hidden)
        remedy = f"A fold does not see later values of {hidden}. Shorten `horizon`, or use the jackknife."
        if len(labeller.problem.series) == 1:
            raise LifecycleError("E751", message, remedy)
        warn(LifecycleWarning("W750", message, "Its scores are missing."))
    add_scores(
        lambda name, *rest: labeller.add(prefix + name, *rest),
        series.dims,
        series.unit,
        leads,
        observed,
        forecast,
        lower,
        upper,
    )


def add_scores(add: Callable[..., Any], dims: Sequence[str], unit: Unit, leads: Rows, *arrays: Array) -> None:
    """The arrays are the observations, the forecasts and their two ends, each by fit, step and cell."""
    observed, forecast, lower, upper = arrays
    error, cells, apart = forecast - observed, dims[1:], unit.as_difference()
    made = ~np.isnan(error)
    for name, values in (("observed", observed), ("forecast", forecast)):
        add(name, values, dims, unit)
    add("forecast_lower", lower, dims, unit)
    add("forecast_upper", upper, dims, unit)
    add("error", error, dims, apart)
    add("forecasts", made.sum(axis=1).astype(float), cells)
    bounded = made & ~np.isnan(lower)
    covered = bounded & (lower <= observed) & (observed <= upper)
    add("coverage", covered.sum(axis=1) / bounded.sum(axis=1), cells)
    add("error_sd", quietly(np.nanstd, error, ddof=1), cells, apart)

    def add_errors(name: str, errors: Array) -> None:
        add(f"{name}rmse", np.sqrt(quietly(np.nanmean, errors**2)), cells, apart)
        add(f"{name}mae", quietly(np.nanmean, np.abs(errors)), cells, apart)
        add(f"{name}bias", quietly(np.nanmean, errors), cells, apart)

    add_errors("", error)
    for name, naive in baselines(observed, leads).items():
        naive = np.where(made, naive, np.nan)
        add(name, naive, dims, unit)
        add_errors(f"{name}_", naive - observed)
        ours = np.nansum(np.where(np.isnan(naive), np.nan, error) ** 2, axis=1)
        add(f"{name}_skill", 1 - np.sqrt(ours / np.nansum((naive - observed) ** 2, axis=1)), cells)
