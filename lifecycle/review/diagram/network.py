"""A river network as a tree, with its mouths at the bottom. A result may shade each reach and widen its stream."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.errors import LifecycleError, listing
from lifecycle.plan.nodes import Array
from lifecycle.results.formatting import number, one_line, unit_text
from lifecycle.review.diagram.labels import INK, WHITE, paragraph, stack, text
from lifecycle.review.diagram.sketch import Look, Sketch

if TYPE_CHECKING:
    from lifecycle.model.entries import Dimension
    from lifecycle.model.model import Model

REACH, STREAM = Look("", "#47688a", "#e9f1f9"), Look("", "#47688a")
_LIGHT, _DARK = np.array([247, 251, 255]), np.array([8, 69, 148])
_WIDEST = 7  # points


def rivers_of(model: Model) -> list[Dimension]:
    return [dimension for dimension in model.dimensions.values() if dimension.downstream]


def network_view(model: Model, sketch: Sketch, of: str | None = None, **run: Any) -> None:
    if not (rivers := rivers_of(model)):
        remedy = "Say what each label of a dimension drains to, with `downstream`."
        raise LifecycleError("E802", f"`{model.name}` has no river network.", remedy)
    river, values = rivers[0], None
    sketch.subtitle = f"Each {river.name} drains to the one below it"
    if of:
        river, values, sketch.subtitle = _result(model, rivers, of, run)
    sketch.layout = {"nodesep": 0.1, "ranksep": 0.22}
    shares = _shares(values, sketch) if values is not None else None
    for place, name in enumerate(river.names or map(str, river.labels)):
        share = None if shares is None else shares[place]
        ink = WHITE if share is not None and share > 0.5 else INK
        lines = paragraph(name, ink, 9, width=16, most=2)
        lines += [] if values is None or sketch.brief else [text(number(values[place]), ink, 9, bold=True)]
        shaded: dict[str, Any] = {} if share is None else {"fillcolor": _shade(share)}
        sketch.box(
            str(place), stack(lines, "CENTER"), REACH, id=f"reach-{place}", margin="0.07,0.03", **shaded
        )
        sketch.marks[f"reach-{place}"] = {"data-dim": river.name, "data-place": str(place)}
        if river.downstream[place] >= 0:
            width = 1.2 + _WIDEST * float(np.nan_to_num(share or 0))
            sketch.arrow(
                str(place), str(river.downstream[place]), STREAM, penwidth=round(width, 1), arrowhead="none"
            )


def _result(
    model: Model, rivers: list[Dimension], of: str, run: dict[str, Any]
) -> tuple[Dimension, Array, str]:
    """One number for each label, and words that say what it is."""
    from lifecycle.engine.prepare import prepare
    from lifecycle.engine.results import result_of
    from lifecycle.results.outline import Outline, choices_of

    prepared = prepare(model, (), {"(of)": of}, **run)
    if prepared.sweep.size > 1:
        message = f"A diagram shows one run, but the inputs sweep {listing(prepared.sweep.dims)}."
        raise LifecycleError("E802", message, "Give one scenario, and one value for each parameter.")
    prepared.report(batch := prepared())
    result = result_of(prepared, batch)
    variable, outline = result["(of)"], Outline(result, prepared.model)
    river = next((river for river in rivers if river.name in variable.dims), None)
    if river is None or choices_of(variable):
        message = f"`{one_line(of)}` does not give a number for each {listing((r.name for r in rivers), last='or')}."
        raise LifecycleError("E802", message, "Name a stage, formula or parameter that does.")
    variable, pooled = outline.pooled(variable, [dim for dim in outline.cells if dim != river.name])
    times = [dim for dim in variable.dims if dim != river.name]
    unit = unit_text(variable.attrs.get("units"))
    notes = [
        f"{of} ({unit})" if unit else of,
        pooled,
        f"mean over the run's {times[0]}s".replace("_", " ") if times else "",
    ]
    return river, variable.mean(times).values, ", ".join(filter(None, notes))


def _shares(values: Array, sketch: Sketch) -> Array:
    """From 0 to 1, on a scale that takes in zero. Its ends go in the legend."""
    known = values[np.isfinite(values)]
    low, high = float(known.min(initial=0)), float(known.max(initial=0))
    for share in (0, 0.5, 1) if high > low else (0,):
        sketch.legend[Look(number(low + share * (high - low)), REACH.colour, _shade(share))] = None
    return np.clip((values - low) / (high - low or 1), 0, 1)


def _shade(share: float) -> str:
    if np.isnan(share):
        return "#d9d9d9"
    return "#" + bytes(np.round(_LIGHT + share * (_DARK - _LIGHT)).astype(np.uint8)).hex()
