"""Cross-validation, by rolling origin or jackknife: `lc.validate`."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting import findings
from lifecycle.analysis.fitting.data import read_data
from lifecycle.analysis.fitting.estimation import Results, estimate
from lifecycle.analysis.fitting.folds import Folds, jackknife, rolling
from lifecycle.analysis.fitting.labelling import FOLD, SCORES, Labeller, error_unit
from lifecycle.analysis.fitting.problem import FitProblem, FitRequest, Prediction, problem_of
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.analysis.fitting.series import SeriesLayout
from lifecycle.analysis.fitting.skill import add_skill, quietly
from lifecycle.analysis.inference.marginal_fit import is_marginal
from lifecycle.analysis.inference.marginal_validation import MarginalFolds
from lifecycle.engine.arguments import one_of, whole_number
from lifecycle.engine.results import over_sweep
from lifecycle.errors import LifecycleError
from lifecycle.loading import load
from lifecycle.model.timeline import Timeline
from lifecycle.quantities import PURE, Unit, convert, parse_unit, split_quantity
from lifecycle.results.kinds import PARAMETER

METHODS, _SYNONYMS = ("rolling", "jackknife"), {"rolling_origin": "rolling"}
_MOST_STEPS = 10**9
_HORIZON = "the horizon"
_DURATION = re.compile(r"\s*(\d+\.?\d*)\s*(day|week|month|year)s?\s*")


def validate(
    model: Any,
    vary: str | Sequence[str] | Mapping[str, Any] | None = None,
    observed: Mapping[str, Any] | None = None,
    *,
    latent: bool | None = None,
    method: str = "rolling",
    horizon: Any = None,
    min_train: int | None = None,
    errors: str | Mapping[str, str] = "normal",
    ar1: bool | float | str | Mapping[str, Any] = False,
    by: str | Sequence[str] | None = None,
    predict: bool | str | Sequence[str] | Mapping[str, str] | None = None,
    standard_errors: Any = None,
    sample_size: Any = None,
    rho_from: str | Sequence[str] | Mapping[str, Any] | None = None,
    jackknife_median: bool = False,
    priors: bool = False,
    level: float | str = 0.95,
    inputs: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """Test a model on years that its fit has not seen, beside two forecasts that need no model.

    Args:
        model, vary, observed, latent: As for `fit`, whose other keywords apply too.
        method: `"rolling"` forecasts each year from a fit to earlier ones. `"jackknife"` leaves out each
            year in turn, so it also trains on later ones.
        horizon: For `"rolling"`, the lead: year t is forecast from observations up to t − `horizon`. It is
            a number of steps (1 by default), a time such as `"3 years"`, or a mapping or a parameter that
            gives one for each label of `by`.
        min_train: The least number of observed steps that a fit must have. By default it is two more than
            the parameters need.

    Returns:
        Each fold's estimates along `fold`, which is the step left out; `forecast`, its interval and `error`
        by step; and `rmse`, `bias` and `coverage`, beside those of `last_known` and `running_mean`.
    """
    request = FitRequest.among(locals())
    with np.errstate(all="ignore"):
        if is_marginal(request, latent):
            return _marginal(
                model, request, method, horizon, min_train, {"inputs": inputs, **keywords}
            ).validated()
        problem, folds = _planned(model, request, method, horizon, min_train, {"inputs": inputs, **keywords})
        forecasts = [Prediction(f"#{n}", s.text, s.output, n) for n, s in enumerate(problem.series)]
        wanted = [*forecasts, *(p for p in problem.predictions if p.series is None)]
        time = problem.prepared.model.timeline.name
        timed = {p.name for p in wanted if p.series is not None or time in problem.runner.dims_of(p.output)}

        def at_targets(fits: Fits, results: Results) -> Results:
            every, targets, kept = np.arange(len(fits)), folds.targets(fits), {}
            for key, rows in results.items():
                if key[0] in timed and isinstance(key, tuple):
                    kept[key] = rows.reshape(len(fits), fits.trains.shape[1], -1)[every, targets]
                elif key != "covariance" and key != "correlation" and key[1] not in ("fitted", "residual"):
                    kept[key] = rows
            return kept

        results = estimate(problem, folds.fits, wanted, at_targets)
        findings.report(problem, folds.fits, results)
        results["flagged"] = findings.flags_of(problem, folds.fits, results)
        return _labelled(problem, folds, results)


def check_validate(
    model: Any, method: Any, horizon: Any, min_train: Any, inputs: Any, keywords: dict[str, Any], **rest: Any
) -> None:
    request = FitRequest.among(rest)
    planned = _marginal if is_marginal(request, rest["latent"]) else _planned
    with np.errstate(all="ignore"):
        planned(model, request, method, horizon, min_train, {"inputs": inputs, **keywords})


def _checked(method: Any, horizon: Any, min_train: Any) -> tuple[str, int | None]:
    chosen = one_of("method", method, METHODS, "E750", _SYNONYMS)
    least = None if min_train is None else whole_number("min_train", min_train, 1, _MOST_STEPS, "E750")
    if chosen == "jackknife" and horizon is not None:
        remedy = 'Leave it out, or use `method="rolling"`.'
        raise LifecycleError(
            "E750", "A jackknife trains on both sides of a year, so it has no `horizon`.", remedy
        )
    return chosen, least


def _marginal(
    model: Any, request: FitRequest, method: Any, horizon: Any, min_train: Any, keywords: dict[str, Any]
) -> MarginalFolds:
    model, (chosen, least) = load(model), _checked(method, horizon, min_train)
    steps = 1 if horizon is None else _numbers(horizon, model.timeline)
    steps = np.ceil(steps - 1e-9) if isinstance(steps, float) else steps
    lead = whole_number("horizon", steps, 1, len(model.timeline), "E750")
    return MarginalFolds(model, request, keywords, lead if chosen == "rolling" else None, least)


def _planned(
    model: Any, request: FitRequest, method: Any, horizon: Any, min_train: Any, keywords: dict[str, Any]
) -> tuple[FitProblem, Folds]:
    chosen, least = _checked(method, horizon, min_train)
    more = {_HORIZON: horizon} if isinstance(horizon, str) and not _DURATION.fullmatch(horizon) else {}
    problem = problem_of(model, request, keywords, more if chosen == "rolling" else None)
    for series in problem.series:
        if not series.timed:
            message = f"`{series.text}` is not observed over time, so there are no steps to leave out."
            raise LifecycleError("E750", message, "Observe a series, and keep time out of `by`.")
    if chosen == "jackknife":
        return problem, jackknife(problem, least)
    return problem, rolling(problem, _leads(problem, 1 if horizon is None else horizon), least)


def _leads(problem: FitProblem, horizon: Any) -> np.ndarray:
    """The horizon in whole steps, for each cell and group. A part of a step counts as one."""
    prepared, timeline = problem.prepared, problem.prepared.model.timeline
    if _HORIZON in prepared.outputs:
        variable = prepared.outputs[_HORIZON]
        steps = over_sweep(
            prepared, _in_steps(problem.base[_HORIZON], variable.unit, timeline), variable.dims
        )
    else:
        if isinstance(horizon, Real):
            whole_number("horizon", horizon, 1, _MOST_STEPS, "E750")
        dims = tuple(problem.runner.apart)
        steps = read_data(prepared, "The horizons", _numbers(horizon, timeline), dims, PURE, {})
    if extra := [dim for dim in steps.dims if dim not in (*problem.runner.apart, *prepared.sweep.dims)]:
        message = f"`horizon` differs by `{extra[0]}`, but one fit serves all its labels."
        raise LifecycleError("E750", message, f"Add `{extra[0]}` to `by`.")
    leads = np.ceil(SeriesLayout(problem.runner, "horizon", ()).placed(steps).ravel() - 1e-9)
    if not (leads >= 1).all():
        raise LifecycleError(
            "E750", "`horizon` must be above zero.", "Give the lead of the forecast, from 1 step."
        )
    return np.minimum(leads, len(timeline)).astype(np.intp)


def _numbers(given: Any, timeline: Timeline) -> Any:
    if isinstance(given, Mapping):
        return {label: _numbers(value, timeline) for label, value in given.items()}
    magnitude, unit = split_quantity(given)
    if unit:
        return float(_in_steps(magnitude, parse_unit(unit), timeline))
    if isinstance(given, str) and (found := _DURATION.fullmatch(given)):
        return float(_in_steps(float(found[1]), parse_unit(found[2]), timeline))
    return given


def _in_steps(values: Any, unit: Unit, timeline: Timeline) -> Any:
    step = parse_unit(timeline.step)
    if not (unit.fits(step) or unit.fits(PURE)):
        raise LifecycleError("E750", f"`horizon` is {unit.describe()}.", "Give a time, or a number of steps.")
    return convert(values, unit, step if unit.fits(step) else PURE)


def _labelled(problem: FitProblem, folds: Folds, results: Results) -> xr.Dataset:
    steps, (tested,) = problem.prepared.model.timeline.labels, np.nonzero(folds.tested.any(axis=0))
    labels = steps[tested].astype("datetime64[s]") if steps.dtype.kind == "M" else steps[tested]
    labeller = Labeller(problem, {FOLD: labels})

    def by_fold(key: Any) -> Any:
        return folds.by_step(results[key], tested)

    for unknown in problem.runner.unknowns:
        labeller.add_part(unknown, "", by_fold("estimate"), [FOLD])
        labeller.add_part(unknown, "se", by_fold("se"), [FOLD])
        for suffix, summary in (("median", np.nanmedian), ("lowest", np.nanmin), ("highest", np.nanmax)):
            labeller.add_part(unknown, suffix, quietly(summary, by_fold("estimate")))
    for prediction in problem.predictions:
        if prediction.series is None:
            dims = [
                d
                for d in problem.runner.dims_of(prediction.output)
                if d != problem.prepared.model.timeline.name
            ]
            unit = problem.prepared.outputs[prediction.output].unit
            name = labeller.add(prediction.name, by_fold((prediction.name, "value")), [FOLD, *dims], unit)
            for end in ("lower", "upper"):
                labeller.add(f"{name}_{end}", by_fold((prediction.name, end)), [FOLD, *dims], unit)
    for number, series in enumerate(problem.series):
        ends = [
            folds.by_step(results[f"#{number}", end], np.arange(len(steps)))
            for end in ("value", "lower", "upper")
        ]
        add_skill(labeller, number, folds.leads, *ends)
        for name in SCORES:
            if (number, name) in results:
                unit = error_unit(series) if name == "residual_sd" else PURE
                labeller.add(labeller.prefix(number) + name, by_fold((number, name)), [FOLD], unit)
    for name in ("at_bound", "identifiable"):
        labeller.add(name, by_fold(name), [FOLD, PARAMETER])
    failed = folds.by_step(~results["converged"], tested).any(axis=1)
    labeller.add("converged", ~failed & folds.tested.any(axis=1))
    labeller.add("flagged", by_fold("flagged").any(axis=1))
    if folds.method == "rolling":
        labeller.add(
            "horizon", folds.leads.astype(float), (), parse_unit(problem.prepared.model.timeline.step)
        )
    return labeller.dataset(
        analysis="validate", method=folds.method, hidden=json.dumps(list(problem.runner.hidden))
    )
