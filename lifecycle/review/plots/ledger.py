"""A ledger's Sankey picture: the whole run's fish, flowing down the page from stage to stage."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from lifecycle.errors import LifecycleError
from lifecycle.results.formatting import one_line
from lifecycle.results.outline import shown_labels
from lifecycle.review.ledger.statement import DUST, by_stage, count, pooled, time_of
from lifecycle.review.plots.canvas import COLOURS, FAINT, INK, plain

if TYPE_CHECKING:
    import xarray as xr

    from lifecycle.model.model import Model

MOST_STAGES = 80
_KINDS = {
    "moved on": "#8fa3b5",
    "born": COLOURS[2],
    "released or adjusted": COLOURS[3],
    "died": "#c8404b",
    "ended": COLOURS[4],
    "in transit": COLOURS[0],
}
# Lengths are in inches.
_WIDEST, _ROW, _BAR, _GAP, _LETTER = 3.6, 0.95, 0.09, 0.22, 0.068
_MOST_SPREAD = 12  # the widest stage over the narrowest


@dataclass(eq=False)
class _Bar:
    row: int
    fish: float
    label: str = ""  # a ribbon that passes a row has a bar there without one
    kind: str = ""  # a stage has none
    width: float = 0
    left: float = 0
    above: list[_Ribbon] = field(default_factory=list)
    below: list[_Ribbon] = field(default_factory=list)

    @property
    def centre(self) -> float:
        return self.left + self.width / 2

    @property
    def room(self) -> float:
        text = _LETTER * max(map(len, self.label.splitlines()), default=0)
        return max(self.width, text) if self.kind else self.width + text + 0.08

    @property
    def margin(self) -> float:
        """How far its label juts out to the left."""
        return (self.room - self.width) / 2 if self.kind else 0


@dataclass(eq=False)
class _Ribbon:
    top: _Bar
    bottom: _Bar
    fish: float
    kind: str


def plot_ledger(ledger: xr.Dataset, model: Model | None = None) -> Figure:
    if ledger.sizes["stage"] > MOST_STAGES:
        message = f"A Sankey picture of {ledger.sizes['stage']:,} stages could not be read."
        raise LifecycleError(
            "E811", message, f"It may have {MOST_STAGES}. Write the ledger with --out instead."
        )
    ledger, mean = pooled(ledger)
    moves, netted = _moves(ledger)
    bars, power = _bars(ledger, moves)
    across = _lay_out(bars)
    first, last = (end((bar.row for bar in bars), default=0) for end in (min, max))
    width, height = max(across + 0.6, 8.5), (last - first) * _ROW + 2.4
    figure = Figure(figsize=(min(width, 40), min(height, 60)), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    middle = across / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(last * _ROW + 1.2, first * _ROW - 1.2))
    axes.set_axis_off()
    for bar in bars:
        _draw(axes, bar)
    steps = shown_labels(ledger[time_of(ledger)])
    notes = [f"Totals from {time_of(ledger)} {steps[0]} to {steps[-1]}.", mean, ledger.attrs.get("note", "")]
    if power < 1:
        notes.append(
            "Shares of each stage are to scale; between stages, widths are compressed so that all show."
        )
    if netted:
        notes.append("Fish that go round a loop of stages many times are counted once.")
    if not bars and ledger.sizes["stage"]:
        notes.append("There are no fish to draw.")
    title = plain(f"Where the fish went: {ledger.attrs.get('title', '')}", 200)
    figure.text(
        0.5, 1 - 0.12 / height, one_line(title, int(width * 10)), ha="center", va="top", weight="bold"
    )
    note = plain(" ".join(filter(None, notes)), int(width * 16))
    figure.text(0.5, 1 - 0.38 / height, note, ha="center", va="top", size=8, color=FAINT)
    used = {ribbon.kind for bar in bars for ribbon in bar.below}
    used |= {"ended" for bar in bars if not bar.kind and not bar.below}
    keys = [Patch(color=colour, alpha=0.6, label=kind) for kind, colour in _KINDS.items() if kind in used]
    figure.legend(handles=keys, loc="lower center", ncols=len(_KINDS), frameon=False, fontsize=8)
    return figure


def _levels(
    stages: list[str], moves: dict[tuple[str, str], float], starts: dict[str, float]
) -> dict[str, int]:
    """Each stage's row. Following the fish from where most enter, a move that closes a loop is left out."""
    graph, forward = nx.DiGraph(sorted(moves, key=moves.__getitem__, reverse=True)), nx.DiGraph()
    graph.add_nodes_from([0, *stages])  # 0 leads to every stage
    graph.add_edges_from((0, stage) for stage in sorted(stages, key=starts.__getitem__, reverse=True))
    finished = {stage: place for place, stage in enumerate(nx.dfs_postorder_nodes(graph, 0))}
    forward.add_nodes_from(stages)
    forward.add_edges_from(move for move in moves if finished[move[0]] > finished[move[1]])
    levels = {stage: row for row, same in enumerate(nx.topological_generations(forward)) for stage in same}
    for stage in stages:  # a stage that nothing leads to stands just above what it feeds
        if not forward.in_degree(stage) and forward.out_degree(stage):
            levels[stage] = min(levels[target] for target in forward[stage]) - 1
    return levels


def _moves(ledger: xr.Dataset) -> tuple[dict[tuple[str, str], float], bool]:
    """Fish moved between stages, and whether loops were cancelled, as they are where they would hide the rest."""
    moves: dict[tuple[str, str], float] = {}
    ends = zip(ledger["edge_source"].values.tolist(), ledger["edge_target"].values.tolist(), strict=True)
    for pair, fish in zip(ends, ledger["moved"].values.sum(axis=0), strict=True):
        if pair[0] != pair[1] and 0 < fish < math.inf:
            moves[pair] = moves.get(pair, 0) + fish
    everyone = ledger["opening"].values[0] + (ledger["born"].values + ledger["released"].values).sum()
    if max(moves.values(), default=0) <= 3 * (everyone + abs(ledger["adjusted"].values).sum()):
        return moves, False
    graph = nx.DiGraph(list(moves))
    while not nx.is_directed_acyclic_graph(graph):
        loop = nx.find_cycle(graph)
        least = min(moves[move] for move in loop)
        moves.update({move: moves[move] - least for move in loop})
        graph.remove_edges_from(move for move in loop if not moves[move])
    return {move: fish for move, fish in moves.items() if fish}, True


def _bars(ledger: xr.Dataset, moves: dict[tuple[str, str], float]) -> tuple[list[_Bar], float]:
    names, accounts = ledger["stage"].values.tolist(), by_stage(ledger)
    entering = np.nan_to_num(accounts["born"] + accounts["released"] + accounts["opening"])
    levels = _levels(names, moves, dict(zip(names, entering, strict=True)))
    stages = {name: _Bar(levels[name], 0) for name in names}
    others: list[_Bar] = []

    def join(top: _Bar, bottom: _Bar, fish: float, kind: str) -> None:
        passing = [_Bar(row, fish, kind=kind) for row in range(top.row + 1, bottom.row)]
        others.extend(passing)
        for upper, lower in zip([top, *passing], [*passing, bottom], strict=True):
            upper.below.append(_Ribbon(upper, lower, fish, kind))
            lower.above.append(upper.below[-1])

    def stub(name: str, side: int, label: str, fish: float, kind: str) -> None:
        if DUST * entering.sum() < fish < math.inf:
            end = _Bar(levels[name] + side, fish, f"{plain(one_line(label, 44), 22)}\n{count(fish)}", kind)
            others.append(end)
            join(*((end, stages[name]) if side < 0 else (stages[name], end)), fish, kind)

    for (source, target), fish in moves.items():
        if levels[source] < levels[target]:
            join(stages[source], stages[target], fish, "moved on")
        else:
            stub(source, 1, f"back to {target}", fish, "in transit")
            stub(target, -1, f"from {source}", fish, "in transit")
    died = ledger["died_by_stage"].values.sum(axis=0)
    for place, name in enumerate(names):
        own = {term: values[place] for term, values in accounts.items()}
        stub(name, -1, "at the start", own["opening"], "in transit")
        stub(name, -1, "born", own["born"], "born")
        stub(name, -1, "released", own["released"], "released or adjusted")
        stub(name, -1 if own["adjusted"] > 0 else 1, "adjusted", abs(own["adjusted"]), "released or adjusted")
        stub(name, 1, "still in transit", own["closing"], "in transit")
        for cause, fish in zip(ledger["cause"].values, died[place], strict=True):
            stub(name, 1, cause, fish, "died")
        bar = stages[name]
        if bar.below:
            stub(name, 1, "ended", own["ended"], "ended")
        bar.fish = max(sum(ribbon.fish for ribbon in side) for side in (bar.above, bar.below))
        bar.label = f"{plain(one_line(name, 44), 24)}\n{count(bar.fish)}"
    shown = [bar for bar in stages.values() if bar.fish]
    return [*shown, *others], _size(shown, others)


def _size(stages: list[_Bar], others: list[_Bar]) -> float:
    """Eggs outnumber spawners by thousands, so a stage's width is a power of its count. Returns that power."""
    most, least = (choose((bar.fish for bar in stages), default=1) for choose in (max, min))
    spread = math.log(most) - math.log(least)
    power = min(1.0, max(math.log(_MOST_SPREAD) / spread, 0.15)) if spread else 1.0
    for bar in stages:
        bar.width = _WIDEST * (bar.fish / most) ** power
    for bar in others:
        (ribbon, *_) = bar.above or bar.below
        beside = ribbon.top if bar.above else ribbon.bottom
        bar.width = beside.width * bar.fish / beside.fish
    return power


def _lay_out(bars: list[_Bar]) -> float:
    """Parts that no ribbon joins stand side by side. Returns the width of all."""
    graph = nx.Graph((ribbon.top, ribbon.bottom) for bar in bars for ribbon in bar.below)
    edge = 0.0
    for joined in nx.connected_components(graph):
        part = [bar for bar in bars if bar in joined]
        _arrange([[bar for bar in part if bar.row == row] for row in sorted({bar.row for bar in part})])
        shift = edge - min(bar.left - bar.margin for bar in part)
        for bar in part:
            bar.left += shift
        edge = max(bar.left - bar.margin + bar.room for bar in part) + _GAP
    return edge


def _arrange(rows: list[list[_Bar]]) -> None:
    """Each bar goes as near to those it joins as its neighbours allow."""
    for sweep in range(7):
        for row in rows[:: -1 if sweep % 2 else 1]:
            wanted = {}
            for bar in row:
                above, below = [r.top for r in bar.above], [r.bottom for r in bar.below]
                joined = (below or above) if sweep % 2 else (above or below)
                joined = [other for other in joined if not (other.kind and other.label)] or [bar]
                wanted[bar] = float(np.mean([other.centre for other in joined]))
                if bar.kind and bar.label:  # losses leave to the left, and loops to the right
                    side = {"died": -1, "in transit": 1}.get(bar.kind, 0)
                    wanted[bar] += side * (0.3 + joined[0].width / 2)
            row.sort(key=wanted.__getitem__)
            edge = -math.inf
            for bar in row:
                bar.left = max(wanted[bar] - bar.width / 2, edge + bar.margin)
                edge = bar.left - bar.margin + bar.room + _GAP
            drift = float(np.mean([bar.centre - wanted[bar] for bar in row]))
            for bar in row:
                bar.left -= drift
    for bar in (bar for row in rows for bar in row):
        bar.above.sort(key=lambda ribbon: ribbon.top.centre)
        bar.below.sort(key=lambda ribbon: ribbon.bottom.centre)


def _span(bar: _Bar, side: list[_Ribbon], ribbon: _Ribbon) -> tuple[float, float]:
    start = bar.left + bar.width * sum(other.fish for other in side[: side.index(ribbon)]) / bar.fish
    return start, start + bar.width * ribbon.fish / bar.fish


def _level(bar: _Bar) -> float:
    """Where fish enter or leave is drawn part of the way to the next row, which leaves room for its label."""
    return _ROW * (bar.row + 0.3 * (bool(bar.below) - bool(bar.above)) * bool(bar.kind))


def _draw(axes: Axes, bar: _Bar) -> None:
    y, along = _level(bar), np.linspace(0, 1, 30)
    bend = along**2 * (3 - 2 * along)
    for ribbon in bar.below:
        ends = zip(
            _span(bar, bar.below, ribbon), _span(ribbon.bottom, ribbon.bottom.above, ribbon), strict=True
        )
        left, right = (top + (bottom - top) * bend for top, bottom in ends)
        heights = y + (_level(ribbon.bottom) - y) * along
        axes.fill_betweenx(heights, left, right, color=_KINDS[ribbon.kind], alpha=0.45, linewidth=0.5)
    if not bar.label:
        return
    colour = _KINDS[bar.kind] if bar.kind else INK if bar.below else _KINDS["ended"]
    thick = _BAR / 2 if bar.kind else _BAR
    axes.add_patch(Rectangle((bar.left, y - thick / 2), bar.width, thick, color=colour, zorder=2))
    style = {
        "size": 8,
        "color": INK,
        "path_effects": [withStroke(linewidth=2, foreground="white")],
        "zorder": 3,
    }
    if not bar.kind:
        axes.text(bar.left + bar.width + 0.06, y, bar.label, style | {"weight": "bold"}, va="center")
    else:
        down = bool(bar.above)
        axes.text(
            bar.centre,
            y + (0.06 if down else -0.06),
            bar.label,
            style,
            ha="center",
            va="top" if down else "bottom",
        )
