"""The values behind a plot: a result's own, the model's at an answer, and the data that a graph or a study has."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.evaluation import evaluate, unit_of
from lifecycle.compiler.program import program_of
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.engine.results import result_of
from lifecycle.errors import LifecycleError, LifecycleWarning
from lifecycle.model.entries import Formula
from lifecycle.model.model import Model
from lifecycle.model.terms import names_read
from lifecycle.quantities import convert
from lifecycle.results.kinds import is_answer, kind_of, own
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Call, Term

# The draws that measure one value, and its place among their arguments.
_CENTRES = {"normal": 0, "lognormal": 0, "poisson": 0, "negative_binomial": 0, "student_t": 1}


@dataclass(frozen=True)
class Series:
    values: xr.DataArray
    data: xr.DataArray | None = None  # on the same labels, in the same unit
    source: str = "observed"


@dataclass(frozen=True)
class Plotted:
    result: xr.Dataset
    model: Model

    def across(self, text: str) -> xr.DataArray:
        return self.result[text] if text in self.result.dims else self._value(text)

    def series(self, text: str) -> Series:
        """A fit's data stand for the pair of them and their fitted values, as `recruits` do for a Ricker curve."""
        values = self._value(text)
        for series in (
            json.loads(self.result.attrs["series"])
            if kind_of(self.result) == "fit" and "series" in self.result.attrs
            else ()
        ):
            with suppress(KeyError, ValueError):
                observed, fitted = (
                    own(self.result, series["prefix"] + part) for part in ("observed", "fitted")
                )
                if text == series["expression"] or _holds(values, observed):
                    return Series(fitted.rename(text), observed)
        return self.with_data(values)

    def with_data(self, values: xr.DataArray) -> Series:
        # The plot is worth having even if a study's data cannot be read; `check` says why.
        with suppress(LifecycleError), warnings.catch_warnings(action="ignore", category=LifecycleWarning):
            for source, data in self._sources(values):
                unit, wanted = (unit_of(each, self.model.counts) for each in (data, values))
                if set(data.dims) <= set(values.dims) and unit.fits(wanted) and data.notnull().any():
                    data = data.copy(data=convert(data.values, unit, wanted))
                    return Series(
                        values, data.reindex({dim: values[dim].values for dim in data.dims}), source
                    )
        return Series(values)

    def _sources(self, values: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
        name, model = str(values.name), self.model
        if name in model.stages and (given := model.stages[name].given):
            yield from self._data(given)
        for key, observation in model.observations.items():
            if _centre_of(observation.value) == name:
                filled = getattr(model.parameters.get(key), "filled", None)
                for source, seen in self._data(parse_expression(key)):
                    gaps = False if filled is None else xr.DataArray(filled, dims=model.parameters[key].dims)
                    yield (
                        source,
                        seen.where(np.logical_not(gaps)) if np.size(gaps) in (1, seen.size) else seen,
                    )
        for data in self._fitted_to.get(name, ()):
            if isinstance(data, str):
                yield from self._data(parse_expression(data))
            else:
                yield "observed", self._file(name, data, values)
        if self.result.attrs.get("study") in model.studies:
            from lifecycle.analysis.studies.running import published

            yield "published", published(model, self.result.attrs["study"], values)

    @cached_property
    def _fitted_to(self) -> dict[str, list[Any]]:
        """What the graph's studies set beside each of its results."""
        from lifecycle.analysis.fitting.problem import or_file
        from lifecycle.analysis.studies.reading import typed

        found: dict[str, list[Any]] = {}
        for study in self.model.studies.values():
            for analysis in ("fit", "validate"):
                for expression, data in study.node.section(analysis).section("observed"):
                    found.setdefault(expression.text, []).append(or_file(typed(data)))
        return found

    def _prepared(self, outputs: dict[str, Any], inputs: Any = None) -> Prepared:
        ends = str(self.result.attrs.get("time", "")).split("..")
        time = dict(zip(("first", "last"), ends, strict=True)) if len(ends) == 2 else None
        return prepare(
            self.model, (), outputs, inputs, time=time, backend="numpy" if inputs is None else "native"
        )

    def _data(self, term: Term) -> Iterator[tuple[str, xr.DataArray]]:
        """Nothing if the run changed them, since the result does not hold the new values."""
        changed = {
            str(key).partition("[")[0]
            for key in (*json.loads(self.result.attrs.get("inputs", "{}")), *self.result.coords)
        }
        if changed.isdisjoint(names_read([term], self.model.functions) - set(self.result.dims)):
            prepared = self._prepared({"(data)": Formula("", term)})
            if not prepared.outputs["(data)"].on_fish:
                yield "observed", result_of(prepared, prepared())["(data)"]

    def _file(self, name: str, given: Any, values: xr.DataArray) -> xr.DataArray:
        from lifecycle.analysis.fitting.data import read_data

        prepared = self._prepared({"(data)": name})
        output = prepared.outputs["(data)"]
        data = read_data(prepared, "The observations", given, output.dims, output.unit, {})
        return xr.DataArray(
            data,
            {dim: prepared.program.labels(str(dim)) for dim in data.dims},
            attrs={"units": str(output.unit)},
        )

    def _value(self, text: str) -> xr.DataArray:
        if text in self.result.variables:
            values = self.result[text]
        else:
            term = parse_expression(text)
            arrays = {
                str(name): self.result[name] for name in self.result.variables if name not in self.result.dims
            }
            lacking = names_read([term], self.model.functions) & set(program_of(self.model).variables) - set(
                arrays
            )
            if lacking and not is_answer(self.result):
                message = f"The result does not hold `{min(lacking)}`."
                raise LifecycleError("E805", message, "Name it in `keep`, which may name parameters too.")
            if lacking:
                prepared = self._prepared({name: name for name in lacking}, self.result)
                arrays |= {str(name): array for name, array in result_of(prepared, prepared()).items()}
            values = arrays[text] if text in arrays else evaluate({text: term}, arrays, self.model)[text]
        if values.dtype.kind not in "fiub":
            raise LifecycleError(
                "E805", f"`{text}` is words, not numbers.", "Give its dimension as `x`, `by` or `panels`."
            )
        return values


def _centre_of(draw: Term) -> str:
    """What an observation measures, as `spawners` in `lognormal(median=spawners, sd=0.2)`."""
    if not isinstance(draw, Call) or draw.function not in _CENTRES:
        return ""
    named = [term for name, term in draw.keywords if name in ("mean", "median")]
    return next((term.text for term in (*named, *draw.arguments[_CENTRES[draw.function] :])), "")


def _holds(values: xr.DataArray, observed: xr.DataArray) -> bool:
    """Whether these are the very data that were fitted."""
    same_dims = set(values.dims) == set(observed.dims)
    return same_dims and bool(
        observed.notnull().any()
        and (observed.isnull() | (abs(values - observed) <= 1e-9 * abs(observed))).all()
    )
