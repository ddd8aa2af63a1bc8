"""Cross-validation of a state-space fit. Each fold is fitted anew, with its hidden observations missing."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lifecycle.analysis.fitting.labelling import FOLD
from lifecycle.analysis.fitting.problem import FitRequest, predictions_in
from lifecycle.analysis.fitting.skill import add_scores, quietly
from lifecycle.analysis.inference.marginal_fit import MarginalFit, MarginalProblem
from lifecycle.analysis.inference.marginal_results import Uncertainty, add_part, predicted
from lifecycle.analysis.inference.results import Results, Series
from lifecycle.engine.batches import reporter
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn
from lifecycle.model.model import Model
from lifecycle.quantities import parse_unit
from lifecycle.results.formatting import label_texts, unit_text
from lifecycle.results.kinds import PARAMETER

_SPARE = 2


class MarginalFolds:
    """`lead` is None for a jackknife."""

    def __init__(
        self,
        model: Model,
        request: FitRequest,
        keywords: Mapping[str, Any],
        lead: int | None,
        least: int | None,
    ) -> None:
        observed = list(model.observations)
        asked = {
            each.name: each.text for each in predictions_in(request.predict, observed) if each.series is None
        }
        self.request = replace(request, predict=asked | {f"<{name}>": name for name in observed})
        self.model, self.keywords, self.lead, self.asked = model, keywords, lead, list(asked)
        self.whole = MarginalProblem(model, self.request, keywords)
        joint = self.whole.joint
        self.series = [Series(joint, name) for name in observed]
        if not (timed := [one.seen for one in self.series if joint.model.timeline.name in one.dims]):
            raise LifecycleError(
                "E750", "Nothing is observed over time, so there are no steps to leave out.", ""
            )
        seen = np.any([mask.reshape(len(mask), -1).any(axis=1) for mask in timed], axis=0)
        known = np.cumsum(seen) if lead else np.full(len(seen), seen.sum() - 1)
        known = np.concatenate([np.zeros(lead or 0, int), known])[: len(seen)]
        needed = least or sum(int(joint.estimated[name].mask.sum()) for name in self.whole.maximised) + _SPARE
        if not len(steps := np.flatnonzero(seen & (known >= needed))):
            message = f"A fold needs {needed} steps to train on, and has at most {known[seen].max()}."
            raise LifecycleError("E751", message, "Lower `min_train` or `horizon`, or observe more.")
        self.steps = steps

    def fold(self, step: int) -> dict[Any, Any] | None:
        """What is kept of the fit that forecasts this step, unless it fails."""
        steps = np.arange(len(self.whole.joint.model.timeline))
        hidden = steps > step - self.lead if self.lead else steps == step
        try:
            with warnings.catch_warnings(action="ignore", category=LifecycleWarning):
                self.last = fit = MarginalFit(
                    MarginalProblem(self.model, self.request, self.keywords, hidden)
                )
        except LifecycleError as error:
            self.failure = error
            return None
        if not fit.maximum.converged:
            return None
        spread, time = Uncertainty(fit), fit.joint.model.timeline.name
        kept: dict[Any, Any] = {"at_bound": fit.at_bound, "identifiable": fit.identifiable}
        kept["flagged"] = fit.at_the_mode[1].flagged[0]
        for name in fit.joint.estimated:
            kept |= {("parameter", name, end): values for end, values in spread.of_parameter(name).items()}
        for name, found in (spread.of_results(self.asked) if self.asked else {}).items():
            at = step if time in fit.at_the_mode[0].outputs[name].dims else ...
            kept |= {("result", name, end): values[at] for end, values in found.items()}
        for series in (one for one in self.series if time in one.dims):
            kept |= {
                ("series", series.name, end): values[step] for end, values in predicted(fit, series).items()
            }
        return kept

    def validated(self) -> xr.Dataset:
        folds = []
        with reporter(self.keywords.get("progress", False), "folds") as report:
            for step in self.steps:
                folds.append(self.fold(int(step)))
                report(len(folds), len(self.steps))
        if not any(folds):
            unfitted = LifecycleError(
                "E751", "No fold could be fitted.", "Raise `min_train`, or use `priors`."
            )
            raise getattr(self, "failure", unfitted)
        labels = self.whole.joint.model.timeline.labels[self.steps]
        if failed := [text for text, fold in zip(label_texts(labels), folds, strict=True) if not fold]:
            message = f"The search found no best values in the folds for {listing(failed)}."
            warn(
                LifecycleWarning(
                    "W730", message, "They are left out of the scores. Raise `min_train`, or use `priors`."
                )
            )
        if loose := sum(not fold["identifiable"].all() for fold in folds if fold):
            message = f"In {loose} of {len(folds)} folds the data cannot fix every parameter."
            warn(
                LifecycleWarning(
                    "W732", message, "Their intervals are too narrow. Raise `min_train`, or use `priors`."
                )
            )
        return self._labelled(labels.astype("datetime64[s]") if labels.dtype.kind == "M" else labels, folds)

    def _labelled(self, labels: Any, folds: Sequence[dict[Any, Any] | None]) -> xr.Dataset:
        fit, joint, timeline = self.last, self.whole.joint, self.whole.joint.model.timeline
        results, example = (
            Results(joint, {FOLD: labels, PARAMETER: np.array(fit.labels, dtype=str)}),
            next(filter(None, folds)),
        )

        def by_fold(key: Any) -> Any:
            blank = np.full_like(
                example[key], np.nan if np.asarray(example[key]).dtype.kind == "f" else False
            )
            return np.stack([fold[key] if fold else blank for fold in folds])

        summaries: dict[str, Any] = {"median": np.nanmedian, "lowest": np.nanmin, "highest": np.nanmax}
        last = {name: np.moveaxis(by_fold(("parameter", name, "")), 0, -1) for name in joint.estimated}
        for name, one in joint.estimated.items():
            flat, errors = (
                last[name].reshape(-1, len(folds)),
                np.moveaxis(by_fold(("parameter", name, "se")), 0, -1),
            )
            for part in one.parts:
                add_part(results, fit, part, {"": last[name], "se": errors}, (FOLD,))
                add_part(
                    results,
                    fit,
                    part,
                    {k: quietly(f, flat).reshape(one.mask.shape) for k, f in summaries.items()},
                )
        units = [
            unit_text(joint.estimated[n].parameter.unit)
            for n in self.whole.maximised
            for _ in fit.density.cells[n]
        ]
        for key, summary in summaries.items():
            results.add(
                f"estimate_{key}",
                quietly(summary, fit.by_parameter(last)),
                [PARAMETER],
                None,
                each=json.dumps(units),
            )
        for name in self.asked:
            variable = fit.at_the_mode[0].outputs[name]
            dims = [FOLD, *(dim for dim in variable.dims if dim != timeline.name)]
            for end in ("", "lower", "upper"):
                results.add(
                    f"{name}_{end}".removesuffix("_"), by_fold(("result", name, end)), dims, variable.unit
                )
        results.series = [one for one in results.series if timeline.name in one.dims]
        for series in results.series:
            self._add_skill(
                results, series, [by_fold(("series", series.name, end)) for end in ("", "lower", "upper")]
            )
        for name in ("at_bound", "identifiable"):
            results.add(name, by_fold(name), [FOLD, PARAMETER])
        results.add("converged", all(folds))
        results.add("flagged", by_fold("flagged").any())
        if self.lead:
            results.add("horizon", float(self.lead), (), parse_unit(timeline.step))
        about = {
            "hidden": fit.joint.hidden,
            "priors": self.whole.maximised if self.whole.priors else [],
            "by": [],
        }
        about["estimated"] = [part.key for one in joint.estimated.values() for part in one.parts]
        texts = {key: json.dumps(value) for key, value in about.items()}
        method = "rolling" if self.lead else "jackknife"
        return results.dataset(
            joint.runner(), analysis="validate", method=method, level=self.whole.level, **texts
        )

    def _add_skill(self, results: Results, series: Series, ends: Sequence[Any]) -> None:
        observed = series.data.reshape(1, len(series.data), -1)
        placed = np.full((len(ends), *observed.shape), np.nan)
        placed[:, 0, self.steps] = np.reshape(ends, (len(ends), len(self.steps), -1))

        def add(name: str, rows: Any, dims: Sequence[str], *unit: Any) -> None:
            shape = series.data.shape[len(series.dims) - len(dims) :]
            results.add(series.prefix + name, np.reshape(rows, shape), dims, *unit)

        if np.isnan(placed[0]).all():
            message = f"`{series.name}` cannot be forecast that far ahead: it needs later observations."
            warn(LifecycleWarning("W750", message, "Its scores are missing."))
        add_scores(add, series.dims, series.unit, np.array([self.lead or 1]), observed, *placed)
