"""The life cycle: stages as boxes, edges as arrows that say what they do."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from lifecycle.compiler.cycles import river_edges
from lifecycle.errors import listing
from lifecycle.model.entries import OUTSIDE, Edge, Stage
from lifecycle.model.networks import ends_of, subgraph_of
from lifecycle.results.formatting import counted, one_line
from lifecycle.review.diagram.labels import FAINT, INK, WHITE, cell, paragraph, stack, table, text
from lifecycle.review.diagram.sketch import Look, Sketch

if TYPE_CHECKING:
    from lifecycle.model.model import Model

STAGE = Look("stage", "#47688a", "#e9f1f9")
CAUGHT = Look("caught", "#c26a00", "#ffecd1")
END = Look("other end", "#7b8794", "#f1f3f5")
BEYOND = Look("", "#7b4fa8", WHITE, dashed=True)

MOVE = Look("move", "#52606d")
CATCH = Look("catch", "#c26a00", weight=2)
DEATH = Look("† some die", "#b3202c", weight=1.5)
BIRTH = Look("birth", "#1b8049", weight=2)
RELEASE = Look("release", "#7b4fa8", weight=1.5)
WAIT = Look("delay", "#1565c0", dashed=True)
LOOP = Look("delay that closes a loop", "#1565c0", dashed=True, weight=2.4)
_LINE_INCHES = 0.17
_MOST_ARRIVALS = 8


def cycle_view(model: Model, sketch: Sketch) -> None:
    graph, edges = model.graph, list(model.edges.values())
    ends, place = ends_of(graph), {name: position for position, name in enumerate(model.stages)}
    moves = (model.edges[name] for name in river_edges(model))
    returning = _loop_closers(model, graph) | {e.name for e in moves if place[e.target] < place[e.source]}
    leaving, arriving = (
        {
            stage: [model.edges[key] for *_, key in touching(stage, keys=True) if key in model.edges]
            for stage in graph
        }
        for touching in (graph.out_edges, graph.in_edges)
    )
    caught = {edge.target for edge in edges if action_look(edge, ends) is CATCH} & ends
    looped = {stage for stage in graph if graph.has_edge(stage, stage)}
    sketch.subtitle = f"Life cycle, one {model.timeline.step} a step"
    sketch.layout = {"nodesep": 0.35, "ranksep": 0.3}
    for stage in model.stages.values():
        look = CAUGHT if stage.name in caught else END if stage.name in ends else STAGE
        sketch.box(stage.name, _stage_label(model, stage, leaving[stage.name], sketch.brief), look, stage)
    for edge in edges:
        source, look = edge.source, action_look(edge, ends)
        if source == OUTSIDE:
            source = f"{OUTSIDE} {edge.name}"  # one each, so that each stands by its target
            sketch.box(source, text(OUTSIDE, BEYOND.colour), BEYOND)
        lines = edge_lines(edge, look, shares=sum(other.takes_fish for other in leaving[edge.source]) > 1)
        lines = edge_words(edge, look) if sketch.brief else lines
        sketch.legend[look] = None
        if edge.survival or edge.survivors:
            sketch.legend[DEATH] = None
        if edge.delay:
            look = LOOP if edge.name in returning else WAIT
        marker = sketch.marker(edge.name)
        if marker and not lines:
            lines = [text(edge.name, FAINT, 9)]
        label = table([cell(stack(lines))], cellpadding=4, bgcolor=marker) if lines else ""
        if edge.source == edge.target:  # as tall as the label, which then stays out of the other arrows' way
            sketch.boxes[source]["height"] = _LINE_INCHES * len(lines)
        # Weight keeps the fish that go on in a straight line, with catches and loops to the side.
        weight = 1 if edge.name in returning or edge.target in ends else 20
        ports = _ports(edge, edge.name in returning, looped)
        target = edge.target
        # Long arrows from everywhere to one end are slow to lay out and hard to follow, so repeat that end.
        if target in ends and len(arriving[target]) > _MOST_ARRIVALS and edge is not arriving[target][0]:
            target = f"{edge.target} {edge.name}"
            sketch.boxes[target] = sketch.boxes[edge.target] | {"id": f"repeat-{edge.name}"}
        sketch.arrow(source, target, look, label, edge, edge.name in returning, weight=weight, **ports)
        if edge.overflow:
            past = "past the last " + ", ".join(dimension.name for dimension, _ in edge.advance)
            if any(
                model.dimensions[key.name].downstream
                for key, _ in edge.advance
                if key.name in model.dimensions
            ):
                past = "out of the mouth"
            label = table([cell(stack([text("overflow", INK, 9), text(past, FAINT, 9)]))], cellpadding=4)
            sketch.arrow(source, edge.overflow, MOVE, label, id=f"overflow-{edge.name}")


def action_look(edge: Edge, ends: set[str]) -> Look:
    """What an edge chiefly does, its delay aside."""
    if edge.kind == "harvest" or (edge.kind == "take" and edge.target in ends):
        return CATCH
    if not edge.takes_fish:
        return RELEASE if edge.kind == "release" else BIRTH
    return DEATH if edge.survival or edge.survivors else MOVE


def edge_lines(edge: Edge, look: Look, shares: bool = False, width: int = 36) -> list[str]:
    """What an edge does, in the order in which it acts. `shares` says that siblings take fish too."""
    said: list[tuple[str, str]] = []
    if edge.where:
        said.append((f"where {edge.where.text}", INK))
    if edge.amount:
        said.append((f"{edge.kind}: {edge.amount.text}", INK if look in (MOVE, DEATH) else look.colour))
    elif shares and not edge.where:
        said.append(("the rest", FAINT))
    for cause, factor in edge.survival:
        said.append((f"† survival{f' ({cause})' * bool(cause)}: {factor.text}", DEATH.colour))
    if edge.survivors:
        said.append((f"† survivors: {edge.survivors.text}", DEATH.colour))
    said += [(f"into {dimension.name} {label.text}", FAINT) for dimension, label in edge.into]
    if edge.split:
        said.append((f"split: {edge.split.text or 'by a table'}", FAINT))
    said += [(f"advance {dim.name}" + (f" by {by.text}" if by else ""), FAINT) for dim, by in edge.advance]
    said += [(f"{trait.name} = {value.text}", FAINT) for trait, value in edge.traits]
    lines = []
    for words, colour in said:
        key, _, expression = words.partition(": ")
        # An expression reads better whole on a line of its own than broken after its key.
        if len(words) > width and 0 < len(expression) <= width + 10:
            lines += [text(one_line(f"{key}:", 60), colour, 9), text(expression, colour, 9)]
        else:
            lines += paragraph(words, colour, width=width)
    if edge.delay:
        lines.append(text(one_line(f"delay: {edge.delay.text}", 60), LOOP.colour, 9))
    return lines


def edge_words(edge: Edge, look: Look) -> list[str]:
    """What an edge does, without its expressions."""
    said = [(edge.kind, INK if look in (MOVE, DEATH) else look.colour)] if edge.amount else []
    said += [("† survival", DEATH.colour)] if edge.survival or edge.survivors else []
    said += [(f"into {key.name}", FAINT) for key, _ in edge.into] + ([("split", FAINT)] if edge.split else [])
    said += [(f"advance {key.name}", FAINT) for key, _ in edge.advance]
    return [text(words, colour, 9) for words, colour in said]


def stage_shape(model: Model, stage: Stage) -> list[str]:
    """Its unit and dimensions; and, for individuals, how many groups there may be and where."""
    slots = [dim for dim in stage.dims if model.dimensions[dim].slots]
    dims = [dim for dim in stage.dims if dim not in slots]
    lines = paragraph(f"{stage.unit} by {', '.join(dims)}" if dims else str(stage.unit), FAINT)
    if not slots:
        return lines
    groups = math.prod(len(model.dimensions[dim].labels) for dim in slots)
    places = listing(dict.fromkeys(trait.label_of for trait in stage.traits.values() if trait.label_of))
    words = f"in up to {counted(groups, 'group')}" + (f", located by {places}" if places else "")
    return lines + paragraph(words, FAINT, width=48)


def _stage_label(model: Model, stage: Stage, leaving: list[Edge], brief: bool) -> str:
    if brief:
        return stack([text(one_line(stage.name, 60), INK, 11, bold=True)], "CENTER")
    lines = [text(one_line(stage.name, 60), INK, 11, bold=True), *stage_shape(model, stage)]
    if stage.traits:
        traits = (f"{t.name} ({t.unit})" if t.unit.powers else t.name for t in stage.traits.values())
        lines += paragraph("carrying " + ", ".join(traits), FAINT)
    if stage.given:
        lines += paragraph(f"given: {stage.given.text}", FAINT, most=2)
    takers = [edge for edge in leaving if edge.takes_fish]
    if takers and not any(edge.kind == "remainder" and not edge.where for edge in takers):
        lines.append(text("† any not taken die", DEATH.colour, 9))
    return stack(lines, "CENTER")


def _ports(edge: Edge, returning: bool, looped: set[str]) -> dict[str, str]:
    """Graphviz routes arrows through the label of a stage's own loop, so lead them above or below it."""
    if edge.source == edge.target:
        return {}
    tail, head = (("ne", "se") if edge.delay else ("nw", "sw")) if returning else ("s", "n")
    ends = {"tailport": (edge.source, tail), "headport": (edge.target, head)}
    return {end: port for end, (stage, port) in ends.items() if stage in looped}


def _loop_closers(model: Model, graph: Any) -> set[str]:
    """The delayed edges that lead back to an earlier stage, taking the stages' own order as a guide."""
    import networkx as nx

    place = {name: position for position, name in enumerate([OUTSIDE, *model.stages])}
    onward = subgraph_of(graph, lambda edge: edge["delay"] is None)
    closers = set()
    delayed = (edge for edge in model.edges.values() if edge.delay)
    for edge in sorted(delayed, key=lambda edge: place[edge.target] <= place[edge.source]):
        if nx.has_path(onward, edge.target, edge.source):
            closers.add(edge.name)
        else:
            onward.add_edge(edge.source, edge.target)
    return closers
