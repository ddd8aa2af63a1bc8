"""Which of a model's entries read which, and which results matter most to a reader."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from lifecycle.compiler.program import program_of
from lifecycle.model.entries import Entry
from lifecycle.spec.syntax import Call, Name, Term

if TYPE_CHECKING:
    from lifecycle.model.model import Model


def entries(model: Model) -> dict[str, Entry]:
    return {**model.parameters, **model.formulas, **model.edges, **model.stages}


def reads(model: Model) -> dict[str, list[str]]:
    """For each formula, edge and stage, the entries that its expressions name, in the order written."""
    known = entries(model)
    found = {}
    for name, entry in known.items():
        if name not in model.parameters:
            owners = (owner_of(word, known) for word in _words(entry, model, set()))
            found[name] = list(dict.fromkeys(owner for owner in owners if owner))
    return found


def headline(model: Model) -> list[str]:
    """Stages and formulas, the most telling first: results of the whole run, what they sum up, and so on."""
    sources, variables = reads(model), program_of(model).variables
    used = {source for name, names in sources.items() for source in names if source != name}
    own = [name for name in model.formulas if "." not in name]
    final = [name for name in own if name not in used]
    whole = [name for name in final if model.timeline.name not in variables[name].dims]
    behind = [source for name in whole for source in sources[name]]
    parents = [edge.source for edge in model.edges.values() if not edge.takes_fish]
    drained = {edge.source for edge in model.edges.values()}
    ends = [name for name in model.stages if name not in drained]
    ranked = [*whole, *behind, *final, *parents, *ends, *model.stages, *reversed(own), *model.formulas]
    return [name for name in dict.fromkeys(ranked) if name in model.stages or name in model.formulas]


def owner_of(word: str, known: Container[str]) -> str:
    """`fry.weight` belongs to the stage `fry`, `delta.flow` to itself, and the Plan's `fry:initial` to `fry`."""
    word = word.partition(":")[0]
    while word and word not in known:
        word = word.rpartition(".")[0]
    return word


def _words(item: object, model: Model, entered: set[str]) -> Iterator[str]:
    if isinstance(item, Name):
        yield item.name
    elif isinstance(item, tuple):
        # A pair's first member is a keyword, a dimension or a trait being set, which is not read.
        for member in item:
            yield from _words(member[1] if isinstance(member, tuple) else member, model, entered)
    elif isinstance(item, Term | Entry):
        for field in fields(item):
            yield from _words(getattr(item, field.name), model, entered)
    if isinstance(item, Call) and item.function in model.functions and item.function not in entered:
        entered.add(item.function)
        function = model.functions[item.function]
        inside = _words((function.body, *function.defaults.values()), model, entered)
        yield from (word for word in inside if word not in function.arguments)
