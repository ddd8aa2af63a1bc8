"""The one run that a report or a workbook starts from, and the words for what it computes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lifecycle.compiler.program import Program
from lifecycle.engine.prepare import Prepared, prepare
from lifecycle.errors import LifecycleError, Position, listing
from lifecycle.model.library import library
from lifecycle.model.model import Model
from lifecycle.model.parts import Edge, Stage
from lifecycle.review.wording import one_line, unit_text
from lifecycle.tables.atomic import PathLike, check_target

AT_MEANS = "This model has random draws. Here each gives its mean, as in a run without replicates."
_LONGEST_EQUATION = 2000


def check_path(model: Model, path: PathLike, what: str, suffixes: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in suffixes:
        message, remedy = f"A {what} cannot have this name.", f"End it in {suffixes[0]}."
        raise LifecycleError("E850", message, remedy, Position(str(path)))
    check_target(path, [*model.data_files, *([model.path] if model.path else [])])


def single_run(
    model: Model, what: str, inputs: Any, scenario: Any, time: Mapping[str, Any] | None
) -> Prepared:
    prepared = prepare(model, (), [], inputs, scenario=scenario, time=time, backend="numpy")
    if prepared.sweep.dims:
        message = f"A {what} starts from one run, but the inputs sweep {listing(prepared.sweep.dims)}."
        raise LifecycleError("E851", message, "Give one scenario, and one value for each parameter.")
    return prepared


def unit_caption(program: Program, name: str) -> str:
    variable = program.variables[name]
    if variable.is_date:
        return f"days since {program.model.timeline.labels[0]}"
    if variable.labels:
        return ", ".join(f"{position} = {label}" for position, label in enumerate(variable.labels))
    return unit_text(variable.unit)


def clauses(entry: Edge | Stage) -> list[tuple[str, str]]:
    """What a stage or an edge says, as keys and expressions, in the order in which they act."""
    terms: list[tuple[str, Any]]
    if isinstance(entry, Stage):
        terms = [("initial", entry.initial), ("given", entry.given)]
    else:
        terms = [
            ("where", entry.where),
            (entry.kind, entry.amount) if entry.amount else ("takes", "all that is left"),
        ]
        terms += [(f"survival of {cause}" if cause else "survival", term) for cause, term in entry.survival]
        terms += [("survivors", entry.survivors), *((f"into {key.name}", term) for key, term in entry.into)]
        terms += [("split", entry.split), *((f"advance {k.name}", t or "1") for k, t in entry.advance)]
        terms += [("overflow", entry.overflow), ("delay", entry.delay), ("in transit", entry.in_transit)]
        terms += [(f"trait {key.name}", term) for key, term in entry.traits]
    return [
        (key, one_line(getattr(term, "text", term), _LONGEST_EQUATION))
        for key, term in terms
        if term is not None
    ]


def arrivals(model: Model, stage: str) -> str:
    edges = [edge for edge in model.edges.values() if stage in (edge.target, edge.overflow)]
    return " + ".join(f"{edge.name}.{'arrived' if edge.target == stage else 'overflowed'}" for edge in edges)


def equation(model: Model, name: str) -> str:
    """A formula's expression, what an edge does, or what a stage receives."""
    if name in model.formulas:
        return one_line(model.formulas[name].value.text, _LONGEST_EQUATION)
    if name in model.edges:
        return "; ".join(f"{key}: {text}" for key, text in clauses(model.edges[name]))
    if name not in model.stages:
        return ""
    return "; ".join(
        filter(
            None, [arrivals(model, name), *(f"{key}: {text}" for key, text in clauses(model.stages[name]))]
        )
    )


def functions_in(model: Model, names: Iterable[str]) -> list[str]:
    """The definitions of the functions that these entries call, and of those that they call in turn."""
    found: dict[str, str] = {}
    waiting = [(name.rpartition(".")[0], equation(model, name)) for name in names]
    for part, text in waiting:
        for word in re.findall(r"[\w.]+(?=\s*\()", text):
            function = (
                model.functions.get(f"{part}.{word}") or model.functions.get(word) or library().get(word)
            )
            if function and function.name not in found:
                body = one_line(function.body.text, _LONGEST_EQUATION)
                defaults = {key: f"{key}={term.text}" for key, term in function.defaults.items()}
                arguments = ", ".join(defaults.get(key, key) for key in function.arguments)
                found[function.name] = f"{function.name}({arguments}) = {body}"
                waiting.append((function.name.rpartition(".")[0], body))
    return list(found.values())
