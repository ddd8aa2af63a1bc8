"""One run's results, thinned to what the page draws."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifecycle.compiler.program import Program
from lifecycle.engine.prepare import prepare
from lifecycle.model.featured import featured
from lifecycle.model.model import Model
from lifecycle.plan.nodes import TIME
from lifecycle.review.headline import headline
from lifecycle.review.report.contents import plain
from lifecycle.review.report.quantities import Quantity, adds_up, quantities_of
from lifecycle.review.source_text import unit_caption

_MOST_STEPS = 2000
_MOST_CELLS = 12  # that are shown one by one, in each step
_MOST_ROWS = 200  # of a result that has no steps


def curves_of(model: Model, scenario: str | None, slid: Mapping[str, str]) -> dict[str, Any]:
    """`slid` stands for new values in the text, so a scenario wins over it. It is an input: nothing is compiled."""
    assert model.document is not None
    own = model.document.root.section("scenarios").section(scenario) if scenario and slid else ()
    kept = {key.text: node for key, node in own if key.text.partition("[")[0].strip() in slid}
    prepared = prepare(model, (), [], [dict(slid), kept], scenario=scenario)
    program = prepared.program

    def widened() -> tuple[dict[str, Quantity], Any]:
        wanted = {
            n: q for n, q in quantities_of(program).items() if q.kind != "flow" or n.endswith(".arrived")
        }
        return wanted, prepared.with_outputs({name: quantity.node for name, quantity in wanted.items()})

    quantities, wide = program.derived.get("curves", widened)
    prepared = prepared.with_program(wide.program, wide.equations)
    batch = prepared()
    prepared.report(batch)
    steps = model.timeline.labels
    shown = np.unique(np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS)).round().astype(int))
    return {
        "time": model.timeline.name,
        "steps": [str(step) for step in steps[shown]],
        "thinned": len(shown) < len(steps),
        "chance": program.has_draws,
        "headline": list(dict.fromkeys([*featured(model, "outputs"), *headline(model)])),
        "curves": {
            name: _curve(program, name, each, batch[name][..., 0], shown) for name, each in quantities.items()
        },
    }


def _curve(
    program: Program, name: str, quantity: Quantity, values: NDArray[Any], steps: Any
) -> dict[str, Any]:
    axes, variable = program.plan.ordered(quantity.node.dims), program.variables[name]
    timed, others = TIME in axes, [axis for axis in axes if axis != TIME]
    rows = np.moveaxis(values, axes.index(TIME), 0)[steps] if timed else values[None]
    rows = rows.reshape(len(rows), -1)
    sums = adds_up(program, name, quantity.kind)
    curve: dict[str, Any] = {
        "kind": quantity.kind,
        "timed": timed,
        "unit": unit_caption(program, name),
        "note": "",
    }
    pooled = [program.axes.name_of(axis) for axis in (*others, *quantity.pooled)]
    with np.errstate(all="ignore"):
        curve["values"] = _flat(rows.sum(axis=1) if sums else rows.mean(axis=1))
    if pooled:
        curve["note"] = f"{'summed' if sums else 'plain mean'} over {', '.join(pooled)}"
    if others and not quantity.pooled and math.prod(rows.shape[1:]) <= (_MOST_CELLS if timed else _MOST_ROWS):
        labels = product(
            *([f"{program.axes.name_of(a)} {label}" for label in program.axes.labels[a]] for a in others)
        )
        curve["cells"] = [
            {"title": ", ".join(cell), "values": _flat(rows[:, i])} for i, cell in enumerate(labels)
        ]
    return curve | {"choices": variable.labels}


def _flat(values: NDArray[Any]) -> list[float | str]:
    return [plain(value) for value in values.tolist()]
