"""`lc.study`: run a saved study, and compare its result with the figures that it cites."""

from __future__ import annotations

import inspect
import json
import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.evaluation import evaluate
from lifecycle.analysis.registry import function_of
from lifecycle.analysis.studies.claims import Claim
from lifecycle.analysis.studies.conditions import Conditions, conditions_of
from lifecycle.analysis.studies.figures import figures_of
from lifecycle.analysis.studies.reading import Recipe, overridden, read_recipe
from lifecycle.analysis.studies.verdicts import Verdict, judge, placed
from lifecycle.compiler.program import program_of
from lifecycle.engine.options import Options
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import blank_result, result_of
from lifecycle.errors import Faults, LifecycleError, LifecycleWarning, warn
from lifecycle.loading import load
from lifecycle.model.model import Model
from lifecycle.model.terms import names_read
from lifecycle.spec.syntax import Name


@dataclass(frozen=True)
class Outcome:
    recipe: Recipe
    result: xr.Dataset
    verdicts: tuple[Verdict, ...]


def study(model: Any, name: str, **keywords: Any) -> xr.Dataset:
    """Run one of a graph's `studies`, and return the result of its analysis or run.

    The attribute `comparisons` says, as JSON, how near the result came to each table that the study cites.
    A table that it misses also gives a warning.

    Args:
        model: A loaded model, or anything that `load` takes.
        name: The study's name.
        **keywords: Keywords of `run` or of the analysis. `inputs` lie over the study's own.
    """
    outcome = perform(load(model), name, **keywords)
    for verdict in outcome.verdicts:
        if verdict.fails:
            worst, share = verdict.worst, f"{len(verdict.misses)} of {len(verdict.cells)}"
            message = f"The study `{name}` misses {share} figures in {verdict.claim.title}."
            remedy = f"The worst is {worst.name}: {worst.found:g} against {worst.expected:g}."
            warn(LifecycleWarning("W700", message, remedy, verdict.claim.node.at))
    return outcome.result


def perform(model: Model, name: str, **keywords: Any) -> Outcome:
    recipe = overridden(read_recipe(model, name), keywords)
    with recipe.located():
        result = recipe.function(model, **recipe.arguments, **recipe.keywords)
        # The analysis has already warned of whatever these runs would.
        with warnings.catch_warnings(action="ignore", category=LifecycleWarning):
            verdicts: tuple[Verdict, ...] = ()
            if recipe.claims:
                results, conditions = _Results(model, recipe, result), conditions_of(recipe, keywords)
                verdicts = tuple(results.verdict(claim, conditions) for claim in recipe.claims)
    result.attrs |= {"study": name, "comparisons": json.dumps([_record(verdict) for verdict in verdicts])}
    return Outcome(recipe, result, verdicts)


def published(model: Model, study: str, like: xr.DataArray) -> xr.DataArray:
    """The figures that a study cites from a paper for one of its results, in that result's cells."""
    values, dims = np.full(like.shape, np.nan), {str(dim): like[dim].dtype for dim in like.dims}
    dims = {dim: model.labels(dim).dtype for dim in (model.timeline.name, *model.dimensions)} | dims
    names = [str(like.name), *program_of(model).public_names]
    for claim in read_recipe(model, study).claims:
        for figure in figures_of(claim, names, dims).found if claim.kind == "published" else ():
            if figure.term.text == like.name and set(figure.labels) <= set(like.dims):
                with suppress(LifecycleError):  # a label that has been selected away
                    place, value = placed(figure, like, model.counts)
                    values[place] = value
    return like.copy(data=values)


def _record(verdict: Verdict) -> dict[str, Any]:
    worst = verdict.worst
    return {
        "kind": verdict.claim.kind,
        "title": verdict.claim.title,
        "cells": len(verdict.cells),
        "blank": verdict.blank,
        "misses": len(verdict.misses),
        "worst": worst.name,
        "error": worst.error if math.isfinite(worst.error) else None,
        "tolerance": worst.allowed,
        "shortfall": verdict.shortfall,
        "calibrated": verdict.calibrated,
        "scenarios": verdict.conditions.scenarios,
        "inputs": verdict.conditions.inputs,
    }


def check_studies(model: Model) -> None:
    """Raise every fault of the studies that shows without running them."""
    faults = Faults()
    for name in model.studies:
        with faults.collect(), warnings.catch_warnings(action="ignore", category=LifecycleWarning):
            recipe = read_recipe(model, name)
            with recipe.located():
                _check(model, recipe, faults)
    faults.raise_all()


def _check(model: Model, recipe: Recipe, faults: Faults) -> None:
    shape: xr.Dataset | None = None
    if recipe.analysis == "run":
        shape = blank_result(prepare(model, (), recipe.keywords.get("keep"), **_run_keywords(recipe)))
    elif check := function_of(recipe.analysis, "check_"):
        call = inspect.signature(recipe.function).bind(model, **recipe.arguments, **recipe.keywords)
        call.apply_defaults()
        shape = check(**call.arguments)
    else:
        prepare(model, (), [], **_run_keywords(recipe))
    for claim in recipe.claims:
        with faults.collect():
            if shape is not None:
                _Results(model, recipe, shape, blank=True).verdict(claim, Conditions())
            elif "file" in claim.node:
                from lifecycle.tables.sources import opened

                with opened(claim.node["file"].scalar("a file's path").path()):
                    pass


def _run_keywords(recipe: Recipe) -> dict[str, Any]:
    known = {"inputs", *(option.name for option in fields(Options))} - {"progress"}
    return {key: value for key, value in recipe.keywords.items() if key in known}


class _Results:
    """What a claim's expressions may read: the result, and else the model run as the analysis left it."""

    def __init__(self, model: Model, recipe: Recipe, result: xr.Dataset, blank: bool = False) -> None:
        self.model, self.recipe, self.result, self.blank = model, recipe, result, blank
        self.arrays = {str(name): result[name] for name in (*result.data_vars, *result.coords)}
        self.arrays = {n: a for n, a in self.arrays.items() if n not in result.dims or n in model.parameters}
        self.plain = prepare(model, (), [], **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        keywords: dict[str, Any] = _run_keywords(self.recipe) | {"strict": False}
        keywords["seed"] = self.result.attrs.get("seed") if keywords.get("replicates") else None
        found = {
            str(name): array.reset_coords(drop=True)
            for name, array in self.result.data_vars.items()
            if self.recipe.analysis != "run" and str(name).partition("[")[0] in self.model.parameters
        }
        return keywords | {"inputs": [*keywords["inputs"], found]}

    def _fetch(self, names: Iterable[str]) -> None:
        if lacking := sorted(n for n in names if n not in self.arrays and n in self.plain.program.variables):
            prepared = prepare(self.model, (), lacking, **self._keywords())
            more = blank_result(prepared) if self.blank else result_of(prepared, prepared())
            self.arrays |= {name: more[name] for name in lacking}

    def verdict(self, claim: Claim, conditions: Conditions) -> Verdict:
        model, sweep = self.plain.model, self.plain.sweep
        names = [*self.arrays, *self.plain.program.public_names]
        dims = {dim: model.labels(dim).dtype for dim in (model.timeline.name, *model.dimensions)}
        dims |= {dim: np.asarray(sweep.labels.get(dim, 0)).dtype for dim in sweep.dims}
        dims |= {str(dim): self.result[dim].dtype for dim in self.result.dims}
        figures = figures_of(claim, names, dims)
        terms = {figure.term.text: figure.term for figure in figures.found}
        self._fetch(names_read(terms, model.functions))
        values = {
            t: self.arrays[t] for t, term in terms.items() if isinstance(term, Name) and t in self.arrays
        }
        if computed := {text: term for text, term in terms.items() if text not in values}:
            suggestions = dict.fromkeys(names, xr.DataArray(0.0))
            values |= evaluate(computed, suggestions | self.arrays, model, model.timeline)
        return judge(claim, figures, values, model.counts, conditions)
