"""The page's menu of scenarios: the graph's own, a table's rows and a search's answers, as changes to its inputs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.engine.answers import conditions_alone
from lifecycle.engine.binding import Binding, bind
from lifecycle.engine.prepare import prepare
from lifecycle.engine.results import blank_result
from lifecycle.errors import LifecycleError
from lifecycle.model.model import Model
from lifecycle.plan.nodes import Array, with_axes
from lifecycle.results.kinds import SCENARIO, is_answer
from lifecycle.results.outline import shown_labels, unit_of
from lifecycle.review.report.contents import flat
from lifecycle.review.report.replicates import Replicates

_MOST_LISTED = 200


def without_menus(model: Model, inputs: Any) -> tuple[Any, bool]:
    """The page's defaults, and whether the inputs also hold a table or an answer of several scenarios."""

    def is_menu(given: Any) -> bool:
        return isinstance(given, pd.DataFrame) or (
            is_answer(given) and bool(bind(model, given, None).sweep.dims)
        )

    every = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
    if not any(menus := [is_menu(given) for given in every]):
        return inputs, False
    kept = [
        conditions_alone(given) if menu else given
        for given, menu in zip(every, menus, strict=True)
        if not isinstance(given, pd.DataFrame)
    ]
    return [given for given in kept if not is_menu(given)], True


def scenarios_of(replicates: Replicates, listed: Any) -> list[dict[str, Any]]:
    """`listed` are inputs with a sweep, or None."""
    model, found = replicates.prepared.model, [] if listed is None else list(_listed(replicates, listed))
    for name, scenario in model.scenarios.items():
        binding = bind(model, None, name)
        found.append(
            {
                "name": name,
                "doc": scenario.doc,
                "changes": _changes(
                    replicates, binding, binding.fixed, replicates.prepared.options.uncertainty is True
                ),
            }
        )
    return found


def _listed(replicates: Replicates, inputs: Any) -> Iterator[dict[str, Any]]:
    options = replicates.prepared.options
    swept = prepare(replicates.prepared.model, (), [], inputs, scenario=options.scenario, backend="numpy")
    sweep, binding = swept.sweep, swept.binding
    if sweep.size > _MOST_LISTED:
        message = f"The inputs hold {sweep.size:,} scenarios, and a page's menu may list {_MOST_LISTED}."
        raise LifecycleError("E851", message, "Select some of them.")
    labels = blank_result(swept)
    for cell, places in enumerate(np.ndindex(*sweep.shape)):
        words = [
            f"{'' if dim == SCENARIO else dim} {shown_labels(labels[dim])[at]} {unit_of(labels[dim])}".strip()
            if dim in labels.coords
            else f"{dim} {at + 1}"
            for dim, at in zip(sweep.dims, places, strict=True)
        ]

        def values(name: str, cell: int = cell) -> Array:
            return binding.values(name, slice(cell, cell + 1), 1)[..., 0]

        # A search that found nothing leaves its decisions missing.
        if not any(np.isnan(values(name)).all() for name in binding.layers if binding.is_swept(name)):
            yield {
                "name": ", ".join(words),
                "doc": "",
                "changes": _changes(replicates, binding, values, True),
            }


def _changes(
    replicates: Replicates, binding: Binding, values_of: Callable[[str], Array], over_draws: bool
) -> dict[str, Any] | None:
    """None where the page's inputs cannot say them."""
    prepared, changes = replicates.prepared, {}
    for name, start in replicates.starts.items():
        axes, own = prepared.binding.axes_of(name), binding.axes_of(name)
        if not set(own) <= set(axes):
            return None
        values = np.broadcast_to(with_axes(values_of(name), own, axes), start.shape)
        differs = (values != start) & ~(np.isnan(values) & np.isnan(start))
        if name in replicates.drawn:
            is_set = np.zeros([binding.axes.sizes[axis] for axis in own], dtype=bool)
            for layer in binding.layers.get(name, ()) if over_draws else ():
                is_set[binding.region(layer.part)[0]] = True
            differs = differs & (with_axes(is_set, own, axes) | ~replicates.varies(name))
        if (cells := np.flatnonzero(differs)).size:
            changes[name] = dict(zip(cells.tolist(), flat(np.ravel(values)[cells]), strict=True))
    return changes if changes.keys().isdisjoint({*prepared.program.structural, *replicates.shaping}) else None
