"""All of a problem's series and priors as one surface to search."""

from __future__ import annotations

import numpy as np

from lifecycle.analysis.fitting import likelihood
from lifecycle.analysis.fitting.hierarchy import Hierarchy
from lifecycle.analysis.fitting.likelihood import AR1Errors, Misfit
from lifecycle.analysis.fitting.problem import LIKELIEST, ONE_PASS, FitProblem
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.analysis.fitting.search import Linearised, Mask, Rows
from lifecycle.analysis.fitting.unknowns import limits
from lifecycle.plan.nodes import Array


class Objective:
    def __init__(self, problem: FitProblem, fits: Fits) -> None:
        self.problem, self.fits, self.runner, self.series = problem, fits, problem.runner, problem.series
        self.outputs = [series.output for series in self.series]
        self.plain = [prior for prior in problem.priors if not prior.link]
        self.links = [(prior, prior.link) for prior in problem.priors if prior.link]
        self.low, self.high = (np.tile(end, (len(fits), 1)) for end in limits(self.runner.unknowns))
        for prior in problem.priors:
            (low, high), place = prior.support(fits), prior.unknown.place
            self.low[:, place] = np.maximum(self.low[:, place], low)
            self.high[:, place] = np.minimum(self.high[:, place], high)
        self.offered = [~np.isnan(series.of(fits)) for series in self.series]
        for series, offered in zip(self.series, self.offered, strict=True):
            if series.timed:
                offered &= np.repeat(fits.training(), offered.shape[1] // series.steps, axis=1)
        self.correlations = [np.full(len(fits), r if isinstance(r, float) else 0.0) for r in problem.ar1]
        self.starts = self._starts()
        self.used = self.usable(self.starts)

    def _starts(self) -> Array:
        """The graph's values; or, where the model fails there, a point nearby or in the middle of the bounds."""
        low, high, every = self.low, self.high, np.arange(len(self.fits))
        middle = np.where(np.isfinite(low + high), (low + high) / 2, np.clip(1, low, high))
        given = self.runner.starts(self.fits)
        starts = np.clip(np.where(np.isfinite(given), given, middle), low, high)

        def merit(values: Array) -> Array:
            parts = zip(self.series, self.offered, self.models(every, values), strict=True)
            good = sum((o & likelihood.is_possible(s, s.of(self.fits), m)).sum(axis=1) for s, o, m in parts)
            return np.where(np.isfinite(self._penalty(every, values)), good, -1)

        best = merit(starts)
        if (best < sum(offered.sum(axis=1) for offered in self.offered)).any():
            for other in (np.clip(self.runner.perturbed(starts, 0.05), low, high), middle):
                found = merit(other)
                starts, best = np.where((found > best)[:, None], other, starts), np.maximum(found, best)
        return starts

    def usable(self, values: Array) -> list[Mask]:
        """The observations that train each fit: not those where the model has no value."""
        models = self.models(np.arange(len(self.fits)), values)
        return [offered & ~np.isnan(model) for offered, model in zip(self.offered, models, strict=True)]

    def models(self, rows: Rows, values: Array) -> list[Array]:
        found = self.runner.run(self.fits[rows], values, self.outputs)
        return [series.spread(model) for series, model in zip(self.series, found, strict=True)]

    def memory(self, number: int, rows: Rows) -> AR1Errors:
        close_gaps = self.problem.ar1[number] in (ONE_PASS, None)
        return AR1Errors(self.used[number][rows], self.series[number].steps, close_gaps)

    def errors(self, number: int, rows: Rows, model: Array) -> Array:
        series, fits = self.series[number], self.fits[rows]
        return likelihood.errors_of(
            series, series.of(fits), series.sizes_of(fits), self.used[number][rows], model
        )

    def misfits(self, rows: Rows, models: list[Array]) -> list[Misfit]:
        fits = self.fits[rows]
        return [
            likelihood.misfit(
                series,
                series.of(fits),
                series.sizes_of(fits),
                self.used[number][rows],
                model,
                None if self.problem.ar1[number] is None else self.memory(number, rows),
                self.correlations[number][rows],
            )
            for number, (series, model) in enumerate(zip(self.series, models, strict=True))
        ]

    def _penalty(self, rows: Rows, values: Array) -> Array:
        costs = (prior.terms(self.fits[rows], values)[0].sum(axis=1) for prior in self.plain)
        return sum(costs, Hierarchy(self.links, self.fits[rows]).cost(values))

    def cost(self, rows: Rows, values: Array) -> Array:
        misfits = self.misfits(rows, self.models(rows, values))
        return sum((misfit.cost for misfit in misfits), self._penalty(rows, values))

    def slopes(self, rows: Rows, values: Array) -> tuple[list[Array], list[Array]]:
        """Each series' values in the model, and their derivatives."""
        fits = self.fits[rows]
        centres = self.runner.run(fits, values, self.outputs)
        # Rounding error is judged by the training points alone, so that no other year can sway it.
        watched = [
            np.where(used[rows].reshape(len(rows), -1, centre.shape[1]).any(axis=1), centre, np.nan)
            for used, centre in zip(self.used, centres, strict=True)
        ]
        slopes = self.runner.slopes(fits, values, self.outputs, watched)
        models, slopes = (
            [s.spread(a) for s, a in zip(self.series, x, strict=True)] for x in (centres, slopes)
        )
        return models, slopes

    def prior_rows(self, rows: Rows, values: Array) -> tuple[Array, Array, Array | None]:
        """The priors as more residuals, their slopes, and any curvature that those leave out."""
        pull, curvature = np.zeros_like(values), np.zeros_like(values)
        for prior in self.plain:
            _, pull[:, prior.unknown.place], curvature[:, prior.unknown.place] = prior.terms(
                self.fits[rows], values
            )
        root = np.sqrt(curvature)
        residuals, slopes = np.where(root > 0, -pull / root, 0), root[:, :, None] * np.eye(values.shape[1])
        if not self.links:
            return residuals, slopes, None
        more = Hierarchy(self.links, self.fits[rows]).linearised(values, self.starts[rows])
        return np.concatenate([residuals, more[0]], -1), np.concatenate([slopes, more[1]], -1), more[2]

    def linearised(self, rows: Rows, values: Array) -> Linearised:
        models, slopes = self.slopes(rows, values)
        for number, (series, model) in enumerate(zip(self.series, models, strict=True)):
            if self.problem.ar1[number] == LIKELIEST:
                self.correlations[number][rows] = self.memory(number, rows).likeliest(
                    self.errors(number, rows, model),
                    self.used[number][rows].sum(axis=1),
                    series.has_free_spread,
                )
        misfits = self.misfits(rows, models)
        parts = [(m.residuals, m.scaled(slope)) for m, slope in zip(misfits, slopes, strict=True)]
        parts += [self.prior_rows(rows, values)[:2]] if self.problem.priors else []
        residuals, scaled = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        informative = np.asarray(scaled.any(axis=(0, 1)) | residuals.any(axis=0))
        informative[: values.shape[1]] = True

        def change(trials: Array) -> Array:
            found = self.models(np.repeat(rows, trials.shape[1]), np.concatenate(trials))
            changes = []
            for series, misfit, model, new in zip(self.series, misfits, models, found, strict=True):
                old, new = model[:, None], new.reshape(*trials.shape[:2], -1)
                changes.append(
                    misfit.scaled(old * np.log(new / old) if series.kind == "lognormal" else new - old)
                )
            changes += [(trials - values[:, None]) @ parts[-1][1]] if self.problem.priors else []
            return np.concatenate(changes, axis=-1)[..., informative]

        return Linearised(
            sum((misfit.cost for misfit in misfits), self._penalty(rows, values)),
            residuals[:, informative],
            scaled[..., informative],
            np.sum([misfit.rounding for misfit in misfits], axis=0),
            np.exp(np.mean([np.log(misfit.spread) for misfit in misfits], axis=0)),
            change,
        )
