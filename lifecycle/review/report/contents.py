"""Everything that the page shows of a model, as plain data. Arrays are flat, in the order of their `dims`."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecycle.compiler.axes import DESTINATION
from lifecycle.compiler.program import Program, declared_shape
from lifecycle.model.dependencies import reads
from lifecycle.model.featured import featured
from lifecycle.model.model import Model
from lifecycle.plan.nodes import TIME, Array, with_axes
from lifecycle.results.formatting import unit_text
from lifecycle.review.headline import headline
from lifecycle.review.report.kernels import too_large
from lifecycle.review.report.periods import Reading
from lifecycle.review.report.quantities import (
    Quantity,
    adds_up,
    parameters_behind,
    standing,
    survival_factors,
)
from lifecycle.review.report.replicates import Replicates
from lifecycle.review.single_run import AT_MEANS, made_from
from lifecycle.review.source_text import clauses, functions_in, text_of, unit_caption

_MOST_INPUT_CELLS = 1_000_000


def plain(value: float) -> float | str:
    """JSON has no NaN or infinity. JavaScript's `Number` reads these back."""
    return value if math.isfinite(value) else json.dumps(value)


def flat(values: ArrayLike) -> list[float | str]:
    return [plain(value) for value in np.ravel(values).tolist()]


def _with_degrees(unit: str) -> str:
    return re.sub(r"\b(?:delta_)?deg([CF])\b", r"°\1", unit)


def _mark(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:24]


def contents_of(
    replicates: Replicates, quantities: dict[str, Quantity], readings: list[Reading]
) -> dict[str, Any]:
    prepared = replicates.prepared
    model, program = prepared.model, prepared.program
    if (cells := sum(values.size for values in prepared.fixed.values())) > _MOST_INPUT_CELLS:
        raise too_large(
            f"This model's parameters hold {cells:,} values, and a page may hold {_MOST_INPUT_CELLS:,}."
        )
    axes, steps = program.axes, model.timeline.labels
    parameters = [_parameter(replicates, name) for name in model.parameters]
    behind = parameters_behind(program, quantities)
    stocks = standing(model)
    start = [str(steps[0]), len(steps), [(p["dims"], p["start"]) for p in parameters]]
    chance = replicates.contents()
    start += [{key: value for key, value in chance.items() if key != "below"}] if chance else []
    return {
        "name": model.name,
        "title": model.title or model.name,
        "doc": model.doc,
        "source": model.source,
        "scenario": prepared.binding.scenario,
        "chance": AT_MEANS if program.has_draws and not chance else "",
        "replicates": chance,
        "origin": f"Made from {made_from(model)}.",
        "key": _mark([model.digest, *start]),  # under which browsers already hold trials
        "defaults": _mark([model.name, *start]),
        "time": {"name": axes.time, "step": model.timeline.step, "moved": model.timeline.moved},
        "labels": {
            axes.name_of(axis): [str(label) for label in axes.labels.get(axis, range(1, size + 1))]
            for axis, size in axes.sizes.items()
        },
        "wordy": [axis for axis in axes.labels if axes.texts(axis)],
        "parameters": parameters,
        "quantities": [
            _quantity(program, name, quantity)
            | {"parameters": behind[name], "standing": quantity.owner in stocks}
            for name, quantity in quantities.items()
        ],
        "headline": headline(model),
        "featured": {key: featured(model, key) for key in ("inputs", "outputs")},
        "readings": [{"parameters": r.parameters, "dim": axes.name_of(r.axis)} for r in readings],
        "entries": _entries(model),
        "factors": survival_factors(program),
        "names": _names(model),
        "checks": [
            {
                "subject": check.subject.replace("`", ""),
                "problem": check.problem.removesuffix(" or missing"),
                "dims": [axes.name_of(axis) for axis in program.plan.ordered(check.failed.dims - {TIME})],
                "timed": TIME in check.failed.dims,
                "advisory": check.advisory,
                "consequence": check.consequence,
            }
            for check in program.plan.checks
        ],
    }


def _spread(values: Array, own: Container[str], axes: Sequence[str], shape: tuple[int, ...]) -> Array:
    """Values along some of the axes, repeated along the rest."""
    return np.broadcast_to(with_axes(values, own, axes), shape)


def _names(model: Model) -> dict[str, tuple[str, ...]]:
    """What is shown in place of labels."""
    found = {name: dimension.names for name, dimension in model.dimensions.items() if dimension.names}
    return {DESTINATION + name: names for name, names in found.items()} | found


def _unit(text: str) -> dict[str, str]:
    """A date has no unit to show, but the day that it is counted from."""
    start = text.partition("days since ")[2]
    return {"unit": "" if start else _with_degrees(text), "epoch": start}


def _parameter(replicates: Replicates, name: str) -> dict[str, Any]:
    prepared, values = replicates.prepared, replicates.starts[name]
    program, parameter = prepared.program, prepared.model.parameters[name]
    axes, declared = prepared.binding.axes_of(name), declared_shape(prepared.model, parameter)
    own = _spread(np.asarray(declared.values), declared.axes, axes, values.shape)
    drawn = replicates.varies(name) if name in replicates.drawn else np.False_
    own = np.where(drawn, values, own)  # A drawn cell that is left alone is no change to the graph.
    why_fixed = (
        "sets a delay"
        if name in program.structural
        else "shapes other draws"
        if name in replicates.shaping
        else ""
    )
    return {
        "name": name,
        "doc": parameter.doc,
        **_unit(unit_text(parameter.unit)),
        "temperature": parameter.unit.is_absolute,
        "status": parameter.status,
        "source": parameter.source,
        "prior": parameter.prior.text if parameter.prior else "",
        "choices": parameter.choices,
        "range": flat(parameter.range) if parameter.range else None,
        "fixed": why_fixed,
        "drawn": bool(drawn.any()),
        "dims": [program.axes.name_of(axis) for axis in axes],
        "start": flat(values),
        "declared": None if np.array_equal(own, values, equal_nan=True) else flat(own),
    }


def _quantity(program: Program, name: str, quantity: Quantity) -> dict[str, Any]:
    model, variable = program.model, program.variables[name]
    entry = model.stages.get(name) or model.formulas.get(name)
    if quantity.kind == "trait":
        entry = model.stages[quantity.owner].traits[program.roles[name].trait]  # type: ignore[assignment]
    lands = program.roles[name].part in ("arrived", "overflowed")
    delay = model.edges[quantity.owner].delay if lands else None
    return {
        "name": name,
        "kind": quantity.kind,
        "note": f"those taken {text_of(delay)} earlier" if delay else "",
        "owner": quantity.owner,
        "doc": entry.doc if entry else "",
        **_unit("" if variable.labels else unit_caption(program, name)),
        "choices": variable.labels,
        "isCount": variable.unit.is_count,
        "temperature": variable.unit.is_absolute,
        "addsUp": adds_up(program, name, quantity.kind),
        "onFish": variable.on_fish,
        "wholeRun": variable.whole_run,
        "dims": [program.axes.name_of(axis) for axis in program.plan.ordered(quantity.node.dims)],
        "pooled": quantity.pooled,
    }


def _entries(model: Model) -> list[dict[str, Any]]:
    sources, found = reads(model), []
    for kind, entries in (("stage", model.stages), ("edge", model.edges), ("formula", model.formulas)):
        for name, entry in entries.items():
            about: dict[str, Any] = {
                "name": name,
                "kind": kind,
                "title": name,
                "doc": entry.doc,
                "lines": clauses(model, name),
            }
            if edge := model.edges.get(name):
                about |= {
                    "title": f"{edge.source} → {edge.target}",
                    "source": edge.source,
                    "target": edge.target,
                    "takesFish": edge.takes_fish,
                }
            found.append(about | {"functions": functions_in(model, [name]), "reads": sources.get(name, [])})
    return found
