"""Which of a run's flows belong on which line of the ledger."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from lifecycle.compiler.program import Program
from lifecycle.compiler.roles import Role
from lifecycle.model.entries import Edge
from lifecycle.model.model import Model
from lifecycle.model.networks import subgraph_of

UNCLAIMED = "unclaimed"
TERMS = {
    "opening": "in transit as the step begins; in the first step, the initial fish too",
    "born": "born in the step",
    "released": "released from outside",
    "adjusted": "added or removed by `given` counts and by rounding",
    "died": "died in the step",
    "ended": "reached a stage that no edge takes from",
    "closing": "in transit as the step ends",
    "imbalance": "opening + born + released + adjusted - died - ended - closing",
}


@dataclass(frozen=True)
class Flow:
    term: str  # stock, initial, early, sent, born, released, adjusted, died, ended or moved
    equation: str
    scale: float  # individuals for each of the equation's units
    stage: str
    label: str = ""  # the cause of a death, or the name of a move
    target: str = ""  # of a move
    steps: int = 0  # how long fish that are sent will be on their way


def counted_stages(model: Model) -> dict[str, float]:
    """The stages that hold individuals, and how many each unit is. Without any, those like the first stage."""
    if counts := {name: stage.unit.scale for name, stage in model.stages.items() if stage.unit.is_count}:
        return counts
    units = [stage.unit for stage in model.stages.values()]
    return {
        name: unit.conversion_to(units[0])[0]
        for name, unit in zip(model.stages, units, strict=True)
        if unit.fits(units[0])
    }


def flows_of(program: Program) -> list[Flow]:
    graph, scales = program.model.graph, counted_stages(program.model)
    taking = subgraph_of(graph, lambda edge: edge["takes_fish"])
    by_owner: dict[str, list[tuple[str, Role]]] = defaultdict(list)
    for name, role in program.roles.items():
        if not role.trait:
            by_owner[role.owner].append((name, role))
    flows = []
    for stage, scale in scales.items():
        for name, role in by_owner[stage]:
            if role.part in ("value", "initial", "adjusted"):
                flows.append(Flow("stock" if role.part == "value" else role.part, name, scale, stage))
            elif role.part == "unclaimed":
                flows.append(Flow("died", name, scale, stage, UNCLAIMED))
        if not taking.out_degree(stage):
            flows.append(Flow("ended", stage, scale, stage))
    for edge in program.model.edges.values():
        if edge.target in scales:
            flows += _on_edge(edge, scales, by_owner[edge.name])
    return flows


def _on_edge(edge: Edge, scales: dict[str, float], parts: list[tuple[str, Role]]) -> Iterator[Flow]:
    """Fish that an edge takes belong to its source; those that it bears or releases, to its target."""
    target, arriving = edge.target, scales[edge.target]
    home = edge.source if edge.takes_fish else target
    causes = {
        "died_uncaused": edge.name,
        "passed": "past the last " + " or ".join(k.name for k, _ in edge.advance),
    }
    for name, role in parts:
        if role.part == "taken" and not edge.takes_fish:
            yield Flow("released" if edge.kind == "release" else "born", name, arriving, home)
        elif cause := role.cause or causes.get(role.part):
            yield Flow("died", name, scales[home], home, cause)
        elif role.part == "overflowed" and edge.overflow:
            yield Flow("moved", name, scales[edge.overflow], home, name, edge.overflow)
        elif role.part == "in_transit" and edge.in_transit is not None:
            yield Flow("early", name, arriving, target)
    for name, role in parts:
        if edge.takes_fish and role.part == ("arrived" if edge.delay is None else "sent"):
            yield Flow("moved", name, arriving, home, edge.name, target)
        if role.part == "sent" and role.steps:
            yield Flow("sent", name, arriving, target, steps=role.steps)
