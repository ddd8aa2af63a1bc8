"""The look that all plots share. It leaves pyplot and matplotlib's settings untouched."""

from __future__ import annotations

import io
import math
import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from lifecycle.results.formatting import number, one_line
from lifecycle.results.outline import choices_of, holds_dates, is_numeric, shown_labels, titled
from lifecycle.review.picture_files import picture_format, write_picture
from lifecycle.review.plots import FORMATS

if TYPE_CHECKING:
    import xarray as xr

# Okabe and Ito's colours, which colour-blind readers can tell apart, with a grey for their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c8c8c")
RAMP = "viridis"
INK = "#1f2933"
FAINT = "#5f6b7a"
ALARM = "#b3202c"
_MOST_TICKS = 24


def plain(words: object, width: int = 200) -> str:
    """Users' text for matplotlib, which would read what stands between two `$` as mathematics."""
    return textwrap.fill(one_line(words), width, break_on_hyphens=False).replace("$", r"\$")


def page(panels: int, title: str = "", note: str = "") -> tuple[Figure, list[Axes]]:
    """A figure with that many styled panels, a title above and a note below."""
    columns = 1 if panels == 1 else 2 if panels in (2, 4) else 3 if panels <= 18 else 4
    rows = math.ceil(panels / columns)
    width, height = (7.5, 4.2) if panels == 1 else (4.7 * columns, 3.3 * rows)
    figure = Figure(
        figsize=(width, height + 0.5),
        layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.12),
        facecolor="white",
    )
    if title:
        figure.suptitle(plain(title, int(width * 8.5)), fontsize=13, fontweight="bold", color=INK)
    if note:
        figure.supxlabel(plain(note, int(width * 14)), fontsize=8.5, color=ALARM)
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[divmod(panel, columns)]) for panel in range(panels)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color("#9aa5b1")
        panel.tick_params(color="#9aa5b1", labelcolor=INK, labelsize=8.5)
        rule(panel, "y")
        panel.set_axisbelow(True)
    return figure, axes


def rule(axes: Axes, axis: Literal["x", "y"]) -> None:
    """Faint lines at the ticks of one axis only."""
    axes.grid(False)
    axes.grid(True, axis=axis, color="#e4e7eb", linewidth=0.8)


def entitle(axes: Axes, title: object, notes: Sequence[str] = ()) -> None:
    """A panel's title, with a line beneath that says how its values were thinned."""
    note = plain("; ".join(note for note in notes if note), 66)
    pad = 6 + 11 * len(note.splitlines())
    axes.set_title(plain(title, 44), loc="left", fontsize=10.5, fontweight="bold", color=INK, pad=pad)
    if note:
        where = {"xycoords": "axes fraction", "xytext": (0, 4), "textcoords": "offset points"}
        axes.annotate(note, (0, 1), fontsize=8, color=FAINT, va="bottom", **where)  # type: ignore[arg-type]


def label_axis(axis: Axis, variable: xr.DataArray, label: str | None = None) -> None:
    """Name an axis after a variable or coordinate, with its unit, and tick it to suit."""
    axis.set_label_text(plain(titled(variable) if label is None else label, 44), fontsize=9, color=INK)
    if choices := choices_of(variable):
        name_ticks(axis, choices)
    elif axis.get_scale() == "log":
        axis.set_label_text(f"{axis.get_label_text()} (log scale)".strip())
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    elif holds_dates(variable):
        axis.set_major_locator(MaxNLocator(5, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda value, _: shown_labels(variable, [float(value)])[0]))
    elif variable.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axis.set_major_locator(locator)
        axis.set_major_formatter(ConciseDateFormatter(locator))
    elif variable.dtype.kind in "iu":
        axis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis)))


def name_ticks(axis: Axis, names: Sequence[str], most: int = _MOST_TICKS) -> None:
    """Put names at 0, 1, 2 and so on, leaving some out where they would collide."""
    places = range(0, len(names), math.ceil(len(names) / most))
    across = axis is axis.axes.xaxis
    axis.set_ticks(places, [plain(one_line(names[place], 28 if across else 44)) for place in places])
    if across and sum(len(names[place]) + 2 for place in places) > 48:
        for tick in axis.get_ticklabels():
            tick.set(rotation=35, horizontalalignment="right", rotation_mode="anchor")


def positions(axis: Axis, coordinate: xr.DataArray) -> Any:
    """Label an axis for a coordinate, and return where each of its values lies along it."""
    if is_numeric(coordinate):
        label_axis(axis, coordinate)
        return coordinate.values
    axis.set_label_text(plain(titled(coordinate), 44), fontsize=9, color=INK)
    name_ticks(axis, shown_labels(coordinate))
    return list(range(coordinate.size))


def legend(axes: Axes, handles: Sequence[Any], names: Sequence[str], title: str = "") -> None:
    """Handles are given outright, since matplotlib hides a line whose own label starts with `_`."""
    style: dict[str, Any] = {
        "fontsize": 8,
        "title_fontsize": 8,
        "framealpha": 0.85,
        "edgecolor": "none",
        "alignment": "left",
    }
    axes.legend(handles, [plain(name, 40) for name in names], title=plain(title, 40) or None, **style)


def side_legend(figure: Figure, keys: Sequence[tuple[str, Sequence[Any], Sequence[str]]]) -> None:
    """One legend to the right of all the panels, where it hides nothing. Each key has a title, handles and names."""
    handles: list[Any] = []
    names: list[str] = []
    titles = []
    for title, own, texts in keys:
        if title:
            titles.append(len(names))
            handles.append(Line2D([], [], linestyle=""))
            names.append(title)
        handles += own[: len(texts)]
        names += texts
    if names:
        shown = [plain(name, 26) for name in names]
        drawn = figure.legend(
            handles,
            shown,
            loc="outside center right",
            fontsize=9,
            frameon=False,
            ncols=math.ceil(len(names) / 24),
        )  # type: ignore[call-overload]
        for place in titles:
            drawn.get_texts()[place].set_fontweight("bold")


def colours_for(count: int) -> list[Any]:
    return list(COLOURS[:count] if count <= len(COLOURS) else colormaps[RAMP](np.linspace(0, 0.9, count)))


def cell_title(labelled: xr.Dataset | xr.DataArray, cell: Mapping[str, int]) -> str:
    """`upper, age 3`: a number needs its dimension's name, and a word does not."""
    texts = {dim: shown_labels(labelled[dim])[place] for dim, place in cell.items()}
    return ", ".join(
        f"{titled(labelled[dim])} {text}"
        if text[-1:].isdigit() and labelled[dim].dtype.kind in "fiu"
        else text
        for dim, text in texts.items()
    )


def share_scales(panels: Sequence[Axes], axis: Literal["x", "y"]) -> None:
    """The widest limits for all, so that panels can be compared by eye."""
    ends = [getattr(axes, f"get_{axis}lim")() for axes in panels if axes.has_data()]
    for axes in panels if len(ends) > 1 else ():
        getattr(axes, f"set_{axis}lim")(min(low for low, _ in ends), max(high for _, high in ends))


def colour_bar(axes: Axes, mappable: Any, variable: xr.DataArray, label: str | None = None) -> None:
    bar = axes.figure.colorbar(mappable, ax=axes, pad=0.02, aspect=25)
    bar.outline.set_visible(False)
    bar.ax.tick_params(color="#9aa5b1", labelcolor=INK, labelsize=8.5)
    label_axis(bar.ax.yaxis, variable, label)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    kind, content = picture_format(path, FORMATS), io.BytesIO()
    undated = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[kind]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(content, format=kind, dpi=150, metadata=undated)
    write_picture(path, content.getvalue())


def _tick(value: float, axis: Axis) -> str:
    in_millions = value and 3e6 <= max(map(abs, axis.get_view_interval())) < 1e12
    return f"{value / 1e6:,.8g}M" if in_millions else number(value, 8)
