"""Estimation, with Wald intervals and the delta method. Results are arrays by name, a row for each fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit
from threadpoolctl import threadpool_limits

from lifecycle.analysis.fitting import likelihood
from lifecycle.analysis.fitting.hierarchy import corrected
from lifecycle.analysis.fitting.objective import Objective
from lifecycle.analysis.fitting.problem import LIKELIEST, ONE_PASS, FitProblem, Prediction
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.analysis.fitting.search import Decomposition, Mask, minimise
from lifecycle.analysis.fitting.series import Series, describe
from lifecycle.analysis.fitting.statistics import statistics_of
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.errors import LifecycleError
from lifecycle.plan.nodes import Array

# By name, or by a series' number or a prediction's name and then by name.
Results = dict[Any, NDArray[Any]]

_MOST_FLOATS = 4_000_000  # of slopes, in the fits that are searched together
_ENTANGLED = 1e-3  # an unknown's part in a direction that the data cannot see


def estimate(
    problem: FitProblem,
    fits: Fits,
    predictions: Sequence[Prediction],
    thinned: Callable[[Fits, Results], Results] = lambda _, results: results,
) -> Results:
    """`thinned` may cut each block of fits' results down to what is needed."""
    points = sum(series.data.shape[-1] for series in problem.series)
    points += sum(math.prod(problem.prepared.shape_of(problem.runner.dims_of(p.output))) for p in predictions)
    floats = points * (problem.first_runner.width + 6)
    size, blocks = max(1, _MOST_FLOATS // floats), []
    require_room(80.0 * floats)
    # On a busy machine BLAS's own threads wait on each other, which made a decomposition a hundred times slower.
    alone = threadpool_limits(1, "blas")
    with alone, reporter(problem.prepared.options.progress, "fits") as report, np.errstate(all="ignore"):
        for start in range(0, len(fits), size):
            some = fits[start : start + size]
            found = _block(problem, some, predictions, lambda done, n=start: report(n + done, len(fits)))  # type: ignore[misc]
            blocks.append(thinned(some, found))
            require_room(2.0 * sum(array.nbytes for array in blocks[0].values()) / len(some) * len(fits))
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}


def _solved(
    problem: FitProblem, fits: Fits, tick: Callable[[int], None]
) -> tuple[Objective, Array, Mask, Array]:
    objective, every = Objective(problem, fits), np.arange(len(fits))
    sound = np.ones(len(fits), dtype=bool)
    if ONE_PASS in problem.ar1:
        plain = [None if rule == ONE_PASS else rule for rule in problem.ar1]
        first = Objective(replace(problem, runner=problem.first_runner, ar1=plain, priors=()), fits)
        values, sound, _ = _search(first, lambda _: None)
        for number, model in enumerate(first.models(every, values)):
            if problem.ar1[number] == ONE_PASS:
                errors = first.errors(number, every, model)
                objective.correlations[number] = first.memory(number, every).lag_one(errors)
    values, converged, points = _search(objective, tick)
    return objective, values, converged & sound, points


def _medians(objective: Objective) -> Array:
    """Each unknown's median over the fits that leave out one step. It is missing if one of them fails."""
    fits, steps = objective.fits, objective.fits.trains.shape[1]
    trained = np.any([used.reshape(len(fits), steps, -1).any(axis=2) for used in objective.used], axis=0)
    owners, omitted = np.nonzero(trained)
    inner, found = replace(fits[owners], omitted=omitted), [np.empty((0, objective.runner.width))]
    size = max(
        len(fits), _MOST_FLOATS // (sum(u.shape[1] for u in objective.used) * (objective.runner.width + 6))
    )
    for start in range(0, len(inner), size):
        _, values, converged, _ = _solved(objective.problem, inner[start : start + size], lambda _: None)
        found.append(np.where(converged[:, None], values, np.nan))
    parts = np.split(np.concatenate(found), np.cumsum(trained.sum(axis=1))[:-1])
    return np.array(
        [np.median(part, axis=0) if len(part) else np.full(part.shape[1], np.nan) for part in parts]
    )


def _block(
    problem: FitProblem, fits: Fits, predictions: Sequence[Prediction], tick: Callable[[int], None]
) -> Results:
    objective, values, converged, points = _solved(problem, fits, tick)
    if problem.takes_median:
        values = _medians(objective)
        converged &= ~np.isnan(values).any(axis=1)
    values = np.where(converged[:, None], values, objective.starts)
    results = _Inference(objective, values, predictions).results
    for key, array in results.items():
        blank = np.nan if array.dtype.kind == "f" else False
        results[key] = np.where(np.expand_dims(converged, tuple(range(1, array.ndim))), array, blank)
    for number, used in enumerate(objective.used):
        results[number, "points"] = used.sum(axis=1).astype(float)
    return results | {"converged": converged, "information": points}


def _search(objective: Objective, tick: Callable[[int], None]) -> tuple[Array, Mask, Array]:
    values, converged = objective.starts.copy(), np.zeros(len(objective.fits), dtype=bool)
    waiting = np.ones_like(converged)
    while True:
        points = sum(map(likelihood.free_points, objective.series, objective.used), np.zeros(len(values)))
        points += sum(len(p.unknown.labels) for p in objective.problem.priors if p.family != "uniform")
        if (rows := np.flatnonzero(waiting & (points >= values.shape[1]))).size:
            _require_possible(objective, rows, values[rows])
            ends = objective.low[rows], objective.high[rows]
            values[rows], converged[rows] = minimise(objective, rows, values[rows], *ends, tick)
        # Observations that the starting values could not reach may now count.
        waiting = np.zeros_like(converged)
        for used, usable in zip(objective.used, objective.usable(values), strict=True):
            waiting |= (usable & ~used).any(axis=1)
            used |= usable
        if not waiting.any():
            return values, converged, points


def _require_possible(objective: Objective, rows: NDArray[np.intp], values: Array) -> None:
    fits = objective.fits[rows]
    for series, used, model in zip(
        objective.series, objective.used, objective.models(rows, values), strict=True
    ):
        wrong = used[rows] & ~likelihood.is_possible(series, series.of(fits), model)
        if wrong.any(axis=1).all():
            row, point = np.argwhere(wrong)[0]
            where = describe(objective.runner, fits.cells[row], fits.groups[row], series.dims, point)
            message = f"At the starting values `{series.text}` is {model[row, point]:g}{f' at {where}' * bool(where)}"
            message += f", and {series.kind} errors cannot turn that into the {series.of(fits)[row, point]:g} observed."
            remedy = "Start from other values, with `inputs`; or leave that observation out."
            raise LifecycleError("E738", message, remedy)


class _Inference:
    """Errors and intervals from the model's slopes at the estimates."""

    def __init__(self, objective: Objective, values: Array, predictions: Sequence[Prediction]) -> None:
        self.objective, self.values, self.problem = objective, values, objective.problem
        every, series = np.arange(len(values)), objective.series
        models, slopes = objective.slopes(every, values)
        misfits = objective.misfits(every, models)
        self.at_bound = (values <= objective.low) | (values >= objective.high)
        blocks = [misfit.scaled(slope) for misfit, slope in zip(misfits, slopes, strict=True)]
        _, of_priors, lacking = objective.prior_rows(every, values)
        blocks += [of_priors]
        blocks = [np.where(np.isfinite(block) & ~self.at_bound[..., None], block, 0) for block in blocks]

        # Each series gives up the degrees of freedom that the estimates take from it.
        first = _decomposed(blocks)
        edges = np.cumsum([0, *(block.shape[2] for block in blocks)])
        leverage = (first.patterns**2 * first.seen[..., None]).sum(axis=1)
        self.spreads, self.freedoms = [], []
        for number, (one, used) in enumerate(zip(series, objective.used, strict=True)):
            points = likelihood.free_points(one, used)
            left = np.round(points - leverage[:, edges[number] : edges[number + 1]].sum(axis=1), 9)
            self.freedoms.append(np.where(left > 1e-6, left, np.nan))
            widening = np.sqrt(points / self.freedoms[-1]) if one.has_free_spread else np.ones(len(values))
            self.spreads.append(misfits[number].spread * widening)
            blocks[number] = blocks[number] / np.nan_to_num(widening, nan=1)[:, None, None]
        self.final = final = _decomposed(blocks)
        free = [f for f, one in zip(self.freedoms, series, strict=True) if one.has_free_spread]
        tail = (1 + self.problem.level) / 2
        freedom = np.nansum(free, axis=0) if free else np.ones(len(values))
        self.reach = stdtrit(freedom, tail) if free else np.full(len(values), ndtri(tail))
        self.root = np.where((freedom > 0)[:, None, None], final.root(), np.nan)
        if lacking is not None:
            held = self.at_bound[:, :, None] | self.at_bound[:, None, :]
            self.root = corrected(self.root, np.where(held, 0, lacking))
        self.unseen = final.axes * ~final.seen[:, None]
        known = np.linalg.norm(self.unseen, axis=2) < _ENTANGLED
        covariance = self.root @ self.root.transpose(0, 2, 1)
        sound = known | self.at_bound
        covariance = np.where(sound[:, :, None] & sound[:, None, :], covariance, np.nan)
        error = np.where(known, np.sqrt(np.einsum("fpp->fp", covariance)), np.nan)
        self.results: Results = {
            "estimate": values,
            "se": error,
            "lower": values - self.reach[:, None] * error,
            "upper": values + self.reach[:, None] * error,
            "covariance": covariance,
            "correlation": np.clip(covariance / error[:, :, None] / error[:, None, :], -1, 1),
            "at_bound": self.at_bound,
            "identifiable": sound,
            "inert": final.inert & ~self.at_bound,
        }
        cost, count = np.zeros(len(values)), float(values.shape[1])
        for number, (one, misfit) in enumerate(zip(series, misfits, strict=True)):
            data, sizes = one.of(objective.fits), one.sizes_of(objective.fits)
            cost += misfit.cost + likelihood.constant_cost(one, data, sizes, objective.used[number])
            count += one.has_free_spread + (self.problem.ar1[number] in (LIKELIEST, ONE_PASS))
            found = statistics_of(objective, number, models[number], misfit, self.freedoms[number])
            self.results |= {(number, name): array for name, array in found.items()}
        self.results |= {"log_likelihood": -cost, "aic": 2 * (cost + count)}
        if predictions:
            self._predict(predictions)

    def _predict(self, predictions: Sequence[Prediction]) -> None:
        objective, outputs = self.objective, [prediction.output for prediction in predictions]
        centres = objective.runner.run(objective.fits, self.values, outputs)
        slopes = objective.runner.slopes(objective.fits, self.values, outputs, centres)
        for prediction, centre, slope in zip(predictions, centres, slopes, strict=True):
            slope = np.where(self.at_bound[..., None], 0, slope)
            error = np.linalg.norm(np.einsum("fpk,fpn->fkn", self.root, slope), axis=1)
            scaled = slope / self.final.scales[..., None]
            hidden = np.linalg.norm(np.einsum("fpk,fpn->fkn", self.unseen, scaled), axis=1)
            error[np.isnan(centre) | (hidden > _ENTANGLED * np.linalg.norm(scaled, axis=1))] = np.nan
            reach = self.reach[:, None]
            lower, upper = centre - reach * error, centre + reach * error
            if prediction.series is not None:
                series = objective.series[prediction.series]
                centre, error = series.spread(centre), series.spread(error)
                lower, upper = self._of_observation(series, prediction.series, centre, error)
            found = {"value": centre, "se": error, "lower": lower, "upper": upper}
            self.results |= {(prediction.name, name): array for name, array in found.items()}

    def _of_observation(
        self, series: Series, number: int, centre: Array, error: Array
    ) -> tuple[Array, Array]:
        """Where a new observation should fall, allowing for the estimates' error and its own."""
        fits, reach = self.objective.fits, self.reach[:, None]
        if series.kind == "poisson":
            return _count_interval(centre, error, likelihood.heads(series), self.problem.level)
        if series.kind == "multinomial":
            return centre - reach * error, centre + reach * error
        own = self.spreads[number][:, None]
        if series.sizes is not None:
            sizes, used = series.sizes[fits.cells, fits.groups], self.objective.used[number]
            usual = np.sqrt(np.where(used, sizes**2, 0).sum(axis=1) / used.sum(axis=1))
            own = np.where(np.isfinite(sizes), sizes, usual[:, None])
        if series.kind == "normal":
            half = reach * np.hypot(error, own)
            return centre - half, centre + half
        factor = np.exp(reach * np.hypot(error / centre, own))
        return centre / factor, centre * factor


def _decomposed(blocks: list[Array]) -> Decomposition:
    slopes = np.concatenate(blocks, axis=2)
    return Decomposition(slopes, np.linalg.norm(slopes, axis=2))


def _count_interval(centre: Array, error: Array, heads: float, level: float) -> tuple[Array, Array]:
    """A Poisson count about an uncertain mean is negative binomial."""
    from scipy.stats import nbinom

    shape = np.minimum((centre / error) ** 2, 1e6 * np.maximum(centre * heads, 1))
    ends = (nbinom.ppf((1 + side * level) / 2, shape, shape / (shape + centre * heads)) for side in (-1, 1))
    lower, upper = (np.where(centre == 0, 0, end / heads) for end in ends)
    return lower, upper
