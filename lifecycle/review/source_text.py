"""A model's entries in the words of its graph, and the files that they read."""

from collections.abc import Iterable

import numpy as np

from lifecycle.compiler.program import Program
from lifecycle.model.dependencies import calls, entries
from lifecycle.model.documents import Document
from lifecycle.model.edges import edge_entries, edge_name
from lifecycle.model.entries import Function
from lifecycle.model.library import library
from lifecycle.model.model import Model
from lifecycle.model.table_entries import spelt_out
from lifecycle.model.terms import edge_terms
from lifecycle.results.formatting import as_dates, number, one_line, unit_text
from lifecycle.spec.nodes import Map, files_named
from lifecycle.spec.syntax import Term

_LONGEST = 2000


def text_of(term: Term) -> str:
    return one_line(term.text, _LONGEST)


def definition(function: Function) -> str:
    shown = (
        f"{a}={text_of(function.defaults[a])}" if a in function.defaults else a for a in function.arguments
    )
    return f"{function.name}({', '.join(shown)}) = {text_of(function.body)}"


def amount(value: float, unit: object = "", choices: tuple[str, ...] = (), digits: int = 6) -> str:
    """A value with its unit, or the choice that it stands for."""
    if choices and 0 <= value < len(choices):
        return one_line(choices[int(value)], 60)
    if np.isfinite(value) and (date := as_dates(value, unit)) is not None:
        return str(date)
    return number(value) if np.isnan(value) else f"{number(value, digits)} {unit_text(unit)}".strip()


def files_read(model: Model) -> dict[str, list[str]]:
    """For each parameter, stage or edge that reads data files, their paths."""
    found: dict[str, list[str]] = {}

    def gather(document: Document, prefix: str, bound: Map | None) -> None:
        root = spelt_out(document.root)
        nodes = {key.text: node for word in ("parameters", "stages") for key, node in root.section(word)}
        nodes |= {
            edge_name(key.text, e): e for key, node in root.section("edges") for e in edge_entries(node)
        }
        nodes |= {key.text: node for key, node in bound or ()}
        for name, node in nodes.items():
            named = (str(file.path()) for file in files_named(node) if "://" not in file.text)
            if paths := [path for path in dict.fromkeys(named) if path in model.data_files]:
                found[prefix + name] = paths
        for name, part in document.parts.items():
            gather(part, f"{prefix}{name}.", root.section("include")[name].mapping("").section("bind"))

    if model.document and model.data_files:
        gather(model.document, "", None)
    return found


def unit_caption(program: Program, name: str) -> str:
    variable = program.variables[name]
    if variable.is_date:
        return f"days since {program.model.timeline.labels[0]}"
    if variable.labels:
        return ", ".join(f"{position} = {label}" for position, label in enumerate(variable.labels))
    return unit_text(variable.unit)


def clauses(model: Model, name: str) -> list[tuple[str, str]]:
    """What a formula, a stage or an edge says, as keys and expressions, in the order in which they act."""
    if name in model.formulas:
        return [("equals", text_of(model.formulas[name].value))]
    if stage := model.stages.get(name):
        sums = [("equals", text)] if (text := arrivals(model, name)) else []
        terms = {"initial": stage.initial, "given": stage.given}
        return sums + [(key, text_of(term)) for key, term in terms.items() if term is not None]
    edge = model.edges[name]
    found = [("takes", "all that is left")] * (edge.amount is None)
    found += [(key, text_of(term)) for key, term in edge_terms(edge).items()]
    return found + ([("overflow", edge.overflow)] if edge.overflow else [])


def arrivals(model: Model, stage: str) -> str:
    edges = [edge for edge in model.edges.values() if stage in (edge.target, edge.overflow)]
    return " + ".join(f"{edge.name}.{'arrived' if edge.target == stage else 'overflowed'}" for edge in edges)


def equation(model: Model, name: str) -> str:
    """An entry's clauses, on one line."""
    return "; ".join(text if key == "equals" else f"{key}: {text}" for key, text in clauses(model, name))


def functions_in(model: Model, names: Iterable[str]) -> list[str]:
    """The definitions of the functions that these entries call, and of those that they call in turn."""
    known = entries(model)
    called = [word for name in names for word in calls(model, known[name])]
    found: dict[str, str] = {}
    for word in called:  # which grows
        if (function := model.functions.get(word) or library().get(word)) and word not in found:
            found[word] = definition(function)
            called += calls(model, function)
    return list(found.values())
