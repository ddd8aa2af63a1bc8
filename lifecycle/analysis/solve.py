"""Bracketed root finding: `lc.solve` gives the value that meets a goal, in every scenario at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.analysis.goals import findings_among, gap_between, require_single
from lifecycle.analysis.varying import bounds_of, require_unswept
from lifecycle.engine.arguments import as_list
from lifecycle.engine.batches import reporter
from lifecycle.engine.options import with_one_seed
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.engine.results import blank_result, dataset_of, over_sweep, variable_of
from lifecycle.engine.scale.cluster import distribute, in_pieces, piece_size
from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.loading import load
from lifecycle.model.entries import Formula
from lifecycle.plan.nodes import Array
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Chain

_CELLS_AT_ONCE = 65_536
_SCAN_POINTS = 33
_MOST_ITERATIONS = 200
# A root's gap is this small beside the gaps a little way off. A jump's stays as large as theirs.
_CONTINUITY = 1e-3
_NEARBY = 1e-6

Numbers = NDArray[np.intp]


@dataclass(frozen=True)
class _Goal:
    prepared: Prepared
    key: str
    low: float
    high: float

    def gap(self, values: Array, cells: Numbers) -> Array:
        return self.prepared({self.key: values}, cells)["gap"]


def solve(
    model: Any,
    unknown: str,
    goal: str,
    between: Any = None,
    *,
    inputs: Any = None,
    keep: str | Sequence[str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Find the value of a parameter that meets a goal: what would it take?

    The result holds the unknown under its own name, for every scenario of `inputs`. Where no value meets the
    goal, it is missing and `converged` is False. `flagged` marks solutions that need an impossible rate.
    It can be given to `run` as inputs, and brings its scenario, inputs and steps with it.

    Args:
        model: A loaded model, or anything that `load` takes.
        unknown: A parameter, or a part of one such as `"rate[age=3]"`. All of its cells get the one value.
        goal: An equation, such as `"spawners[year=2017] == 3000 fish"`.
        between: The lowest and highest value to try, with or without units; by default, its `range`.
        inputs: As for `run`.
        keep: Stages and formulas to return too, as they are at the solution.
        **keywords: Those of `run`, such as `scenario`.
    """
    model, keywords = load(model), with_one_seed(keywords)
    posed = _posed(model, unknown, goal, between, inputs, keywords)
    prepared, size = posed.prepared, posed.prepared.sweep.size
    at_solution = prepare(model, [posed.key], as_list(keep), inputs, **keywords) if keep else prepared
    roots = np.empty(size)
    starts = range(0, size, piece_size(size, _CELLS_AT_ONCE))
    found = in_pieces(lambda start: _roots(posed, np.arange(start, min(start + starts.step, size))), starts)
    with reporter(prepared.options.progress, "goals") as report:
        for start in starts:
            report(start, size)
            roots[start : start + starts.step] = next(found)
        if callable(prepared.options.progress):
            report(size, size)
    converged = np.isfinite(roots)
    batch = distribute(at_solution, {posed.key: np.where(converged, roots, posed.low)})
    batch.status[~converged] = 0
    at_solution.report(batch)
    if not converged.all():
        _warn_unsolved(posed, goal, converged)
    variables = {posed.key: _unknown(posed, roots)}
    for name in batch.arrays if keep else ():
        variables[name] = variable_of(at_solution, name, np.where(converged, batch[name], np.nan))
    variables |= {
        "converged": over_sweep(prepared, converged),
        "flagged": over_sweep(prepared, batch.flagged),
    }
    about: dict[str, Any] = {
        "analysis": "solve",
        "unknown": posed.key,
        "goal": goal,
        "between": [posed.low, posed.high],
        "findings": findings_among(prepared, variables),
    }
    return dataset_of(at_solution, variables, **about)


def check_solve(model: Any, inputs: Any, keep: Any, keywords: dict[str, Any], **question: Any) -> xr.Dataset:
    posed = _posed(model, inputs=inputs, keywords=keywords, **question)
    blank = np.zeros(posed.prepared.sweep.size)
    marks = dict.fromkeys(("converged", "flagged"), over_sweep(posed.prepared, blank))
    kept = blank_result(prepare(model, (), as_list(keep), inputs, **keywords))
    return kept.assign({posed.key: _unknown(posed, blank + posed.low), **marks})


def _unknown(goal: _Goal, values: Array) -> xr.Variable:
    unit = goal.prepared.varied[goal.key].parameter.unit
    return over_sweep(goal.prepared, values, units=str(unit), long_name=goal.key.replace("_", " "))


def _posed(model: Any, unknown: str, goal: str, between: Any, inputs: Any, keywords: dict[str, Any]) -> _Goal:
    if not isinstance(unknown, str):
        remedy = "Name one parameter. To choose several at once, use `optimize`."
        raise LifecycleError("E710", "`unknown` is not a parameter's name.", remedy)
    term = parse_expression(str(goal))
    if not isinstance(term, Chain) or term.operators not in (("==",), (">=",), ("<=",)):
        remedy = "Write an equation such as `spawners[year=2017] == 3000 fish`."
        raise LifecycleError(
            "E711", f"The goal `{goal}` does not set one thing equal to another.", remedy, term.at
        )
    gap = gap_between(term.operands[0], term.operands[1], term.at)
    try:
        prepared = prepare(model, [unknown], {"gap": Formula("gap", gap)}, inputs, **keywords)
    except LifecycleError:  # the goal as it was written gives a clearer message
        prepare(model, [unknown], {"goal": Formula("goal", term)}, inputs, **keywords)
        raise
    (key,) = prepared.varied
    require_single(prepared, "gap", "The goal", "E711", term.at)
    require_unswept(prepared, key, "E710")
    low, high = bounds_of(prepared, key, between, "`between=[0, 1]`")
    if np.ptp(low) or np.ptp(high) or low.flat[0] == high.flat[0]:
        raise LifecycleError("E710", "`between` must be two different values.", "Give them as in `[0, 1]`.")
    return _Goal(prepared, key, float(low.flat[0]), float(high.flat[0]))


def _roots(goal: _Goal, cells: Numbers) -> Array:
    """Where the two ends do not bracket a root, each stretch between them is tried, lowest first."""
    roots = _bracketed(goal, cells, np.full(len(cells), goal.low), np.full(len(cells), goal.high))
    (lost,) = np.nonzero(np.isnan(roots))
    if not lost.size:
        return roots
    points = _scan_points(goal.low, goal.high)
    gaps = np.array([goal.gap(np.full(lost.size, point), cells[lost]) for point in points])
    crossings = np.sign(gaps[:-1]) * np.sign(gaps[1:]) <= 0
    while (open_ := np.nonzero(crossings.any(axis=0))[0]).size:
        first = crossings[:, open_].argmax(axis=0)
        roots[lost[open_]] = found = _bracketed(goal, cells[lost[open_]], points[first], points[first + 1])
        crossings[first, open_] = False
        crossings[:, open_[np.isfinite(found)]] = False
    return roots


def _scan_points(low: float, high: float) -> Array:
    """Even steps, and ever finer ones towards each end, where a model may be undefined or steep."""
    fine = 10.0 ** np.arange(-9, -1.9, 1)
    return low + (high - low) * np.unique([*np.linspace(0, 1, _SCAN_POINTS), *fine, *(1 - fine)])


def _bracketed(goal: _Goal, cells: Numbers, low: Array, high: Array) -> Array:
    from scipy.optimize.elementwise import find_root

    span = goal.high - goal.low
    with np.errstate(all="ignore"):
        found = find_root(
            _flat(goal.gap),
            (low, high),
            args=(cells,),
            tolerances={"xatol": 1e-18 * span, "xrtol": 1e-12},
            maxiter=_MOST_ITERATIONS,
        )
        roots, gaps = np.where(found.success, found.x, np.nan), np.abs(found.f_x)
        (unsure,) = np.nonzero(found.success & (gaps > 0))
        if unsure.size:
            step = _NEARBY * np.maximum(np.abs(roots[unsure]), _NEARBY * span)
            left, right = (
                goal.gap(np.clip(roots[unsure] + side * step, goal.low, goal.high), cells[unsure])
                for side in (-1, 1)
            )
            # Only the root's own side counts: the far side of a tall jump would dwarf any gap.
            nearby = np.abs(np.where(np.sign(left) == np.sign(found.f_x[unsure]), left, right))
            at_an_end = (roots[unsure] - step < goal.low) | (roots[unsure] + step > goal.high)
            nearby = np.where(at_an_end, np.fmax(np.abs(left), np.abs(right)), nearby)
            roots[unsure[~(gaps[unsure] <= _CONTINUITY * nearby)]] = np.nan
    return roots


def _flat(gap: Callable[[Array, Numbers], Array]) -> Callable[[Array, Array], Array]:
    """scipy may pass the cells' numbers as floats, and needs an infinite gap to be a large one."""
    most = np.finfo(np.float64).max / 4
    return lambda values, cells: np.clip(gap(values, cells.astype(np.intp)), -most, most)


def _warn_unsolved(goal: _Goal, text: str, converged: NDArray[np.bool_]) -> None:
    first = int(np.argmin(converged))
    message = f"No value of `{goal.key}` from {goal.low:g} to {goal.high:g} was found to meet `{text}`"
    if len(converged) > 1:
        message += f" in {(~converged).sum():,} of {len(converged):,} scenarios"
        message += f", such as {goal.prepared.sweep.describe(first)}"
    low, high = goal.gap(np.array([goal.low, goal.high]), np.array([first, first]))
    if np.isnan(low) or np.isnan(high):
        remedy = "The goal is missing at an end of that range."
    elif np.sign(low) != np.sign(high):
        remedy = "The result jumps past the goal without meeting it."
    else:
        remedy = "The result stays the same." if low == high else "Wider bounds (`between`) may reach it."
    warn(LifecycleWarning("W710", f"{message}.", f"{remedy} `converged` marks where there is a solution."))
