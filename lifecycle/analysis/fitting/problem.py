"""The arguments that `fit` and `validate` share, checked and made ready to run."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lifecycle.analysis.evaluation import as_reported
from lifecycle.analysis.factors import parameters_read
from lifecycle.analysis.fitting.data import read_data
from lifecycle.analysis.fitting.holders import copies_of, parameters_behind
from lifecycle.analysis.fitting.priors import PriorPenalty, prior_outputs, priors_of
from lifecycle.analysis.fitting.runner import Fits, Runner
from lifecycle.analysis.fitting.series import Series, by_series, series_of
from lifecycle.analysis.fitting.unknowns import unknowns_of
from lifecycle.analysis.varying import (
    bounds_by_key,
)
from lifecycle.engine.arguments import as_list, share
from lifecycle.engine.prepare import Batch, Prepared, prepare
from lifecycle.engine.results import over_sweep
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, suggest, warn
from lifecycle.loading import load
from lifecycle.model.entries import Formula
from lifecycle.model.selections import part_of
from lifecycle.model.terms import names_in
from lifecycle.plan.nodes import TIME
from lifecycle.quantities import Unit, convert
from lifecycle.spec.grammar import parse_expression

LIKELIEST, ONE_PASS = "likelihood", "prais_winsten"
FILE_NAME = r"(?i:.+\.(?:csv|tsv|txt|rdb|dat|xlsx?|xlsm|ods|nc|parquet))"
_WHAT = {"observed": "observations", "standard_errors": "standard errors", "sample_size": "sample sizes"}


@dataclass(frozen=True)
class FitRequest:
    """The arguments as they were given."""

    vary: Any
    observed: Any
    errors: Any
    ar1: Any
    by: Any
    predict: Any
    standard_errors: Any
    sample_size: Any
    rho_from: Any
    priors: Any
    level: Any
    jackknife_median: Any

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> FitRequest:
        return cls(**{name: arguments[name] for name in cls.__dataclass_fields__})


@dataclass(frozen=True)
class Prediction:
    name: str
    text: str
    output: str
    series: int | None  # the observed series that it is, if any


@dataclass(frozen=True)
class FitProblem:
    runner: Runner
    series: Sequence[Series]
    ar1: Sequence[str | float | None]  # by series
    predictions: Sequence[Prediction]
    priors: Sequence[PriorPenalty]
    level: float
    base: Batch  # the whole sweep, at the starting values
    first_runner: Runner  # for the fit that gives a one-pass correlation
    files: Mapping[str, str]
    takes_median: bool  # of the fits that each leave out one step

    @property
    def prepared(self) -> Prepared:
        return self.runner.prepared

    def whole(self) -> Fits:
        """One fit for each cell and group, on all the observations."""
        cells, groups = np.indices((self.prepared.sweep.size, self.runner.group_count)).reshape(2, -1)
        every = np.ones((1, len(self.prepared.model.timeline)), dtype=bool)
        return Fits(cells, groups, np.zeros_like(cells), every)


def problem_of(
    model: Any, request: FitRequest, keywords: Mapping[str, Any], more: Mapping[str, str] | None = None
) -> FitProblem:
    """`more` are further outputs; with them comes the means to hide observations from the model."""
    model = load(model)
    if not isinstance(request.observed, Mapping | pd.DataFrame) or not len(request.observed):
        remedy = 'Map each expression to its data, as in `{"spawners": counts}`.'
        raise LifecycleError("E732", "`observed` names nothing to fit to.", remedy)
    vary, observed = (
        bounds_by_key(request.vary, "E730"),
        {str(text): or_file(d) for text, d in request.observed.items()},
    )
    texts = list(observed)
    first_vary = bounds_by_key(request.rho_from, "E730", "rho_from", needed=False) | vary
    data = {"observed": observed}
    data |= {key: by_series(key, getattr(request, key), texts) for key in ("standard_errors", "sample_size")}
    asked = [*predictions_in(keywords.get("keep"), texts), *predictions_in(request.predict, texts)]
    predictions = list(
        {prediction.name: prediction for prediction in asked if prediction.name != "flagged"}.values()
    )
    outputs: dict[str, str | Formula] = {**{text: text for text in texts}, **(more or {})}
    outputs |= {prediction.output: prediction.text for prediction in predictions}
    named = {given for by in data.values() for given in by.values() if isinstance(given, str)}
    outputs |= {text: text for text in sorted(named)}
    outputs = {name: as_reported(model, str(text)) for name, text in outputs.items()}
    if truth("priors", request.priors):
        outputs |= prior_outputs([model.parameters[part_of(model, key).parameter] for key in vary])
    keywords = {key: value for key, value in keywords.items() if key != "keep"}

    def built(hidden: dict[str, int]) -> FitProblem:
        prepared = prepare(model, list(dict.fromkeys([*first_vary, *hidden])), outputs, **keywords)
        return _Builder(prepared, request, data).problem(vary, first_vary, hidden, predictions, named)

    if more is None:
        return built({})
    behind = parameters_behind(model, [parse_expression(d) for d in observed.values() if isinstance(d, str)])
    declared = [
        name for name, p in model.parameters.items() if name in behind and model.timeline.name in p.dims
    ]
    return _with_hidden(built, dict.fromkeys(declared, 0), behind)


def _with_hidden(
    built: Callable[[dict[str, int]], FitProblem], declared: dict[str, int], behind: set[str]
) -> FitProblem:
    """Only a problem that is ready to run shows which other series hold its observations."""
    problem = built(declared)
    prepared, estimated = problem.prepared, {u.varied.parameter.name for u in problem.first_runner.unknowns}
    if not all(series.timed for series in problem.series):
        return problem
    hidden = declared | {name: 0 for name in sorted(behind) if TIME in prepared.binding.axes_of(name)}
    outputs = [prepared.program.plan.equations[key] for key in prepared.equations.values()]
    read = {parameter.name for parameter in parameters_read(prepared, outputs)}
    copies = {
        name: how for name, how in copies_of(problem.runner, problem.series, hidden).items() if name in read
    }
    hidden |= {name: lag for name, (lag, _) in copies.items()}
    problem = problem if hidden == declared else built(hidden)
    seen = [name for name, (_, equal) in copies.items() if not equal and _is_predictor(problem, name)]
    for name in dict.fromkeys([*seen, *(name for name in hidden if name in estimated)]):
        message = f"`{name}` follows the observations exactly, and each forecast reads its later values."
        remedy = "If it is made from them, these scores are too good. Lag it, or use values that were known in time."
        warn(LifecycleWarning("W751", message, remedy))
    return built({name: lag for name, lag in hidden.items() if name not in seen}) if seen else problem


def _is_predictor(problem: FitProblem, name: str) -> bool:
    """Whether even the next step cannot be forecast without it, as in a regression on data that have no noise."""
    runner = replace(problem.runner, hidden={name: problem.runner.hidden[name]})
    whole = problem.whole()[: runner.group_count]
    starts, outputs = np.nan_to_num(runner.starts(whole), nan=1), [series.output for series in problem.series]
    steps = np.arange(whole.trains.shape[1])

    def known(fits: Fits) -> np.ndarray:
        found = zip(problem.series, runner.run(fits, starts, outputs), strict=True)
        marks = [
            ~np.isnan(s.spread(model) + s.of(fits)).reshape(len(fits), len(steps), -1) for s, model in found
        ]
        return np.asarray(np.any([mark.any(axis=(0, 2)) for mark in marks], axis=0))

    last = steps[known(whole)].max(initial=0)
    return not known(replace(whole, visible=(steps < last)[None]))[last]


def or_file(given: Any) -> Any:
    is_file = isinstance(given, os.PathLike) or (isinstance(given, str) and re.fullmatch(FILE_NAME, given))
    return {"file": given} if is_file else given


def truth(keyword: str, given: Any) -> bool:
    if given is not None and not isinstance(given, bool | np.bool_):
        raise LifecycleError("E737", f"`{keyword}` cannot be {given!r}.", "Give `True` or `False`.")
    return bool(given)


def slug(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")


def predictions_in(given: Any, observed: list[str]) -> list[Prediction]:
    if given is None or isinstance(given, bool):
        given = observed if given else []
    if not isinstance(given, Mapping):
        items = as_list(given)
        given = {slug(str(text)): text for text in items}
        if len(given) < len(set(map(str, items))):
            remedy = 'Name them, as in `{"low": "a - b", "high": "a + b"}`.'
            raise LifecycleError("E737", "Two expressions in `predict` would have the same name.", remedy)
    bare, found = ["".join(text.split()) for text in observed], []
    for name, text in given.items():
        if not isinstance(text := name if text is None else text, str):
            remedy = "List formulas or expressions. To predict at other inputs, run the model with the fit."
            raise LifecycleError("E737", f"`{name}` in `predict` is not an expression.", remedy)
        own = "".join(text.split())
        found.append(Prediction(str(name), text, text, bare.index(own) if own in bare else None))
    return found


class _Builder:
    def __init__(
        self, prepared: Prepared, request: FitRequest, data: Mapping[str, Mapping[str, Any]]
    ) -> None:
        self.prepared, self.request, self.data = prepared, request, data
        self.files: dict[str, str] = {}

    def problem(
        self,
        vary: Mapping[str, Any],
        first_vary: Mapping[str, Any],
        hidden: Mapping[str, int],
        predictions: list[Prediction],
        named: set[str],
    ) -> FitProblem:
        prepared, request, texts = self.prepared, self.request, list(self.data["observed"])
        apart = self._apart()
        runner = Runner(prepared, unknowns_of(prepared, vary, list(apart)), apart, hidden)
        first = replace(runner, unknowns=unknowns_of(prepared, first_vary, list(apart)))
        self.base = prepared()
        errors = by_series("errors", request.errors, texts)
        series = [
            series_of(runner, text, text, errors.get(text, "normal"), partial(self._read, text))
            for text in texts
        ]
        rules = by_series("ar1", request.ar1, texts)
        ar1 = [_rule(one, rules.get(one.text)) for one in series]
        if request.rho_from and ONE_PASS not in ar1:
            remedy = f'Add `ar1="{ONE_PASS}"`, or leave it out.'
            raise LifecycleError("E737", "`rho_from` belongs to the one-pass estimate of AR(1).", remedy)
        for prediction in predictions:
            if (variable := prepared.outputs[prediction.output]).labels or variable.is_date:
                raise LifecycleError("E737", f"`{prediction.text}` is not a number.", "Predict a number.")
        if (median := truth("jackknife_median", request.jackknife_median)) and not all(
            s.timed for s in series
        ):
            message = "`jackknife_median` leaves out steps, but not all the observations run over time."
            raise LifecycleError("E737", message, "Leave it out.")
        priors = priors_of(runner, self.base) if request.priors else []
        problem = FitProblem(
            runner,
            series,
            ar1,
            predictions,
            priors,
            share("level", request.level, "E737"),
            self.base,
            first,
            self.files,
            median,
        )
        one_cell = problem.whole()[: runner.group_count]
        starts = first.starts(one_cell)
        linked = {name: f"prior of {p.unknown.key}" for p in priors if p.link for name in p.link.outputs}
        first.require_independent(starts, {t: t for t in [*texts, *(p.text for p in predictions)]} | linked)
        self._require_fixed(first, one_cell, starts, sorted(named))
        return problem

    def _apart(self) -> dict[str, int]:
        """The model's dimensions in `by`. One that only the data have joins the sweep."""
        names, model, sweep = as_list(self.request.by), self.prepared.model, self.prepared.sweep
        own = [model.timeline.name, *model.dimensions]
        for name in map(str, names):
            for given in self.data["observed"].values():
                if name not in (*own, *sweep.dims) and (labels := _labels_in(given, name)) is not None:
                    sweep.join(name, len(labels), labels, "observed")
            if name not in (*own, *sweep.dims):
                message = f"`by` names `{name}`, which is no dimension of the model, its inputs or the data."
                raise LifecycleError("E737", message, suggest(name, [*own, *sweep.dims]))
        return {dim: len(model.labels(dim)) for dim in own if dim in names}

    def _read(self, text: str, keyword: str, units: list[Unit]) -> tuple[xr.Variable, Unit] | None:
        prepared, given = self.prepared, self.data[keyword].get(text)
        if given is None and keyword != "observed":
            return None
        what, errors = f"The {_WHAT[keyword]} of `{text}`", []
        for unit in units:
            unit = unit.as_difference() if keyword == "standard_errors" else unit
            try:
                if not isinstance(given, str):
                    return read_data(
                        prepared, what, given, prepared.outputs[text].dims, unit, self.files
                    ), unit
                variable = prepared.outputs[given]
                if variable.unit.fits(unit):
                    values = convert(self.base[given], variable.unit, unit)
                    return over_sweep(prepared, values, variable.dims), unit
                message = f"{what} are in the wrong unit. `{given}` is {variable.unit.describe()}, "
                raise LifecycleError(
                    "E734", message + f"but should be {unit.describe()}.", "Give it that unit."
                )
            except LifecycleError as error:
                if error.code != "E734":
                    raise
                errors.append(error)
        raise errors[0]

    @staticmethod
    def _require_fixed(runner: Runner, fits: Fits, starts: np.ndarray, texts: list[str]) -> None:
        if not texts:
            return
        starts = np.nan_to_num(starts, nan=1)
        runs = (runner.run(fits, values, texts) for values in (starts, runner.perturbed(starts, 0.05)))
        for text, before, after in zip(texts, *runs, strict=True):
            if not np.array_equal(before, after, equal_nan=True):
                read = names_in(parse_expression(text))
                keys = [u.key for u in runner.unknowns]
                keys = [key for key in keys if key.partition("[")[0] in read] or keys
                message = f"The data `{text}` change with {listing((f'`{k}`' for k in keys), last='or')}."
                remedy = "In `observed`, the model's expression comes first and its data second."
                raise LifecycleError("E732", message, remedy)


def _labels_in(given: Any, dim: str) -> np.ndarray | None:
    if isinstance(given, xr.DataArray) and dim in given.dims:
        return given[dim].values
    index = getattr(given, "index", None)
    if dim in getattr(index, "names", ()):
        labels = index.unique(dim).to_numpy()  # type: ignore[union-attr]
        return labels.astype(str) if labels.dtype == object else labels
    return None


def _rule(series: Series, given: Any) -> str | float | None:
    word = slug(given.lower()) if isinstance(given, str) else given
    if word is None or word is False or word is np.False_:
        return None
    if word is True or word is np.True_:
        word = LIKELIEST
    is_correlation = isinstance(word, Real) and -1 < float(word) < 1
    if not (word in (LIKELIEST, ONE_PASS) if isinstance(word, str) else is_correlation):
        remedy = f'Give `True`, "{ONE_PASS}", or a known correlation between -1 and 1.'
        raise LifecycleError("E737", f"`ar1` cannot be {given!r}.", remedy)
    if not (series.is_gaussian and series.timed):
        reason = f"has {series.kind} errors" if series.timed else "does not run over time"
        remedy = "AR(1) goes with a series that has normal or lognormal errors. Map only those to it."
        raise LifecycleError("E737", f"`ar1` does not suit `{series.text}`, which {reason}.", remedy)
    return word if isinstance(word, str) else float(word)
