"""Lines an input's values up with the model's labels and steps."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.compiler.axes import Axes
from lifecycle.errors import LifecycleError, listing
from lifecycle.model.axes import Axis
from lifecycle.model.entries import ParameterSlice
from lifecycle.model.model import Model
from lifecycle.model.selections import frame_of
from lifecycle.model.values import ValueReader
from lifecycle.plan.nodes import TIME, Array
from lifecycle.results.formatting import label_texts
from lifecycle.spec.limits import MOST_STEPS
from lifecycle.spec.python_data import from_python


def by_label(
    model: Model,
    axes: Axes,
    part: ParameterSlice,
    axis: str,
    given: NDArray[Any] | None,
    values: Array,
    position: int,
) -> tuple[Array, tuple[int, ...]]:
    """Values in the order of the part's labels, and the steps that they do not reach."""
    name = axes.name_of(axis)
    picks = part.picks.get(name, range(axes.sizes[axis]))
    if isinstance(picks, int):
        remedy = f"Leave `{name}` out of the selection or of the values."
        raise LifecycleError(
            "E503", f"`{part.key}` selects one {name}, but its values run over `{name}`.", remedy
        )
    wanted = label_texts(axes.labels[axis][list(picks)])
    if given is None:
        if values.shape[position] == len(wanted):
            return values, ()
        message = f"`{part.key}` has {values.shape[position]} values along `{name}`, which has {len(wanted)} labels."
        raise LifecycleError("E503", message, "Give it labels, as coordinates.")
    own = pd.Index(label_texts(given))
    if not own.is_unique:
        message = f"`{part.key}` has {name} {own[own.duplicated()][0]} twice."
        raise LifecycleError("E503", message, "Give each label one value.")
    order = own.get_indexer(pd.Index(wanted))
    if axis == TIME:
        return _on_steps(model, part, given, values, order, np.array(picks))
    lacking, extra = (
        [w for w, i in zip(wanted, order, strict=True) if i < 0],
        own.difference(label_texts(axes.labels[axis])),
    )
    if lacking or len(extra):
        problems = [f"lacks {name} {listing(lacking)}"] * bool(lacking)
        problems += [f"has {name} {listing(extra)}, which the model does not"] * bool(len(extra))
        remedy = f"Give a value for each of {listing(wanted)}; or set only some, with `{part.parameter}[{name}=...]`."
        raise LifecycleError("E503", f"`{part.key}` {' and '.join(problems)}.", remedy)
    return (values if np.array_equal(order, np.arange(len(own))) else values.take(order, axis=position)), ()


def _on_steps(
    model: Model,
    part: ParameterSlice,
    given: NDArray[Any],
    values: Array,
    order: NDArray[np.intp],
    steps: NDArray[np.intp],
) -> tuple[Array, tuple[int, ...]]:
    labels = model.timeline.labels
    if given.dtype.kind == "M":
        between = (given >= labels[0]) & (given <= labels[-1]) & ~np.isin(given, labels.astype(given.dtype))
        if not model.timeline.dated or between.any():
            remedy = (
                f"Summarise it to one value for each {model.timeline.step}, dated on the step's first day."
            )
            raise LifecycleError("E503", f"`{part.key}` has dates that are not the model's steps.", remedy)
    if model.parameters[part.parameter].gaps != "error":
        return _with_gaps_filled(model, part, label_texts(given), values, steps)
    if np.array_equal(order, np.arange(len(given))):
        return values, ()
    placed = values.take(order, axis=0)
    placed[order < 0] = np.nan
    return placed, tuple(steps[order < 0].tolist())


def _with_gaps_filled(
    model: Model, part: ParameterSlice, given: list[str], values: Array, steps: NDArray[np.intp]
) -> tuple[Array, tuple[int, ...]]:
    """The parameter's own rule for gaps holds for a series that replaces it, too."""
    parameter, axis = model.parameters[part.parameter], Axis.of_time(model.timeline)
    places = [axis.position(label) for label in given]
    rows = [row for row, place in enumerate(places) if place is not None and abs(place) < MOST_STEPS]
    if len(rows) < len(places):
        stray = next(label for row, label in enumerate(given) if row not in rows)
        remedy = f"The run is {axis.labels[0]}..{axis.labels[-1]}, by {model.timeline.step}."
        raise LifecycleError("E503", f"`{part.key}` has `{stray}`, which is not a step.", remedy)
    positions = np.array(places, dtype=int)
    first = int(positions.min(initial=0))
    series = np.full((max(positions.max(initial=0) + 1, len(axis)) - first, *values.shape[1:]), np.nan)
    series[positions - first] = values
    covered = np.isin(np.arange(len(series)), positions - first)
    gaps, ranges = from_python(parameter.gaps, parameter.name), {axis.name: tuple(steps.tolist())}
    cells = ValueReader(frame_of(model), part.key, parameter.unit, parameter.choices, gaps, ranges)
    return cells.over_run(series, covered, first, gaps), tuple(sorted(cells.uncovered))
