"""What a user must be told about a set of fits."""

from __future__ import annotations

import numpy as np

from lifecycle.analysis.fitting.estimation import Results
from lifecycle.analysis.fitting.problem import FitProblem
from lifecycle.analysis.fitting.runner import Fits
from lifecycle.analysis.fitting.search import Mask
from lifecycle.analysis.fitting.series import describe
from lifecycle.analysis.fitting.unknowns import labels_of
from lifecycle.errors import LifecycleError, LifecycleWarning, listing, warn

_FAR = 100  # times


def report(problem: FitProblem, fits: Fits, results: Results) -> None:
    """Raises if nothing could be fitted, and warns of fits that fell short."""
    width, labels = problem.runner.width, np.array(labels_of(problem.runner.unknowns))

    def where(marked: Mask) -> str:
        """`marked` is by fit, or by fit and unknown."""
        marked = np.asarray(marked.reshape(len(fits), -1).any(axis=1))
        first = int(marked.argmax())
        named = describe(problem.runner, fits.cells[first], fits.groups[first])
        count = f" in {int(marked.sum()):,} of {len(fits):,} fits" * (len(fits) > 1)
        return count + f" ({'such as ' * int(marked.sum() > 1)}{named})" * bool(named)

    def names(marked: Mask) -> str:
        return listing((f"`{label}`" for label in labels[marked.any(axis=0)]), most=8)

    for number, series in enumerate(problem.series):
        if not results[number, "points"].any():
            message = f"`{series.text}` is missing wherever it was observed, so there is no overlap."
            raise LifecycleError(
                "E733", message, "Check the years of its inputs, their lags, and the starting values."
            )
    converged, points = results["converged"], results["information"]
    if (few := points < width).all():
        most = int(points.max())
        message = f"There are more parameters than points: {width} to estimate, from {most} "
        message += f"observation{'s' * (most != 1)}{' in each fit' * (len(fits) > 1)}."
        raise LifecycleError("E735", message, "Estimate fewer, select parts of them, or observe more.")
    if few.any():
        message = f"There are more parameters than points{where(few)}."
        warn(LifecycleWarning("W730", message, "Those estimates are missing, and `converged` is false."))
    if (failed := ~converged & ~few).any():
        remedy = "Those estimates are missing. Try other starting values, with `inputs`, or tighter bounds."
        warn(LifecycleWarning("W730", f"The search found no best values{where(failed)}.", remedy))
    if (bound := results["at_bound"]).any():
        message = f"The estimate of {names(bound)} sits on a bound{where(bound)}."
        remedy = (
            "It has no standard error, and the others' take it as known. Widen the bound, or fix the value."
        )
        warn(LifecycleWarning("W731", message, remedy))
    if (inert := results["inert"]).any():
        message = f"The data say nothing about {names(inert)}{where(inert)}: a change has no effect."
        remedy = "Its value is no estimate. Leave it out, or start it from a value at which it matters."
        warn(LifecycleWarning("W732", message, remedy))
    if (tangled := ~results["identifiable"] & ~inert & converged[:, None]).any():
        message = f"{names(tangled)} cannot be told apart{where(tangled)}: other values fit as well."
        remedy = (
            "They have no standard errors. Fix one, observe something that separates them, or use `priors`."
        )
        warn(LifecycleWarning("W732", message, remedy))
    for number, series in enumerate(problem.series):
        if (number, "fitted") in results and series.kind != "multinomial":
            used = ~np.isnan(results[number, "residual"])
            seen, fitted = (np.abs(a[used]).sum() for a in (series.of(fits), results[number, "fitted"]))
            if (
                min(seen, fitted) * _FAR < max(seen, fitted)
                and series.data[0].size > 1
                and _one_sign(series.data)
            ):
                message = f"Even when fitted, `{series.text}` is far from its observations: "
                message += f"{fitted / used.sum():.4g} against {seen / used.sum():.4g}, on average."
                remedy = (
                    f"Bare numbers are read as {series.unit.describe()}. If that is wrong, give their unit."
                )
                warn(LifecycleWarning("W733", message, remedy))


def _one_sign(data: np.ndarray) -> bool:
    return bool(np.fmin.reduce(data, axis=None) >= 0 and np.fmax.reduce(data, axis=None) > 0)


def flags_of(problem: FitProblem, fits: Fits, results: Results) -> Mask:
    """Runs each fit at its estimates, and reports impossible rates and counts as `run` does."""
    flagged, (rows,) = np.zeros(len(fits), dtype=bool), np.nonzero(results["converged"])
    plain, told = Fits(fits.cells, fits.groups, fits.folds, fits.trains), False
    for start in range(0, len(rows), most := problem.runner.batch_size):
        some = rows[start : start + most]
        batch, runs = problem.runner.batch(plain[some], results["estimate"][some])
        flagged[some] = batch.flagged[runs]
        if batch.status.any() and not (told and not problem.prepared.options.strict):
            problem.prepared.report(batch)
            told = True
    return flagged
