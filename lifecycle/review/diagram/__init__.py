"""A model's diagrams: the life cycle, and the parameters and formulas that feed it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError, suggest
from lifecycle.review.diagram.cycle import BEYOND, cycle_view
from lifecycle.review.diagram.inputs import inputs_view
from lifecycle.review.diagram.labels import text
from lifecycle.review.diagram.rendering import render, render_svg
from lifecycle.review.diagram.sketch import Sketch
from lifecycle.review.picture_files import picture_format, write_picture

if TYPE_CHECKING:
    from lifecycle.model.model import Model

VIEWS = {"cycle": cycle_view, "inputs": inputs_view}
FORMATS = ("svg", "png", "pdf", "dot")


class Svg(str):
    """SVG text that a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


def draw(model: Any, path: str | os.PathLike[str] | None = None, view: str = "cycle") -> Svg | Path:
    """Draw a model, or anything that `load` takes, to an SVG, PNG, PDF or DOT file, and return its path.

    The view `cycle` shows stages and edges; `inputs` shows which parameters and formulas feed which edge.
    Without a path, return the SVG as text, which a notebook shows as a picture.
    """
    from lifecycle.loading import load

    if path is None:
        return Svg(svg(load(model), view))
    picture_format(path, FORMATS)
    return write_diagram(load(model), path, view, {})


def write_diagram(
    model: Model, path: str | os.PathLike[str], view: str, highlight: Mapping[str, str]
) -> Path:
    kind, sketch = picture_format(path, FORMATS), _sketch(model, view, highlight)
    if kind == "dot":
        write_picture(path, sketch.dot().encode())
    elif kind == "svg":
        write_picture(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{render_svg(sketch)}\n'.encode())
    else:
        write_picture(path, render(sketch, kind))
    return Path(path)


def svg(
    model: Model, view: str = "cycle", highlight: Mapping[str, str] | None = None, prefix: str = ""
) -> str:
    """An `<svg>` element, ready to stand in a page.

    Each entry is a group with the id `<prefix><kind>-<name>` and the attributes `data-kind` (stage, edge,
    parameter or formula) and `data-name`. Give diagrams on one page different prefixes. `highlight` maps
    entries' names to a word such as `added` or `changed`; each word gets a colour and a place in the legend.
    """
    return render_svg(_sketch(model, view, highlight or {}), prefix)


def _sketch(model: Model, view: str, highlight: Mapping[str, str]) -> Sketch:
    if not isinstance(view, str) or view not in VIEWS:
        raise LifecycleError("E802", f"There is no view `{view}`.", suggest(str(view), VIEWS))
    sketch = Sketch(model.title or model.name, highlight)
    # A model of formulas alone has no cycle to draw.
    VIEWS[view if model.stages else "inputs"](model, sketch)
    if not sketch.boxes:
        sketch.box("nothing", text("nothing to show"), BEYOND)
    return sketch
