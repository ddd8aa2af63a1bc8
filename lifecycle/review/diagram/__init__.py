"""A model's diagrams: the life cycle, and the parameters and formulas that feed it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError, suggest
from lifecycle.model.outlines import files_of
from lifecycle.review.diagram import collapsing
from lifecycle.review.diagram.cycle import BEYOND, cycle_view
from lifecycle.review.diagram.inputs import inputs_view
from lifecycle.review.diagram.labels import text
from lifecycle.review.diagram.network import network_view
from lifecycle.review.diagram.rendering import render, render_svg
from lifecycle.review.diagram.sketch import Sketch
from lifecycle.review.picture_files import picture_format, write_picture

if TYPE_CHECKING:
    from lifecycle.model.model import Model

VIEWS, DETAILS = ("cycle", "inputs", "network"), ("full", "names")
FORMATS = ("svg", "png", "pdf", "dot")


class Svg(str):
    """SVG text that a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


def draw(
    model: Any,
    path: str | os.PathLike[str] | None = None,
    view: str = "cycle",
    *,
    of: str | None = None,
    collapse: bool | str | Sequence[str] = False,
    detail: str = "full",
    inputs: Any = None,
    scenario: str | None = None,
) -> Svg | Path:
    """Draw a model to an SVG, PNG, PDF or DOT file, and return its path.

    Without a path, return the SVG as text, which a notebook shows as a picture.

    Args:
        model: A loaded model, or anything that `load` takes.
        path: The file to write.
        view: `cycle` shows stages and edges; `inputs`, which parameters and formulas feed which edge; and
            `network`, the river as a tree.
        of: For `inputs`, the one entry whose inputs to show. For `network`, the result that shades each reach.
        collapse: The included parts to draw as one box each, or `True` for all.
        detail: `names` leaves the expressions and values off.
        inputs: For the run behind a network's `of`, as for `run`.
        scenario: The same.
    """
    from lifecycle.loading import load

    run = {key: value for key, value in {"inputs": inputs, "scenario": scenario}.items() if value is not None}
    if run and not (view == "network" and of):
        message = "New values change only the result on a network."
        raise LifecycleError("E802", message, "Ask for the view `network`, and name a result with `of`.")
    options = {"of": of, "collapse": collapse, "detail": detail, **run}
    if path is None:
        return Svg(svg(load(model), view, **options))
    picture_format(path, FORMATS)
    return write_diagram(load(model), path, view, {}, **options)


def write_diagram(
    model: Model, path: str | os.PathLike[str], view: str, highlight: Mapping[str, str], **options: Any
) -> Path:
    kind, sketch = picture_format(path, FORMATS), _sketch(model, view, highlight, **options)
    if kind == "dot":
        write_picture(path, sketch.dot().encode())
    elif kind == "svg":
        write_picture(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{render_svg(sketch)}\n'.encode())
    else:
        write_picture(path, render(sketch, kind))
    return Path(path)


def svg(
    model: Model,
    view: str = "cycle",
    highlight: Mapping[str, str] | None = None,
    prefix: str = "",
    **options: Any,
) -> str:
    """An `<svg>` element, ready to stand in a page.

    Each entry is a group with the id `<prefix><kind>-<name>` and the attributes `data-kind` (stage, edge,
    parameter or formula) and `data-name`. Give diagrams on one page different prefixes. `highlight` maps
    entries' names to a word such as `added` or `changed`; each word gets a colour and a place in the legend.
    """
    return render_svg(_sketch(model, view, highlight or {}, **options), prefix)


def parts_of(model: Model) -> list[str]:
    """The included parts, each before those that it includes."""
    return [prefix[:-1] for prefix, _ in files_of(model.document) if prefix] if model.document else []


def _sketch(
    model: Model,
    view: str,
    highlight: Mapping[str, str],
    of: str | None = None,
    collapse: bool | str | Sequence[str] = False,
    detail: str = "full",
    **run: Any,
) -> Sketch:
    parts = parts_of(model)
    closed = parts if collapse is True else [collapse] if isinstance(collapse, str) else collapse or []
    for kind, given, known in (
        ("view", view, VIEWS),
        ("detail", detail, DETAILS),
        *(("part", p, parts) for p in closed),
    ):
        if not isinstance(given, str) or given not in known:
            raise LifecycleError("E802", f"There is no {kind} `{given}`.", suggest(str(given), known))
    sketch = Sketch(model.title or model.name, highlight, brief=detail == "names")
    if view == "network":
        network_view(model, sketch, of, **run)
    elif view == "inputs" or of or not model.stages:  # A model of formulas alone has no cycle to draw.
        inputs_view(model, sketch, of)
    else:
        cycle_view(model, sketch)
    collapsing.collapse(sketch, closed)
    if not sketch.boxes:
        sketch.box("nothing", text("nothing to show"), BEYOND)
    return sketch
