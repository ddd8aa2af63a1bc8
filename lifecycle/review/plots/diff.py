"""A waterfall from a result's old value to its new one, with a bar for each edit's share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from lifecycle.results.formatting import number, one_line
from lifecycle.results.outline import titled
from lifecycle.review.diff.comparison import pooled, signed
from lifecycle.review.diff.shares import EDIT
from lifecycle.review.plots.canvas import COLOURS, FAINT, INK, entitle, label_axis, page, plain, rule

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

_MOST_BARS = 14


def plot_diff(shares: xr.Dataset, model: Model | None = None) -> Figure:
    one, mean = pooled(shares)
    order = np.argsort(-abs(one["share"].values), kind="stable")
    names, steps = one[EDIT].values[order].tolist(), one["share"].values[order].tolist()
    if len(names) > _MOST_BARS:
        names[_MOST_BARS - 1 :] = [f"{len(names) - _MOST_BARS + 1} smaller edits"]
        steps[_MOST_BARS - 1 :] = [sum(steps[_MOST_BARS - 1 :])]
    old, new = float(one["old"]), float(one["new"])
    figure, (axes,) = page(1)
    figure.set_size_inches(8.5, 2.2 + 0.42 * (len(names) + 2))
    sides = f"from {shares.attrs['old_side']} to {shares.attrs['new_side']}"
    entitle(
        axes,
        f"What changed {shares.attrs['of']}",
        [sides, mean and f"mean over {', '.join(map(str, shares['change'].dims))}"],
    )
    starts = [0, *(old + np.cumsum([0, *steps[:-1]]))[: len(steps)], 0]
    lengths = [old, *steps, new]
    colours = [FAINT, *(COLOURS[0] if step > 0 else COLOURS[1] for step in steps), FAINT]
    texts = [number(old, 5), *map(signed, steps), number(new, 5)]
    for row, (start, length, colour, words) in enumerate(zip(starts, lengths, colours, texts, strict=True)):
        if np.isfinite(start + length):
            axes.barh(row, length, left=start, height=0.62, color=colour)
            axes.annotate(
                words,
                (max(start, start + length), row),
                (4, 0),
                textcoords="offset points",
                va="center",
                size=8.5,
                color=INK,
            )
            if row <= len(steps):
                axes.plot([start + length] * 2, [row - 0.31, row + 1.31], color=FAINT, linewidth=0.7)
    axes.set_yticks(range(len(lengths)), [plain(one_line(name, 80), 44) for name in ("old", *names, "new")])
    axes.use_sticky_edges = False
    axes.margins(x=0.14)
    reached = [value for value in (*starts, *np.add(starts, lengths)) if np.isfinite(value)]
    axes.set(ylim=(len(lengths) - 0.4, -0.6))
    axes.set_xlim(left=0 if min(reached) == 0 else None)
    rule(axes, "x")
    result = one["change"].rename(shares.attrs["of"])
    label_axis(axes.xaxis, result, titled(result))
    return figure
