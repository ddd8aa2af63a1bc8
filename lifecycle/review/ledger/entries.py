"""Which of a run's flows belong on which line of the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass

from lifecycle.compiler.program import Program
from lifecycle.model.entries import Edge
from lifecycle.model.model import Model

UNCLAIMED = "unclaimed"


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
    model, equations = program.model, program.plan.equations
    scales, flows = counted_stages(model), []
    drained = {edge.source for edge in model.edges.values() if edge.takes_fish}
    for name, scale in scales.items():
        flows.append(Flow("stock", name, scale, name))
        flows += [
            Flow(term, f"{name}:{term}", scale, name)
            for term in ("initial", "adjusted")
            if f"{name}:{term}" in equations
        ]
        flows.append(
            Flow("died", f"{name}:unclaimed", scale, name, UNCLAIMED)
            if name in drained
            else Flow("ended", name, scale, name)
        )
    waits: dict[str, list[int]] = {}
    for key in equations:
        owner, found, steps = key.partition(":sent:")
        if found and steps.isdigit():
            waits.setdefault(owner, []).append(int(steps))
    for edge in model.edges.values():
        if edge.target in scales:
            flows += _on_edge(edge, scales, waits.get(edge.name, []), program)
    return flows


def _on_edge(edge: Edge, scales: dict[str, float], waits: list[int], program: Program) -> Iterator[Flow]:
    """Fish that an edge takes belong to its source; those that it bears or releases, to its target."""
    name, target, arriving = edge.name, edge.target, scales[edge.target]
    home = edge.source if edge.takes_fish else target
    if not edge.takes_fish:
        yield Flow("released" if edge.kind == "release" else "born", f"{name}.taken", arriving, home)
    causes = {f"{name}.died.{cause}": cause for cause, _ in edge.survival if cause}
    causes |= {f"{name}:died": name}
    causes |= {f"{name}:passed": "past the last " + " or ".join(key.name for key, _ in edge.advance)}
    for key, cause in causes.items():
        if key in program.plan.equations:
            yield Flow("died", key, scales[home], home, cause)
    if edge.overflow:
        yield Flow(
            "moved", f"{name}.overflowed", scales[edge.overflow], home, f"{name}.overflowed", edge.overflow
        )
    if edge.takes_fish:
        for key in [f"{name}:sent:{steps}" for steps in waits] or [f"{name}.arrived"]:
            yield Flow("moved", key, arriving, home, name, target)
    for steps in filter(None, waits):
        yield Flow("sent", f"{name}:sent:{steps}", arriving, target, steps=steps)
    if edge.in_transit is not None:
        yield Flow("early", f"{name}:in_transit", arriving, target)
