"""Nonlinear least squares, and plain or marginal maximum likelihood: `lc.fit`."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting import findings, saving
from lifecycle.analysis.fitting.estimation import Results, estimate
from lifecycle.analysis.fitting.labelling import SCORES, Labeller, error_unit
from lifecycle.analysis.fitting.problem import FitProblem, FitRequest, problem_of
from lifecycle.analysis.inference.marginal_fit import MarginalFit, MarginalProblem, is_marginal
from lifecycle.analysis.inference.marginal_results import labelled
from lifecycle.loading import load
from lifecycle.model.model import Model
from lifecycle.quantities import PURE
from lifecycle.results.kinds import OTHER_PARAMETER, PARAMETER


def fit(
    model: Any,
    vary: str | Sequence[str] | Mapping[str, Any] | None = None,
    observed: Mapping[str, Any] | None = None,
    *,
    latent: bool | None = None,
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
    save: str | os.PathLike[str] | None = None,
    inputs: Any = None,
    **keywords: Any,
) -> xr.Dataset:
    """Estimate parameters from observations, by least squares or maximum likelihood.

    With `observed`, all the misfit is put down to the observations. Without it, this is a state-space fit to
    the graph's own `observations`, whose process errors are integrated out by Laplace's method. The search
    starts from the values that a run would use, and finds the nearest best ones.

    Args:
        model: A loaded model, or anything that `load` takes.
        vary: Parameters or parts of them, such as `survival[age=2]`; or a mapping from each to its two
            bounds, which are otherwise its `range`. A state-space fit takes by default all that have a `prior`.
        observed: Maps each expression to its data: a Series, a DataArray, a mapping by label,
            `{"file": ..., "column": ...}`, or the name of a parameter or formula. Gaps are left out.
        latent: True just when `observed` is left out. To give it only checks that.
        errors: `"normal"`, `"lognormal"`, `"poisson"` or `"multinomial"`; or one for each expression.
        ar1: Errors carry over from step to step. `True` estimates their correlation by likelihood,
            `"prais_winsten"` does so in one pass, and a number fixes it.
        by: Dimensions whose labels are each fitted apart, such as `"river"`.
        predict: Expressions to give with intervals. One that is observed gets a prediction interval.
        standard_errors: The known error of each observation, given as the data are.
        sample_size: How many fish lie behind each composition, if the data are shares.
        rho_from: Further parameters for the first fit of `"prais_winsten"`, such as a constant.
        jackknife_median: Give each parameter's median over the fits that leave out one step.
        priors: Weigh the parameters' declared `prior`s too, which gives the posterior's mode.
        level: The share that intervals should cover.
        save: A .yaml file to write: a graph whose scenario `fitted` holds the estimates.
        inputs: As for `run`. A sweep gives one fit for each of its cells.
        **keywords: Other keywords of `run`.

    Returns:
        Each estimate under its own name, with `<name>_se`, `<name>_lower` and `<name>_upper`; `covariance`,
        `correlation`, `at_bound` and `identifiable` by `parameter`; `observed`, `fitted` and `residual`;
        `r_squared`, `durbin_watson`, `aic` and `converged`. It can be given to `run` as its inputs.
    """
    model = load(model)
    request = FitRequest.among(locals())
    with np.errstate(all="ignore"):
        if is_marginal(request, latent):
            return _state_space(model, MarginalProblem(model, request, {"inputs": inputs, **keywords}), save)
        problem = problem_of(model, request, {"inputs": inputs, **keywords})
        if save is not None:
            saving.check_saving(problem.prepared, problem.files, save)
        fits = problem.whole()
        results = estimate(problem, fits, problem.predictions)
        findings.report(problem, fits, results)
        results["flagged"] = findings.flags_of(problem, fits, results)
        result = _labelled(problem, results)
    if save is not None:
        saving.save(problem.prepared, problem.files, model, result, save)
    return result


def _state_space(model: Model, problem: MarginalProblem, save: Any) -> xr.Dataset:
    if save is not None:
        saving.check_saving(problem.joint.runner(), (), save)
    fitted = MarginalFit(problem)
    fitted.report()
    result = labelled(fitted)
    if save is not None:
        saving.save(problem.joint.runner(), (), model, result, save)
    return result


def check_fit(model: Any, inputs: Any, keywords: dict[str, Any], **arguments: Any) -> None:
    request = FitRequest.among(arguments)
    planned = MarginalProblem if is_marginal(request, arguments["latent"]) else problem_of
    with np.errstate(all="ignore"):
        planned(load(model), request, {"inputs": inputs, **keywords})


def _labelled(problem: FitProblem, results: Results) -> xr.Dataset:
    labeller, runner = Labeller(problem), problem.runner
    for unknown in runner.unknowns:
        labeller.add_part(unknown, "", results["estimate"])
        for suffix in ("se", "lower", "upper"):
            labeller.add_part(unknown, suffix, results[suffix])
    predicted = {}
    for prediction in problem.predictions:
        series = None if prediction.series is None else problem.series[prediction.series]
        dims = series.dims if series else runner.dims_of(prediction.output)
        unit = problem.prepared.outputs[prediction.output].unit
        name = labeller.add(prediction.name, results[prediction.name, "value"], dims, unit)
        predicted[name] = None if prediction.series is None else labeller.prefix(prediction.series)
        kind = "prediction" if series and series.kind != "multinomial" else "confidence"
        labeller.add(f"{name}_se", results[prediction.name, "se"], dims, unit.as_difference())
        for end in ("lower", "upper"):
            labeller.add(f"{name}_{end}", results[prediction.name, end], dims, unit, interval=kind)
    for number, series in enumerate(problem.series):
        prefix, data = labeller.prefix(number), series.data
        if series.kind == "multinomial":
            data = data / series.totals(np.nan_to_num(data))
        labeller.add(f"{prefix}observed", data, series.dims, series.unit)
        labeller.add(f"{prefix}fitted", results[number, "fitted"], series.dims, series.unit)
        labeller.add(f"{prefix}residual", results[number, "residual"], series.dims, error_unit(series))
        for name in SCORES:
            if (number, name) in results:
                unit = error_unit(series) if name == "residual_sd" else PURE
                labeller.add(prefix + name, results[number, name], (), unit)
    labeller.add("estimate", results["estimate"], [PARAMETER], None)
    labeller.add("covariance", results["covariance"], [PARAMETER, OTHER_PARAMETER], None)
    labeller.add("correlation", results["correlation"], [PARAMETER, OTHER_PARAMETER])
    for name in ("at_bound", "identifiable"):
        labeller.add(name, results[name], [PARAMETER])
    for name in ("log_likelihood", "aic", "converged", "flagged"):
        labeller.add(name, results[name])
    return labeller.dataset(analysis="fit", predicted=json.dumps(predicted))
