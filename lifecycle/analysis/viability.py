"""Population viability analysis, by Monte Carlo: `lc.viability`. Replicates are counted, and not kept."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lifecycle.compiler.program import program_of
from lifecycle.engine.arguments import as_list, is_whole, one_of, share
from lifecycle.engine.batches import reporter
from lifecycle.engine.memory import require_room
from lifecycle.engine.prepare import Batch, Prepared, prepare
from lifecycle.engine.results import dataset_of, unit_attributes
from lifecycle.engine.scale.cluster import in_pieces, piece_size
from lifecycle.errors import LifecycleError, LifecycleWarning, warn
from lifecycle.loading import load
from lifecycle.model.entries import Formula
from lifecycle.model.timeline import YEARS
from lifecycle.plan.nodes import FAULT, Array, with_axes
from lifecycle.quantities import PURE, split_quantity
from lifecycle.results.kinds import REPLICATE
from lifecycle.spec.grammar import parse_expression
from lifecycle.spec.syntax import Number

_RULES = ("single", "mean", "consecutive")
_USUAL_REPLICATES = 1000
_BYTES_AT_ONCE = 8e6
_MEASURE, _THRESHOLD = "(of)", "(below)"  # no formula can have these names
ESTIMATES = ("probability", "probability_lower", "probability_upper")


@dataclass(frozen=True)
class _Question:
    prepared: Prepared
    dims: tuple[str, ...]  # the measure's and the threshold's, time first
    rule: str
    window: int
    level: float
    kept: list[str]
    about: dict[str, Any]

    @property
    def replicates(self) -> int:
        return self.prepared.sweep.sizes[REPLICATE]

    @property
    def scenarios(self) -> int:
        return self.prepared.sweep.size // self.replicates

    def spread(self, batch: Batch, name: str) -> Array:
        """One of the outputs, with length 1 along the dimensions that it lacks."""
        own = self.prepared.outputs[name].dims
        ordered = batch[name].transpose([*(own.index(dim) for dim in self.dims if dim in own), -1])
        return with_axes(ordered, own, self.dims)


def viability(
    model: Any,
    of: str,
    below: Any,
    *,
    rule: str = "single",
    window: int | None = None,
    level: float | str = 0.95,
    inputs: Any = None,
    keep: str | Sequence[str] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Estimate the risk of quasi-extinction: the chance that a measure has fallen below a threshold by each year.

    The result holds `probability`, and its interval from `probability_lower` to `probability_upper`, for each label
    of the measure and each scenario of `inputs`. A replicate that has once fallen stays counted, even if it
    recovers. The interval shows only the error of having a limited number of replicates.

    Args:
        model: A loaded model, or anything that `load` takes.
        of: The measure, such as `"total(spawners)"`.
        below: The threshold: a number in the measure's unit, a quantity such as `"50 fish"`, or an expression.
        rule: What must be below it: a `"single"` step's value, the `"mean"` of the last `window` steps, or
            `window` `"consecutive"` values.
        window: The number of steps, for the last two rules.
        level: The interval's confidence.
        inputs: As for `run`.
        keep: Stages and formulas whose means over the replicates to return too, such as the catch.
        **keywords: Those of `run`, such as `seed` and `demographic`. There are 1,000 `replicates` by default.
    """
    question = _posed(model, of, below, rule, window, level, inputs, keep, keywords)
    prepared, sweep = question.prepared, question.prepared.sweep
    totals = _zeros(question)
    status, unknown = np.zeros(sweep.size, np.uint8), 0
    each = 8 * sum(math.prod(total.shape[:-1]) for total in totals.values())
    size = math.ceil(sweep.size / math.ceil(sweep.size / max(_BYTES_AT_ONCE // each, 16)))
    # Counts are the same however they are split up, but a mean's last bits are not.
    size = size if question.kept else piece_size(sweep.size, size)
    pieces = [range(start, min(start + size, sweep.size)) for start in range(0, sweep.size, size)]
    with reporter(prepared.options.progress, "replicates") as report:
        for piece, counted in zip(pieces, in_pieces(partial(_count, question), pieces), strict=True):
            marked, marks, undefined, present, sums = counted
            status[marked] = marks
            unknown += undefined
            for name, values in sums.items():
                totals[name][..., present] += values
            report(piece.stop, sweep.size)
    prepared.report(Batch({}, status, {}, slice(0, sweep.size)))
    if unknown:
        message = f"`{of}` is missing in some steps of {unknown:,} of {sweep.size:,} replicates."
        remedy = (
            "They count as below the threshold, since that is usually 0/0 in a population that has died out."
        )
        warn(LifecycleWarning("W571", message, remedy))
    result = _result(question, totals)
    if (totals[_MEASURE][question.window - 1] == question.replicates).all():
        time = question.dims[0]
        message = f"`{of}` is below {question.about['below']} from the start, so every risk is 100%."
        remedy = f"Lower the threshold, or leave the early steps out: `if({time} >= ..., {of}, missing)`."
        warn(LifecycleWarning("W572", message, remedy))
    if result.attrs["chance"].startswith("none"):
        message = f"Nothing in `{prepared.model.name}` is random, so each probability is 0 or 1."
        warn(
            LifecycleWarning(
                "W570", message, "Add a draw to the graph, or ask for `demographic` or `uncertainty`."
            )
        )
    return result


def _count(question: _Question, piece: range) -> tuple[Any, Any, int, Any, dict[str, Array]]:
    """For some replicates: the cells with a status, that status, how many had missing values, and their
    scenarios with each one's sums."""
    sweep, replicates = question.prepared.sweep, question.replicates
    inner = math.prod(sweep.shape[sweep.dims.index(REPLICATE) + 1 :])
    scenario, replicate = np.divmod(np.arange(piece.start, piece.stop), replicates)
    cells = (scenario // inner * replicates + replicate) * inner + scenario % inner
    batch = question.prepared(cells=cells)
    fallen, undefined = _fallen(question, batch)
    present, firsts = np.unique(scenario, return_index=True)
    found = {_MEASURE: fallen, "flagged": batch.status & FAULT} | {n: batch[n] for n in question.kept}
    sums = {name: np.add.reduceat(each, firsts, axis=-1, dtype=np.float64) for name, each in found.items()}
    marked = batch.status != 0
    return cells[marked], batch.status[marked], undefined, present, sums


def check_viability(**arguments: Any) -> xr.Dataset:
    question = _posed(**arguments)
    return _result(question, _zeros(question))


def _posed(
    model: Any,
    of: Any,
    below: Any,
    rule: Any,
    window: Any,
    level: Any,
    inputs: Any,
    keep: Any,
    keywords: dict,
) -> _Question:
    model = load(model)
    rule, level = one_of("rule", rule, _RULES, "E570"), share("level", level, "E570")
    window = _window(rule, window)
    keywords = {name: value for name, value in keywords.items() if value is not None}
    keywords.setdefault("replicates", _USUAL_REPLICATES)
    kept = [name for name in as_list(keep) if name != "flagged"]
    if taken := set(kept) & set(ESTIMATES):
        message = f"`{min(taken)}` cannot be kept, since the answer has that name."
        raise LifecycleError("E570", message, "Give the formula another name.")
    alone = Formula(f"={_MEASURE}", parse_expression(str(of)))
    unit = program_of(model, extras=[alone]).variables[alone.name].unit
    threshold, text = _threshold(below, unit)
    outputs: dict[str, str | Formula] = {
        _MEASURE: str(of),
        _THRESHOLD: threshold,
        **{name: name for name in kept},
    }
    prepared = prepare(model, (), outputs, inputs, **keywords)
    measure, time = prepared.outputs[_MEASURE], model.timeline.name
    if time not in measure.dims and model.timeline.dated:
        time = next((name for name in YEARS if name in measure.dims), time)
    if time not in measure.dims or measure.labels or measure.is_date:
        remedy = "Name a count or a number that changes through the run, such as `total(spawners)`."
        raise LifecycleError("E570", f"`{of}` does not give a number for each {time}.", remedy)
    if window > (steps := len(prepared.program.labels(time))):
        message = f"A window of {window} steps is longer than the run, which has {steps}."
        raise LifecycleError("E570", message, "Shorten the window, or lengthen the run.")
    dims = tuple(dict.fromkeys((time, *measure.dims, *prepared.outputs[_THRESHOLD].dims)))
    if time != model.timeline.name and model.timeline.name in dims:
        message = f"The threshold `{text}` varies by date, but `{of}` only by `{time}`."
        raise LifecycleError("E570", message, f"Fold it too, with `per={time}`.")
    step = prepared.model.timeline.step if time == "date" else time.replace("_", " ")
    how = {
        "single": f"in any one {step}",
        "mean": f"as a mean of {window} {step}s",
        "consecutive": f"for {window} {step}s in a row",
    }[rule]
    about = {"analysis": "viability", "of": str(of), "below": text, "rule": rule, "window": window}
    about |= {"level": level, "event": f"{of} below {text}, {how}"}
    return _Question(prepared, dims, rule, window, level, kept, about)


def _window(rule: str, window: Any) -> int:
    if rule == "single" and window not in (None, 1):
        remedy = "Add the `rule`: `mean` or `consecutive`."
        raise LifecycleError("E570", "A `window` needs a rule for its steps.", remedy)
    if rule != "single" and not is_whole(window, 1, 1e9):
        message = f"The rule `{rule}` needs a `window`, as a whole number of steps."
        raise LifecycleError("E570", message, "Give one, such as 4.")
    return int(window or 1)


def _threshold(below: Any, unit: Any) -> tuple[Formula, str]:
    magnitude, stated = split_quantity(below)
    if stated and np.ndim(magnitude) == 0:
        below = magnitude if stated == "dimensionless" else f"{float(magnitude)!r} [{stated}]"
    if not isinstance(below, str) and not (isinstance(below, Real) and math.isfinite(below)):
        remedy = (
            "Give a number, a quantity, or a parameter's name. A parameter may differ by label, or be swept."
        )
        raise LifecycleError("E570", f"The threshold cannot be {below!r:.60}.", remedy)
    term = parse_expression(str(below))
    bare = getattr(term, "operand", term)
    if isinstance(bare, Number) and not bare.unit and unit != PURE:
        return Formula("below", parse_expression(f"{below} [{unit}]"), unit), f"{below} {unit}"
    return Formula("below", term, unit), str(below)


def _zeros(question: _Question) -> dict[str, Array]:
    dims = {_MEASURE: question.dims, "flagged": ()} | {
        n: question.prepared.outputs[n].dims for n in question.kept
    }
    shapes = {name: (*question.prepared.shape_of(own), question.scenarios) for name, own in dims.items()}
    require_room(question.prepared.sweep.size + 32.0 * sum(map(math.prod, shapes.values())))
    return {name: np.zeros(shape) for name, shape in shapes.items()}


def _fallen(question: _Question, batch: Batch) -> tuple[NDArray[np.bool_], int]:
    """Whether each replicate has met the rule by each step, and how many were counted for a missing value."""
    measure, threshold = question.spread(batch, _MEASURE), question.spread(batch, _THRESHOLD)
    variable, window, undefined = question.prepared.outputs[_MEASURE], question.window, 0
    if np.isnan(threshold).any():
        message = f"The threshold `{question.about['below']}` is missing in some steps."
        raise LifecycleError("E570", message, "Give it a value in every step.")
    missing = np.isnan(measure)
    # A measure may start late, as a running mean does, or look beyond the run, as a brood year's return does.
    if missing.any() and not variable.whole_run and question.dims[0] == question.prepared.model.timeline.name:
        lost = missing & (np.logical_or.accumulate(~missing) | missing.all(axis=0))
        measure, undefined = (
            np.where(lost, -np.inf, measure),
            int(lost.reshape(-1, lost.shape[-1]).any(0).sum()),
        )
    if question.rule == "mean":
        measure = _over_window(np.add, measure, window, np.nan) / window
    low = measure < threshold
    if variable.unit.is_count:
        low |= (measure == 0) & (threshold == 0)
    if question.rule == "consecutive":
        low = _over_window(np.logical_and, low, window, False)
    for step in range(1, len(low)):  # several times quicker than `accumulate`
        low[step] |= low[step - 1]
    return low, undefined


def _over_window(combine: np.ufunc, values: NDArray[Any], window: int, early: Any) -> NDArray[Any]:
    """Each step's value combined with those of the steps before it; `early` until there are enough."""
    result = values.copy()
    for back in range(1, window):
        combine(result[back:], values[:-back], out=result[back:])
    result[: window - 1] = early
    return result


def _result(question: _Question, totals: dict[str, Array]) -> xr.Dataset:
    from scipy.special import betaincinv

    prepared, count, fallen = question.prepared, question.replicates, totals[_MEASURE]
    sizes = {dim: size for dim, size in prepared.sweep.sizes.items() if dim != REPLICATE}

    def labelled(values: NDArray[Any], dims: Sequence[str], **attrs: str) -> xr.Variable:
        return xr.Variable((*dims, *sizes), values.reshape((*values.shape[:-1], *sizes.values())), attrs)

    # Clopper and Pearson's interval, which never covers less than it claims.
    seen, places = np.unique(fallen, return_inverse=True)
    tail = (1 - question.level) / 2
    low = np.where(seen == 0, 0, betaincinv(np.maximum(seen, 1), count - seen + 1, tail))
    high = np.where(seen == count, 1, betaincinv(seen + 1, np.maximum(count - seen, 1), 1 - tail))
    estimates = (fallen / count, *(end[places].reshape(fallen.shape) for end in (low, high)))
    variables = {
        name: labelled(values, question.dims, units="1", long_name=name.replace("_", " "))
        for name, values in zip(ESTIMATES, estimates, strict=True)
    }
    for name in question.kept:
        about = unit_attributes(prepared, prepared.outputs[name]) | {
            "description": "The mean over replicates."
        }
        variables[name] = labelled(totals[name] / count, prepared.outputs[name].dims, **about)
    variables["flagged"] = labelled(totals["flagged"] > 0, (), units="1")
    return dataset_of(prepared, variables, **question.about).drop_dims(REPLICATE)
