"""The life cycle's diagram, with room in each stage for its curve, and with the entries that have faults."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lifecycle.editor.checking import Checked
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.quantities import PURE
from lifecycle.review.diagram.cycle import BEYOND, MOVE, STAGE, cycle_view
from lifecycle.review.diagram.labels import cell, table, text
from lifecycle.review.diagram.rendering import render_svg
from lifecycle.review.diagram.sketch import Markup, Sketch

_CURVE = {"width": 96, "height": 22, "fixedsize": "TRUE"}  # points


def diagram_of(checked: Checked, entries: Sequence[Mapping[str, Any]]) -> str:
    sketch, model = Sketch("", {}), checked.partial
    if model and model.stages:
        cycle_view(model, sketch)
    for entry in entries:
        if entry["section"] == "stages" and entry["name"] not in sketch.boxes:
            sketch.box(
                entry["name"], text(entry["name"], size=11, bold=True), STAGE, Stage(entry["name"], PURE)
            )
    for entry in entries:
        if entry["section"] == "edges" and entry["ends"] and f"edge-{entry['name']}" not in sketch.entries:
            for end in (end for end in entry["ends"] if end not in sketch.boxes):
                sketch.box(end, text(end if end == OUTSIDE else f"{end}?"), BEYOND)
            source, target = entry["ends"]
            sketch.arrow(source, target, MOVE, "", Edge(entry["name"], source, target))
    for box in sketch.boxes.values():
        if str(box["id"]).startswith("stage-"):
            label = table([cell(str(box["label"]), "CENTER"), cell("", **_CURVE)])
            box["label"] = Markup(label)
    sketch.subtitle = ""
    sketch.layout |= {"bgcolor": "transparent", "pad": 0, "ranksep": 0.4}
    sketch.legend.clear()
    return render_svg(sketch, "drawn-") if sketch.boxes else ""
