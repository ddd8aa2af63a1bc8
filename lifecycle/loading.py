"""`lc.load`: read a graph, check all of it, and report every fault at once."""

from collections import defaultdict
from typing import Any

import numpy as np

from lifecycle.compiler.chance import WITH_SITES
from lifecycle.compiler.coverage import require_covered
from lifecycle.compiler.program import compile_model, declared_shape, program_of, remember
from lifecycle.errors import Faults, LifecycleWarning, warn
from lifecycle.model.entries import Edge, Stage
from lifecycle.model.model import Model
from lifecycle.model.reading import read_model
from lifecycle.model.terms import names_read, terms_in
from lifecycle.plan.interpreter import evaluate
from lifecycle.spec.syntax import Call


def load(source: Any) -> Model:
    """Load a model from a bundled name, a path to a YAML file, a mapping or a networkx graph.

    Raises `LifecycleError` with every fault that was found.
    """
    if isinstance(source, Model):
        return source
    faults = Faults()
    warnings: list[LifecycleWarning] = []
    model = read_model(source, faults, warnings)
    check_model(model, faults, warnings)
    faults.raise_all()
    for warning in warnings:
        warn(warning)
    return model


def check_model(model: Model, faults: Faults, warnings: list[LifecycleWarning]) -> None:
    """Compile a model that has been read, adding to its faults and warnings."""
    if program := compile_model(model, faults):
        for name, parameter in model.parameters.items():
            with faults.collect():
                require_covered(program, name, parameter.uncovered, parameter.at)
        if model.observations:  # Only estimation reads them.
            compile_model(model, faults, chance=WITH_SITES)
        remember(program)
        warnings += program.warnings


def review_notes(model: Model) -> list[LifecycleWarning]:
    """What is allowed, but looks like a slip."""
    reached = {name for edge in model.edges.values() for name in (edge.target, edge.overflow)}
    takers: dict[str, list[Edge]] = defaultdict(list)
    for edge in model.edges.values():
        if edge.takes_fish:
            takers[edge.source].append(edge)
    notes = []
    for name, stage in model.stages.items():
        if name not in reached and stage.initial is None and stage.given is None:
            remedy = "Add an edge that leads to it, or give it an `initial` count."
            notes.append(LifecycleWarning("W403", f"No fish ever reach `{name}`.", remedy, stage.at))
        elif takers[name] and _forgets_the_rest(model, stage, takers[name]):
            message = f"No edge takes what is left of `{name}`, so those fish die."
            remedy = f"If they live on, add an edge with no share: `{name} -> ...:`."
            notes.append(LifecycleWarning("W402", message, remedy, stage.at))
    return notes + (_sums_through_spin_up(model) if model.timeline.spin_up else [])


def _sums_through_spin_up(model: Model) -> list[LifecycleWarning]:
    notes, guarded = [], {"spinning_up"}
    while (
        more := {n for n, f in model.formulas.items() if guarded & names_read(f, model.functions)} - guarded
    ):
        guarded |= more
    for term in terms_in([model.functions, model.formulas, model.stages, model.edges]):
        if not isinstance(term, Call) or term.function != "sum_so_far" or term.function in model.functions:
            continue
        if len(term.arguments) + len(term.keywords) == 1 and not guarded & names_read(term, model.functions):
            message = "This sum runs through the spin-up, so it counts the opening years twice."
            remedy = (
                "Add up `if(spinning_up, 0, ...)`, or give it a `restart`; `restart=false` if that is meant."
            )
            notes.append(LifecycleWarning("W404", message, remedy, term.at))
    return notes


def _forgets_the_rest(model: Model, stage: Stage, takers: list[Edge]) -> bool:
    if any(edge.kind == "remainder" for edge in takers):
        return False
    program = program_of(model)
    inputs = {name: np.asarray(declared_shape(model, p).values) for name, p in model.parameters.items()}
    nodes = [program.node_of(stage.name, "unclaimed"), program.node_of(stage.name)]
    left, stock = evaluate(program.plan, nodes, inputs)
    return bool(np.any(left > 1e-9 * np.abs(stock)))
