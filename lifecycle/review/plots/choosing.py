"""`lc.plot`: the plot that the command would give for a result."""

from __future__ import annotations

import io
import json
from functools import partial
from importlib import import_module
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from lifecycle.errors import LifecycleError
from lifecycle.loading import load
from lifecycle.model.model import Model
from lifecycle.results.kinds import kind_of
from lifecycle.review.headline import headline
from lifecycle.review.picture_files import picture_format
from lifecycle.review.plots import FORMATS
from lifecycle.review.plots.canvas import save
from lifecycle.review.plots.facets import plot_facets
from lifecycle.review.plots.request import PlotRequest
from lifecycle.review.plots.run import MOST_PANELS
from lifecycle.tables.atomic import PathLike


def plot(
    model: Any,
    result: xr.Dataset | xr.DataArray,
    path: PathLike | None = None,
    *,
    x: str | None = None,
    y: Any = None,
    by: Any = None,
    panels: Any = None,
) -> Figure:
    """Plot the result of a run or an analysis, as the command's `--plot` does. Returns a matplotlib Figure.

    A notebook shows it. To choose what is drawn, give a part: `result.spawners` or `result[["spawners", "catch"]]`.

    Args:
        model: The model that gave the result, or anything that `load` takes.
        result: What `run`, `fit`, `solve`, `viability`, `ledger` or another analysis returned.
        path: A file to write too, ending in `.png`, `.svg` or `.pdf`.
        x: What runs across: a dimension, a result or an expression. For an answer, any of the model's names.
        y: What runs up, likewise; a list gives each its own panels.
        by: A dimension, or a list, whose labels get a colour each.
        panels: A dimension, or a list, whose labels get a panel each.
    """
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="value" if result.name in (None, *result.coords) else result.name)
    if not isinstance(result, xr.Dataset):
        remedy = "Give the model and then its result: `lc.plot(model, lc.run(model))`."
        raise LifecycleError("E804", f"A {type(result).__name__} is not a result to plot.", remedy)
    model = load(model)
    if path is not None:
        picture_format(path, FORMATS, model.data_files)
    kind = kind_of(result)
    # A few variables picked from an analysis still have its attributes, but not what its plot needs.
    kind = kind if {"diff": "share", "ledger": "died_by_stage"}.get(str(kind), "flagged") in result else "run"
    if kind == "run" and len(result.data_vars) > MOST_PANELS:
        chief = [name for name in headline(model) if name in result.data_vars]
        result = result[list(dict.fromkeys([*chief, *result.data_vars]))]
    figure: Any = figure_of(str(kind), result, model, PlotRequest.of(x, y, by, panels))
    figure._repr_png_ = partial(_png, figure)  # a notebook knows a Figure only once pyplot has drawn one
    if path is not None:
        save(figure, path)
    return figure


def figure_of(kind: str, result: xr.Dataset, model: Model, request: PlotRequest, **keywords: Any) -> Figure:
    """`kind` names a file here, whose `plot_<kind>` draws the result unless the user lays it out."""
    if (
        request
        and kind == "evaluate"
        and {request.x, *request.y} - {"", *result.dims} <= set(json.loads(result.attrs["of"]))
    ):
        keywords = {"request": request}
    elif request:
        return plot_facets(result, model, request)
    return getattr(import_module(f"lifecycle.review.plots.{kind}"), f"plot_{kind}")(result, model, **keywords)


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png")
    return content.getvalue()
