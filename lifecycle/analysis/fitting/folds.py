"""Which steps each fold of a validation trains on, and which it forecasts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.analysis.fitting import likelihood
from lifecycle.analysis.fitting.objective import Objective
from lifecycle.analysis.fitting.problem import FitProblem
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.analysis.fitting.search import Mask, Rows
from lifecycle.engine.memory import require_room
from lifecycle.errors import LifecycleError, LifecycleWarning, warn

_SPARE = 2  # steps beyond the fewest that could fix the parameters


@dataclass(frozen=True)
class Folds:
    """A fold's number is the step that it leaves out, or for `rolling` the last step that it knows."""

    method: str
    fits: Fits
    tested: Mask  # by cell and group together, and step
    leads: Rows  # by cell and group together; a jackknife's baselines look back one step
    group_count: int

    def targets(self, fits: Fits) -> Rows:
        return fits.folds + self.leads[self._owners(fits)] * (self.method == "rolling")

    def _owners(self, fits: Fits) -> Rows:
        return fits.cells * self.group_count + fits.groups

    def by_step(self, rows: NDArray[Any], steps: Rows) -> NDArray[Any]:
        """The folds' rows by cell and group together, and then by the step forecast, among `steps`."""
        blank = np.nan if rows.dtype.kind == "f" else False
        placed = np.full((len(self.tested), len(steps), *rows.shape[1:]), blank)
        placed[self._owners(self.fits), np.searchsorted(steps, self.targets(self.fits))] = rows
        return placed


def jackknife(problem: FitProblem, least: int | None) -> Folds:
    points = _points(problem)
    seen, steps = points > 0, points.shape[1]
    others = seen.sum(axis=1, keepdims=True) - seen, points.sum(axis=1, keepdims=True) - points
    tested = _with_enough(problem, seen, *others, least, 1)
    owners, folds = np.nonzero(tested)
    fits = _fits(problem, owners, folds, ~np.eye(steps, dtype=bool), None)
    return Folds("jackknife", fits, tested, np.ones(len(points), dtype=np.intp), problem.runner.group_count)


def rolling(problem: FitProblem, leads: Rows, least: int | None) -> Folds:
    points = _points(problem)
    seen, steps = points > 0, points.shape[1]
    origins = np.arange(steps) - leads[:, None]
    before = (
        np.where(origins >= 0, np.take_along_axis(np.cumsum(a, axis=1), np.maximum(origins, 0), axis=1), 0)
        for a in (seen, points)
    )
    tested = _with_enough(problem, seen, next(before), next(before), least, _SPARE)
    known = np.tri(steps, dtype=bool)
    fits = _fits(problem, np.nonzero(tested)[0], origins[tested], known, known)
    return Folds("rolling", fits, tested, leads, problem.runner.group_count)


def _points(problem: FitProblem) -> NDArray[np.float64]:
    """How many observations each step offers, where the model has a value to set against them."""
    whole, steps = problem.whole(), len(problem.prepared.model.timeline)
    require_room(2.0 * steps**2)
    objective, points = Objective(problem, whole), np.zeros((len(whole), steps))
    for series, used in zip(problem.series, objective.used, strict=True):
        if not used.any():
            message = f"`{series.text}` is missing wherever it was observed, so there is no overlap."
            raise LifecycleError("E733", message, "Check the years of its inputs, and their lags.")
        points += likelihood.information(series, used).reshape(len(whole), steps, -1).sum(axis=2)
    return points


def _with_enough(
    problem: FitProblem, seen: Mask, steps: Any, points: Any, least: int | None, spare: int
) -> Mask:
    width = problem.first_runner.width
    if least is None:
        each = np.max(points / np.maximum(steps, 1), axis=1, keepdims=True)
        needed = np.ceil(width / np.maximum(each, 1) - 1e-9) + spare
    else:
        needed = np.full((len(seen), 1), least)
    tested = seen & (steps >= needed) & (points >= width - 1e-9)
    if not tested.any():
        most, step = int(np.where(seen, steps, 0).max()), problem.prepared.model.timeline.step
        if most >= needed.min() or (least is None and 0 < np.where(seen, points, 0).max() < width):
            message = f"There are more parameters than points: {width} to estimate, from at most "
            message += f"{int(np.where(seen, points, 0).max())} in a fold."
            raise LifecycleError("E735", message, "Estimate fewer, or observe more.")
        message = f"No {step} can be forecast: a fold needs {int(needed.min())} to train on, and has at most {most}."
        raise LifecycleError("E751", message, "Lower `min_train` or `horizon`, or observe more.")
    if not (some := tested.any(axis=1)).all():
        message = f"{int((~some).sum()):,} of {len(some):,} fits have too few observations to forecast any."
        warn(LifecycleWarning("W750", message, "Their scores are missing. Lower `min_train` or `horizon`."))
    return tested


def _fits(problem: FitProblem, owners: Rows, folds: Rows, trains: Mask, visible: Mask | None) -> Fits:
    cells, groups = np.divmod(owners, problem.runner.group_count)
    order = np.lexsort((groups, folds, cells))  # groups that can share a run lie together
    return Fits(cells, groups, folds, trains, visible)[order]
