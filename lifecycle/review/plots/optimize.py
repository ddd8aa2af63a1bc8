"""The plot of an optimisation: the schedules that were chosen, and the front between several objectives."""

from __future__ import annotations

import json
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from lifecycle.errors import listing
from lifecycle.results.formatting import number
from lifecycle.results.outline import Outline, cell_texts, is_numeric, shown_labels, titled, unit_of
from lifecycle.review.plots import marks
from lifecycle.review.plots.canvas import (
    COLOURS,
    RAMP,
    colour_bar,
    colours_for,
    entitle,
    label_axis,
    legend,
    name_ticks,
    page,
    plain,
)
from lifecycle.review.plots.run import plot_run

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_PAIRS = 6
_MOST_DECISIONS = 3
_MOST_ROWS = 60


def plot_optimize(dataset: xr.Dataset, model: Model | None = None) -> Figure:
    varied, most, least, limits = (
        json.loads(dataset.attrs[key]) for key in ("vary", "maximize", "minimize", "subject_to")
    )
    note = "The search did not settle: this is the best that it found." * (not dataset["converged"].all())
    title = Outline(dataset, model).title
    if not dataset["feasible"].any():
        figure, (axes,) = page(1, title, "No point that meets the constraints was found.")
        axes.set_axis_off()
        return figure
    if chosen := [key for key in varied if "choices" in dataset[key].attrs]:
        return _portfolios(dataset, chosen, [*most, *least], limits, title, note)
    if "solution" in dataset.dims:
        return _front(dataset, varied, most, least, title, note)
    schedules = [key for key in varied if set(dataset[key].dims) - set(dataset["feasible"].dims)]
    numbers = [str(n) for n in dataset.data_vars if dataset[n].dims == dataset["feasible"].dims]
    numbers = [name for name in numbers if name not in ("converged", "feasible", "flagged", "evaluations")]
    if not schedules or dataset["feasible"].size > marks.MOST_LINES:
        figure = plot_run(dataset[list(dict.fromkeys([*varied, *numbers]))], model)
        figure.supxlabel(note, fontsize=8.5)
        return figure
    schedules, swept = schedules[:_MOST_DECISIONS], dataset["feasible"].dims
    aim = (f"most {most[0]}" if most else f"least {least[0]}") + f", with {listing(limits)}" * bool(limits)
    if len(schedules) == len(swept) == 1:
        return _side_by_side(dataset, schedules[0], numbers, [*most, *least][0], title, aim, note)
    figure, panels = page(len(schedules) + (len(numbers[:2]) if swept else 1), title, note)
    for axes, key in zip(panels, schedules, strict=False):
        _schedule(axes, dataset[key], swept)
        entitle(axes, key, [aim])
    for axes, name in zip(panels[len(schedules) :], numbers, strict=False):
        if swept:
            _response(axes, dataset[name], str(swept[0]))
        else:
            marks.figures(axes, [dataset[each] for each in numbers[:10]])
        entitle(axes, name if swept else "At the optimum")
    return figure


def _portfolios(
    dataset: xr.Dataset, chosen: list[str], objectives: list[str], limits: list[str], title: str, note: str
) -> Figure:
    """What the best choices give, against what they cost; and the choices themselves."""
    cases = [str(dim) for dim in dataset[objectives[0]].dims]
    figures = [
        str(n)
        for n, v in dataset.data_vars.items()
        if set(v.dims) == set(cases) and v.dtype.kind == "f" and n != "evaluations"
    ]
    costs = [
        name
        for name in figures
        if name != objectives[0] and (name in objectives or any(name in limit for limit in limits))
    ]
    chosen = chosen[:_MOST_DECISIONS]
    figure, panels = page(1 + len(chosen), title, note)
    gain = dataset[objectives[0]]
    if not cases:
        marks.figures(panels[0], [dataset[name] for name in figures[:10]])
    elif costs:
        along = max(cases, key=lambda dim: (is_numeric(dataset[dim]), dataset.sizes[dim]))
        x, y = (
            each.transpose(*(d for d in cases if d != along), along).values.reshape(-1, dataset.sizes[along])
            for each in (dataset[costs[0]], gain)
        )
        drawn = [
            panels[0].plot(
                np.sort(xs), ys[np.argsort(xs)], "o-", color=colour, markersize=4.5, linewidth=1.5
            )[0]
            for xs, ys, colour in zip(x, y, colours_for(len(x)), strict=True)
        ]
        if 1 < len(drawn) <= marks.MOST_LINES:
            others = [dataset[dim] for dim in cases if dim != along]
            legend(panels[0], drawn, cell_texts(others), ", ".join(map(titled, others)))
        label_axis(panels[0].xaxis, dataset[costs[0]])
        label_axis(panels[0].yaxis, gain)
        marks.start_at_zero(panels[0])
    else:
        _response(panels[0], gain, cases[0])
    entitle(
        panels[0],
        "At the optimum" if not cases else f"{gain.name} against {costs[0]}" if costs else gain.name,
        [f"with {listing(limits)}" if limits else ""],
    )
    rows = max(_choices(axes, dataset[key], cases) for axes, key in zip(panels[1:], chosen, strict=True))
    if len(panels) <= 3:
        figure.set_size_inches(figure.get_figwidth() + 2, max(figure.get_figheight(), 2.2 + 0.2 * rows))
    return figure


def _choices(axes: Axes, decision: xr.DataArray, cases: list[str]) -> int:
    """A row for each cell and a column for each scenario, coloured by the choice. Returns the number of rows."""
    own, words = (
        [decision[dim] for dim in decision.dims if dim not in cases],
        json.loads(decision.attrs["choices"]),
    )
    labels, columns = cell_texts(own), cell_texts(decision[dim] for dim in cases)
    cells = decision.transpose(..., *cases).values.reshape(len(labels), -1)
    codes = np.select([cells == word for word in words], range(len(words)), np.nan)
    colours = ["#e4e7eb", *colours_for(len(words) - 1)]
    axes.pcolormesh(
        range(len(columns) + 1) - np.array(0.5),
        range(len(labels) + 1) - np.array(0.5),
        codes,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(words) - 0.5,
        edgecolors="white",
        linewidth=float(cells.size < 2000),
    )
    axes.grid(False)
    name_ticks(axes.xaxis, columns)
    name_ticks(axes.yaxis, labels, _MOST_ROWS)
    axes.invert_yaxis()
    axes.set_xlabel(plain(", ".join(titled(decision[dim]) for dim in cases)), fontsize=9)
    axes.legend(
        [Patch(color=colour) for colour in colours],
        map(plain, words),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=8,
        frameon=False,
    )
    entitle(axes, decision.name)
    return min(len(labels), _MOST_ROWS)


def _side_by_side(
    dataset: xr.Dataset, key: str, numbers: list[str], objective: str, title: str, aim: str, note: str
) -> Figure:
    """A panel for each scenario's schedule, on one scale: laid over each other, steps cannot be followed."""
    along = str(dataset["feasible"].dims[0])
    names = shown_labels(dataset[along])
    figure, panels = page(len(names) + 1, title, note)
    drawn, others = [], [name for name in numbers if name != objective][:2]
    for place, (axes, name) in enumerate(zip(panels, names, strict=False)):
        answer = dataset.isel({along: place})
        heading = f"{key}: {name}" if along == "scenario" else f"{key}: {titled(dataset[along])} {name}"
        if not answer["feasible"]:
            axes.set_axis_off()
            entitle(axes, heading, ["no point meets the constraints"])
            continue
        _schedule(axes, answer[key], ())
        drawn += [axes] * (not axes.collections)  # a heat map has its own scale
        figures = [f"{n} {number(float(answer[n]), 3)} {unit_of(answer[n])}".strip() for n in others]
        entitle(axes, heading, figures)
    for axes in drawn:
        axes.set_ylim(min(each.get_ylim()[0] for each in drawn), max(each.get_ylim()[1] for each in drawn))
    _response(panels[-1], dataset[objective], along)
    entitle(panels[-1], objective, [aim])
    return figure


def _response(axes: Axes, variable: xr.DataArray, along: str) -> None:
    (marks.lines if is_numeric(variable[along]) else marks.bars)(axes, variable, along)


def _schedule(axes: Axes, decision: xr.DataArray, swept: tuple) -> None:
    own = sorted(
        (str(dim) for dim in decision.dims if dim not in swept), key=lambda dim: -decision.sizes[dim]
    )
    decision = decision.dropna(own[0], how="all")
    if decision.size > marks.MOST_LINES * decision.sizes[own[0]]:
        other = own[1]
        marks.heat_map(axes, decision.isel({d: 0 for d in decision.dims if d not in own[:2]}), own[0], other)
    elif (decision.ndim == 1 and decision[own[0]].dtype.kind != "M") or not is_numeric(decision[own[0]]):
        marks.bars(axes, decision, own[0])
        axes.margins(x=0.015)  # or a label that the schedule lacks gets a tick
    else:
        marks.lines(axes, decision, own[0])
        for line in axes.lines:
            line.set(drawstyle="steps-mid", marker="")


def _front(
    dataset: xr.Dataset, varied: list[str], most: list[str], least: list[str], title: str, note: str
) -> Figure:
    objectives, swept = [*most, *least], dataset["feasible"].dims
    pairs = list(combinations(objectives, 2))[:_MOST_PAIRS]
    decisions = [key for key in varied if not swept and dataset[key].ndim <= 2][:_MOST_DECISIONS]
    figure, panels = page(len(pairs) + len(decisions), title, note)
    for axes, (across, up) in zip(panels, pairs, strict=False):
        x, y = (dataset[name].transpose(..., "solution") for name in (across, up))
        third = next((dataset[name] for name in objectives if name not in (across, up)), None)
        if third is not None and not swept:
            colour_bar(axes, axes.scatter(x, y, c=third, cmap=RAMP, s=18), third)
        else:
            rows = zip(
                *(v.values.reshape(-1, dataset.sizes["solution"]) for v in (x, y)), COLOURS, strict=False
            )
            drawn = [axes.scatter(xs, ys, color=colour, s=18) for xs, ys, colour in rows]
            if len(swept) == 1:
                legend(axes, drawn, shown_labels(dataset[swept[0]])[: len(drawn)], titled(dataset[swept[0]]))
        label_axis(axes.xaxis, x)
        label_axis(axes.yaxis, y)
        axes.locator_params(axis="x", nbins=6 if third is None else 4)
        aims = [f"{'more' if name in most else 'less'} {name}" for name in (across, up)]
        entitle(axes, "Trade-off", [f"better: {listing(aims)}"])
    first = dataset[objectives[0]]
    for axes, key in zip(panels[len(pairs) :], decisions, strict=True):
        if dataset[key].ndim == 1:
            axes.scatter(first, dataset[key], color=COLOURS[0], s=18)
            label_axis(axes.xaxis, first)
            axes.locator_params(axis="x", nbins=4)
            label_axis(axes.yaxis, dataset[key])
        else:
            (own,) = (str(dim) for dim in dataset[key].dims if dim != "solution")
            marks.heat_map(axes, dataset[key].dropna(own, how="all").astype(np.float64), own, "solution")
        entitle(
            axes, key, [f"solutions from the lowest {first.name} to the highest"] * (dataset[key].ndim > 1)
        )
    return figure
