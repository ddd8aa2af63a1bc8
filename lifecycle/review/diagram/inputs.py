"""The inputs: which parameters and formulas feed which edge, from left to right."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from lifecycle.errors import LifecycleError, listing, suggest
from lifecycle.model.dependencies import entries, reads
from lifecycle.model.entries import Edge, Formula, Parameter, Stage
from lifecycle.model.networks import ends_of
from lifecycle.results.formatting import as_dates, number, one_line, unit_text
from lifecycle.review.diagram.cycle import STAGE, action_look, edge_lines, stage_shape
from lifecycle.review.diagram.labels import FAINT, INK, WHITE, cell, paragraph, stack, table, text
from lifecycle.review.diagram.sketch import Look, Sketch, part_of

if TYPE_CHECKING:
    from lifecycle.model.model import Model

PARAMETER = Look("parameter", "#a38a2d", "#fdf8e3", weight=1)
FORMULA = Look("formula", "#6f5fa8", "#f3f0fb", weight=1)
EDGE = Look("edge", "#52606d", WHITE, weight=1.6)
FEEDS = Look("feeds", "#8a95a3", weight=1)
FEEDS_BACK = Look("fish that it reads", STAGE.colour, dashed=True, weight=1)
_WIDTH = 36
_FORMULA_WIDTH = 28
_SYMBOL = 4  # a name this short shares a line with its value
# Least widths, so that boxes line up.
_EDGE_POINTS = 185
_PARAMETER_POINTS = 110
# Graphviz lays out a hidden box wherever an arrow crosses a rank, so long arrows cost far more than boxes.
_LONG_ARROW, _MOST_RANKS_CROSSED = 5, 500


def inputs_view(model: Model, sketch: Sketch, of: str | None = None) -> None:
    known, sources = entries(model), _feeding(model, of) if of else reads(model)
    shown = {*sources, *(name for names in sources.values() for name in names)} if of else known
    readers: dict[str, list[str]] = defaultdict(list)
    for reader, names in sources.items():
        for name in names:
            readers[name].append(reader)

    sketch.subtitle = "What feeds each edge and formula" if model.edges else "What feeds each formula"
    sketch.subtitle = f"What feeds {of}" if of else sketch.subtitle
    sketch.layout = {"rankdir": "LR", "nodesep": 0.14, "ranksep": 0.4}
    ends = ends_of(model.graph)
    # Graphviz stacks boxes from the bottom up, and the page should read in the graph's own order.
    upward = {name: place for place, name in enumerate([*model.stages, *model.edges, *model.formulas][::-1])}
    for name in filter(shown.__contains__, upward):
        entry, is_linked = known[name], of or sources[name] or readers[name] or name in sketch.highlight
        if isinstance(entry, Formula):
            sketch.box(name, _name_label(name) if sketch.brief else _formula_label(entry), FORMULA, entry)
        elif isinstance(entry, Edge) and is_linked:
            look = action_look(entry, ends)
            heading = text(one_line(f"{entry.source} → {entry.target}", 90), INK, 10, bold=True)
            lines = [heading, *edge_lines(entry, look, width=_WIDTH)]
            if entry.in_transit and entry.in_transit.text:
                lines += paragraph(f"in transit: {entry.in_transit.text}", FAINT, width=_WIDTH, most=2)
            label = stack(lines[:1]) if sketch.brief else stack(lines, width=_EDGE_POINTS)
            sketch.box(name, label, EDGE, entry, color=look.colour)
        elif isinstance(entry, Stage) and is_linked:
            sketch.box(name, _name_label(name) if sketch.brief else _stage_label(model, entry), STAGE, entry)
    # Parameters with the same readers share a box and its arrows, which keeps a large model legible.
    groups = defaultdict(list)
    for parameter in model.parameters.values():
        if parameter.name in shown:
            groups[tuple(readers[parameter.name]), part_of(parameter.name)].append(parameter)
    for (fed, part), group in sorted(
        groups.items(), key=lambda item: max(map(upward.__getitem__, item[0][0]), default=-1)
    ):
        sketch.frames[group[0].name] = part
        rows = [
            cell(_name_label(p.name, 9) if sketch.brief else _parameter_row(p), **_anchor(p, sketch))
            for p in group
        ]
        rows += [cell(text("not used", FAINT, 8))] * (not fed)
        sketch.box(
            group[0].name,
            table(rows, cellpadding=1, width=_PARAMETER_POINTS),
            PARAMETER,
            style="filled",
            margin="0.08,0.04",
        )
        for reader in fed:
            sketch.arrow(group[0].name, reader, FEEDS, tailport="e", headport="w")

    for reader, names in sources.items():
        for name in names:
            if name not in model.parameters:
                arrives = name in model.edges and reader == of and of in model.stages
                sketch.arrow(name, reader, FEEDS if name in model.formulas or arrives else FEEDS_BACK)
    _shorten_arrows(sketch, {group[0].name: [p.name for p in group] for group in groups.values()})


def _feeding(model: Model, of: str) -> dict[str, list[str]]:
    """What an entry reads, through any formulas; for a stage, through the edges that reach it too."""
    known, sources = entries(model), reads(model)
    if of not in known:
        message = f"`{of}` is not a stage, edge, formula or parameter."
        raise LifecycleError("E802", message, suggest(of, known))
    arriving = [name for name, edge in model.edges.items() if of in (edge.target, edge.overflow)]
    found, waiting = {of: [*sources.get(of, ()), *arriving]}, [*sources.get(of, ()), *arriving]
    for name in waiting:  # which grows
        if name not in found and (name in model.formulas or name in arriving):
            found[name] = sources[name]
            waiting += sources[name]
    return found


def _name_label(name: str, size: float = 10) -> str:
    return stack([text(one_line(name, 60), INK, size, bold=True)])


def _shorten_arrows(sketch: Sketch, members: dict[str, list[str]]) -> None:
    """If many arrows are long, each of those starts from a repeat of its source's name instead."""
    rank = _ranks(sketch)
    spans = [abs(rank[target] - rank[source]) for source, target, *_ in sketch.arrows]
    long = [place for place, span in enumerate(spans) if span > _LONG_ARROW]
    if sum(spans[place] for place in long) <= _MOST_RANKS_CROSSED:
        return
    for place in long:
        source, target, returning, style = sketch.arrows[place]
        names = stack(paragraph(listing(members.get(source, [source]), 3), INK, width=_WIDTH))
        sketch.repeat(source, f"{source} {place}", names)
        sketch.arrows[place] = f"{source} {place}", target, returning, style


def _ranks(sketch: Sketch) -> dict[str, int]:
    """Roughly the column in which Graphviz will put each box."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(sketch.boxes)
    graph.add_edges_from((source, target) for source, target, *_ in sketch.arrows)
    order = list(nx.dfs_postorder_nodes(graph))
    rank: dict[str, int] = {}
    for name in reversed(order):
        rank[name] = 1 + max((rank[source] for source in graph.pred[name] if source in rank), default=0)
    for name in order:  # A box moves up to its first reader.
        rank[name] = min((rank[to] - 1 for to in graph[name] if rank[to] > rank[name]), default=rank[name])
    return rank


def value_text(parameter: Parameter) -> str:
    """A parameter's value in a few words: `0.603`, or `0 to 0.422 by age`."""
    values = parameter.values[~np.isnan(parameter.values)]
    by = f"by {', '.join(parameter.dims)}" * bool(parameter.dims)
    if not values.size:
        return f"missing {by}".strip()
    low, high = float(values.min()), float(values.max())
    if parameter.choices:
        several = f"labels of {parameter.label_of}" if parameter.label_of else "choices"
        return f"{parameter.choices[int(low)] if low == high else several} {by}".strip()
    if (dates := as_dates([low, high], parameter.unit)) is not None:
        return f"{' to '.join(dict.fromkeys(map(str, dates)))} {by}".strip()
    span = number(low, 6) if low == high else f"{number(low)} to {number(high)}"
    return " ".join(part for part in (span, unit_text(parameter.unit), by) if part)


def _anchor(parameter: Parameter, sketch: Sketch) -> dict[str, str]:
    """Graphviz gives a cell a group of its own only if it has a tooltip."""
    return {"id": sketch.identify(parameter), "tooltip": "-", "bgcolor": sketch.marker(parameter.name)}


def _parameter_row(parameter: Parameter) -> str:
    status = f" ({parameter.status})" * bool(parameter.status)
    name = text(one_line(parameter.name, 60), INK, 9, bold=True)
    value = paragraph(value_text(parameter) + status, FAINT, 8, width=_WIDTH, most=2)
    if len(parameter.name) <= _SYMBOL:
        return stack([text(f"{parameter.name}:", INK, 9) + "&#160;" + value[0], *value[1:]])
    return stack([name, *value])


def _formula_label(formula: Formula) -> str:
    unit = unit_text(formula.unit)
    heading = text(one_line(formula.name, 60) + f" ({unit})" * bool(unit), INK, 10, bold=True)
    return stack([heading, *paragraph(formula.value.text, FAINT, width=_FORMULA_WIDTH, most=7)])


def _stage_label(model: Model, stage: Stage) -> str:
    lines = [text(one_line(stage.name, 60), INK, 10, bold=True), *stage_shape(model, stage)]
    for key, term in (("initial", stage.initial), ("given", stage.given)):
        if term and term.text:
            lines += paragraph(f"{key}: {term.text}", FAINT, width=_WIDTH, most=2)
    return stack(lines)
